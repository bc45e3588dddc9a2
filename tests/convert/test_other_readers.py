"""Independent readers accept what plymap writes, and find the same values."""

import bz2
import csv
import gzip
import io
import subprocess

import numpy as np
import plyfile
import pytest

ENCODINGS = ["ascii", "binary_little_endian", "binary_big_endian"]
TYPES = {"i1": "int8", "u1": "nat8", "i2": "int16", "u2": "nat16", "i4": "int32", "u4": "nat32", "f8": "real64"}


@pytest.fixture
def mesh(tmp_path):
    """A textured strip of triangles and quads with a property of each type, as mesh.ply2."""
    random = np.random.default_rng(7)
    columns = [("x", "f4"), ("y", "f4"), ("z", "f4"), *((f"p_{code}", code) for code in TYPES)]
    vertices = np.frombuffer(random.bytes(200 * np.dtype(columns).itemsize), columns).copy()
    for name in ["x", "y", "z", "p_f8"]:
        vertices[name] = random.normal(size=len(vertices)) * 100
    faces = [list(range(first, first + 3 + first % 2)) for first in range(len(vertices) - 4)]
    lines = ["ply", "format ascii 2.0", "type mesh", "comment TextureFile wall.png", f"element vertex {len(vertices)}"]
    lines += [f"property {TYPES.get(code, 'real32')} {name}" for name, code in columns]
    lines += [f"element face {len(faces)}", "property array:1:nat64:int32 vertex_indices", "end_header"]
    lines += [" ".join(map(repr, row)) for row in vertices.tolist()]
    lines += [" ".join(map(str, [len(face), *face])) for face in faces]
    (tmp_path / "mesh.ply2").write_text("\n".join(lines))
    return vertices, faces


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_plyfile_reads_every_type_and_list(plymap, tmp_path, mesh, encoding):
    vertices, faces = mesh
    assert plymap("convert", "mesh.ply2", "out.ply", "--encoding", encoding).stderr == ""
    read = plyfile.PlyData.read(tmp_path / "out.ply")
    assert read.comments == ["TextureFile wall.png"]
    assert read["vertex"].data.tolist() == vertices.tolist()
    assert [face.tolist() for face in read["face"]["vertex_indices"]] == faces


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_assimp_reads_the_same_polygons(plymap, tmp_path, mesh, encoding):
    vertices, faces = mesh
    plymap("convert", "mesh.ply2", "out.ply", "--encoding", encoding)
    subprocess.run(["assimp", "export", "out.ply", "out.obj"], cwd=tmp_path, check=True, capture_output=True)
    lines = [line.split() for line in (tmp_path / "out.obj").read_text().splitlines() if line]
    points = np.array([line[1:4] for line in lines if line[0] == "v"], float)
    found = [[int(corner.split("/")[0]) - 1 for corner in line[1:]] for line in lines if line[0] == "f"]
    assert list(map(len, found)) == list(map(len, faces))
    wanted = np.stack([vertices[axis] for axis in "xyz"], axis=1)
    np.testing.assert_allclose(points[np.concatenate(found)], wanted[np.concatenate(faces)], rtol=1e-6)
    assert "wall.png" in (tmp_path / "out.mtl").read_text()


@pytest.mark.parametrize(("extension", "module"), [("gz", gzip), ("bz2", bz2)])
def test_python_unpacks_a_compressed_file(plymap, tmp_path, mesh, extension, module):
    plymap("convert", "mesh.ply2", f"out.ply.{extension}")
    unpacked = module.decompress((tmp_path / f"out.ply.{extension}").read_bytes())
    assert unpacked == plymap("convert", "mesh.ply2", "-", "--to", "ply").stdout


def test_plyfile_reads_the_rows_of_a_query(plymap, tmp_path, mesh):
    vertices, _ = mesh
    plymap("query", "mesh.ply2", "vertex", "--where", "x > 0", "-p", "z,p_u1", "-o", "part.ply")
    read = plyfile.PlyData.read(tmp_path / "part.ply")
    assert read["vertex"].data.tolist() == vertices[vertices["x"] > 0][["z", "p_u1"]].tolist()


def test_the_csv_module_reads_any_text(plymap, tmp_path):
    texts = ["", " a ", 'say "hi"', "a,b", "one\ntwo", "one\r\ntwo", "\r", "#", "=1", "é😀"]
    body = "".join(f"{len(text.encode())} {text}\n" for text in texts)
    header = f"ply\nformat ascii 2.0\nelement e {len(texts)}\nproperty string:nat8 s\nend_header\n"
    (tmp_path / "in.ply2").write_bytes((header + body).encode())
    written = plymap.text("convert", "in.ply2", "-", "--to", "csv", "--verbatim")
    assert list(csv.reader(io.StringIO(written, newline=""), strict=True)) == [["s"], *([text] for text in texts)]
