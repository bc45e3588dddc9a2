"""Ordered files as a user meets them, read by plyfile and by a reader that follows docs/spatial-order.md."""

import ctypes
import ctypes.util
import importlib.util
import itertools
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from plyfile import PlyData, PlyElement

SAMPLES = sorted((Path(__file__).parent / "released").glob("*/ordered.*"))
VERTEX = [("x", "f4"), ("y", "f4"), ("z", "f4"), ("id", "i4"), ("red", "u1")]
BOX = "0.2,0.2,0.2,0.6,0.5,0.7"
COUNT = 3000

XXH3 = ctypes.CDLL(ctypes.util.find_library("xxhash")).XXH3_64bits_withSeed
XXH3.argtypes, XXH3.restype = [ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64], ctypes.c_uint64


def xxh3(data: bytes, seed: int) -> int:
    return int(XXH3(data, len(data), seed % 2**64))


def cells(table: NDArray[Any], node_count: int, cube: list[float]) -> Iterator[tuple[Any, Any, int]]:
    """The lowest corner, the sizes and the count of each patch, in the order of the rows."""
    cubes = [(np.array(cube[:3]), cube[3])]
    patches = iter(table[node_count:])
    for node, (corner, size) in zip(table[:node_count], cubes, strict=True):
        half = 0 if node["code"] >> 8 else size / 2
        octants = enumerate(itertools.product((0, 1), repeat=3))
        cubes += [(corner + np.multiply(at, half), size - half) for bit, at in octants if node["code"] >> bit & 1]
        own = list(itertools.islice(patches, node["patches"]))
        assert sum(patch["points"] for patch in own) == node["points"]
        for patch in own:
            low, sizes = corner.copy(), np.full(3, size)
            for halving, bit in enumerate(f"{patch['code']:031b}".rstrip("0")[:-1]):
                sizes[halving % 3] /= 2
                low[halving % 3] += sizes[halving % 3] * int(bit)
            yield low, sizes, int(patch["points"])
    assert not list(patches)


def verify_table(path: Path) -> None:
    ply = PlyData.read(path)
    head = {words[1]: words[2:] for words in map(str.split, ply.comments) if words[0] == "spatial_order"}
    element, *names = head["position"]
    points = np.column_stack([ply[element][name] for name in names]).astype("<f8") + 0.0
    rows, nodes, grid, probe, total = map(int, head["rows"] + head["nodes"] + head["grid"] + head["sums"])
    cube, bounds = ([float(word) for word in head[key]] for key in ("cube", "bounds"))
    finite = np.isfinite(points).all(axis=1)
    assert (head["version"], rows) == (["1"], len(points))
    assert bounds == [*points[finite].min(axis=0), *points[finite].max(axis=0)]
    seed = xxh3(struct.pack("<3Q10d2Q", rows, nodes, grid, *cube, *bounds, probe, total), 0)
    for number, row in enumerate(ply["octree"].data):
        assert xxh3(struct.pack("<3I", *row.item()[:3]), seed + number) % 2**32 == row["check"]
    assert sum(xxh3(point.tobytes(), 0) for point in points[finite]) % 2**64 == total
    runs, length = min(2 + rows // 2**22, 16), min(rows, 64)
    probed = [(rows - length) * run // (runs - 1) + step for run in range(runs) for step in range(length)]
    assert sum(xxh3(points[row].tobytes(), row) for row in probed if finite[row]) % 2**64 == probe
    done = 0
    for low, sizes, count in cells(ply["octree"].data, nodes, cube):
        assert ((points[done : done + count] >= low) & (points[done : done + count] < low + sizes)).all()
        done += count
    assert done == finite.sum()


def write_mesh(path: Path, count: int = COUNT, byte_order: str = "<", faces_first: bool = False) -> None:
    """Each vertex has its row number as its id."""
    random = np.random.default_rng(count)
    vertices = np.zeros(count, VERTEX)
    for axis in "xyz":
        vertices[axis] = random.random(count)
    vertices["id"], vertices["red"] = np.arange(count), random.integers(256, size=count)
    vertices["z"][5::401] = np.nan
    faces = np.array([(random.integers(count, size=3 + i % 2), i) for i in range(500)], "O,u2")
    faces.dtype.names = "vertex_indices", "label"
    edges = np.array([(7, 0), (count - 1, 5)], [("vertex1", "u4"), ("vertex2", "f4")])
    strips = np.array([(np.array([1, 2, 3, -1, 4, 6, 8]),)], [("vertex_indices", "O")])
    named = {"vertex": vertices, "face": faces, "edge": edges, "tristrips": strips}
    elements = [PlyElement.describe(rows, name) for name, rows in named.items()]
    PlyData(elements[::-1] if faces_first else elements, byte_order=byte_order, comments=["a scan"]).write(path)


def by_id(path: Path) -> dict[str, Any]:
    """A mesh with its vertices' ids in place of their numbers."""
    ply = PlyData.read(path)
    vertices = ply["vertex"].data
    ids = np.append(vertices["id"], -1)
    return {
        "vertex": repr(vertices[np.argsort(vertices["id"])].tolist()),
        "face": [(ids[corners].tolist(), label) for corners, label in ply["face"].data],
        "edge": [ids[[int(end) for end in ends]].tolist() for ends in ply["edge"].data],
        "tristrips": ids[ply["tristrips"]["vertex_indices"][0]].tolist(),
    }


def has_table(path: Path) -> bool:
    header = path.read_bytes().partition(b"end_header")[0]
    assert (b"spatial_order" in header) == (b"element octree" in header)
    return b"element octree" in header


@pytest.fixture
def ordered(plymap: Any, tmp_path: Path) -> Path:
    write_mesh(tmp_path / "mesh.ply")
    assert plymap("convert", "mesh.ply", "ordered.ply", "--spatial-order").stderr == ""
    return tmp_path / "ordered.ply"


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_released_sample_follows_the_format_and_is_used(plymap: Any, sample: Path) -> None:
    verify_table(sample)
    assert plymap("check", sample).stderr == ""
    vertices = PlyData.read(sample)["vertex"]
    x = vertices["x"][np.isfinite(vertices["y"])]
    found = plymap("query", sample, "--box", "2,-99,-99,3,99,99", "--count")
    assert (int(found.stdout), found.stderr) == (((x >= 2) & (x <= 3)).sum(), "")


@pytest.mark.parametrize(
    ("count", "source", "flags"),
    [
        (20_000, {}, []),
        (COUNT, {"byte_order": ">"}, []),
        (COUNT, {"faces_first": True}, ["--encoding", "binary_big_endian"]),
        (900, {}, ["--encoding", "ascii", "--narrow"]),
    ],
)
def test_a_mesh_stays_the_same_mesh(plymap: Any, tmp_path: Path, count: int, source: Any, flags: list[str]) -> None:
    write_mesh(tmp_path / "mesh.ply", count, **source)
    assert plymap("convert", "mesh.ply", "out.ply", "--spatial-order", *flags).stderr == ""
    assert by_id(tmp_path / "out.ply") == by_id(tmp_path / "mesh.ply")
    assert [element.name for element in PlyData.read(tmp_path / "out.ply")][:2] == ["vertex", "octree"]
    verify_table(tmp_path / "out.ply")


def test_a_pipe_and_a_second_ordering_give_sound_tables(plymap: Any, ordered: Path, tmp_path: Path) -> None:
    assert plymap("convert", "mesh.ply", "-", "--to", "ply", "--spatial-order").stdout == ordered.read_bytes()
    assert plymap("convert", ordered, "again.ply", "--spatial-order", "--left-handed").stderr == ""
    verify_table(tmp_path / "again.ply")
    assert PlyData.read(tmp_path / "again.ply")["vertex"]["z"][0] < 0


def test_a_crop_has_no_table_unless_it_is_ordered(plymap: Any, ordered: Path, tmp_path: Path) -> None:
    for name, flags in ("plain.ply", []), ("sorted.ply", ["--spatial-order"]):
        assert plymap("query", ordered, "--where", "x < 0.8", "-o", name, *flags).stderr == ""
    assert not has_table(tmp_path / "plain.ply")
    verify_table(tmp_path / "sorted.ply")
    plain, again = (PlyData.read(tmp_path / name) for name in ("plain.ply", "sorted.ply"))
    assert [plain["vertex"]["id"][corners].tolist() for corners in plain["face"]["vertex_indices"]] == [
        again["vertex"]["id"][corners].tolist() for corners in again["face"]["vertex_indices"]
    ]


def test_a_merge_has_no_table_unless_it_is_ordered(plymap: Any, ordered: Path, tmp_path: Path) -> None:
    for name, flags in ("plain.ply", []), ("sorted.ply", ["--spatial-order"]):
        assert plymap("merge", ordered, "mesh.ply", "-o", name, *flags).stderr == ""
    assert not has_table(tmp_path / "plain.ply")
    plymap("convert", "plain.ply", "again.ply", "--spatial-order")
    assert (tmp_path / "sorted.ply").read_bytes() == (tmp_path / "again.ply").read_bytes()


def test_points_with_lists_keep_them(plymap: Any, tmp_path: Path) -> None:
    rows = [f"{i * 7 % 101} {i * i % 97} {i % 5} {1 + i % 3}{f' {i}' * (1 + i % 3)}" for i in range(COUNT)]
    properties = "".join(f"property int {axis}\n" for axis in "xyz") + "property list uchar int views\n"
    header = f"ply\nformat ascii 1.0\nelement vertex {COUNT}\n{properties}end_header"
    (tmp_path / "in.ply").write_text("\n".join([header, *rows, ""]))
    plymap("convert", "in.ply", "out.ply", "--spatial-order", "--encoding", "ascii")
    assert sorted((tmp_path / "out.ply").read_text().partition("end_header\n")[2].splitlines()[:COUNT]) == sorted(rows)
    verify_table(tmp_path / "out.ply")


@pytest.mark.parametrize(
    ("name", "flags", "is_kept", "warning"),
    [
        ("out.ply2", ["--encoding", "ascii"], True, ""),
        ("out.ply", ["--drop", "face", "--drop", "vertex.red"], True, ""),
        ("out.ply", ["--drop", "octree"], False, ""),
        ("out.ply", ["--left-handed"], False, "the node table is left out"),
        ("out.ply", ["--drop", "vertex.z"], False, "the node table is left out"),
    ],
)
def test_a_conversion_keeps_the_table_only_where_it_holds(
    plymap: Any, ordered: Path, name: str, flags: list[str], is_kept: bool, warning: str
) -> None:
    said = plymap("convert", ordered, name, *flags).stderr
    assert warning in said if warning else said == ""
    assert has_table(ordered.parent / name) == is_kept
    assert plymap("check", name).stderr == ""


def test_a_table_of_points_is_ordered_by_the_named_columns(plymap: Any, tmp_path: Path) -> None:
    rows = [f"{i * 7 % 101},{i * i % 97},{i % 5},n{i}" for i in range(300)]
    (tmp_path / "in.csv").write_text("\n".join(["east,north,up,name", *rows, ""]))
    position = "--position", "east,north,up"
    for flags in [], ["--narrow"]:
        assert plymap("convert", "in.csv", "out.ply2", "--spatial-order", *position, *flags).stderr == ""
        assert "spatial_order position point east north up" in plymap.text("info", "out.ply2")
        assert plymap("check", "out.ply2").stderr == ""
        assert sorted(plymap.text("get", "out.ply2").splitlines()[1:]) == sorted(rows)
    assert "only PLY and ply2 have a place" in plymap("convert", "out.ply2", "back.csv").stderr
    assert "spatial_order" not in (tmp_path / "back.csv").read_text()


def test_what_cannot_be_ordered_is_refused(plymap: Any, ordered: Path, tmp_path: Path) -> None:
    def refusal(*words: str) -> str:
        done = subprocess.run([plymap.executable, *words, "--spatial-order"], cwd=tmp_path, capture_output=True)
        assert done.returncode != 0
        assert not list(tmp_path.glob("out.*"))
        return done.stderr.decode()

    position = "".join(f"property float position.{axis}\n" for axis in "xyz")
    frames = f"pcache\nformat ascii 2.0\nframes 2\nelements 1 1\n{position}end_header\n0 0 0\n1 1 1\n"
    (tmp_path / "in.pcache").write_text(frames)
    (tmp_path / "in.csv").write_text("a,b\n1,2\n")
    assert "needs PLY or ply2" in refusal("convert", "mesh.ply", "out.csv")
    assert "needs positions" in refusal("convert", "in.csv", "out.ply")
    assert 'needs the coordinate "y"' in refusal("convert", "mesh.ply", "out.ply", "--drop", "vertex.y")
    assert "this is the input file" in refusal("get", "mesh.ply", "vertex", "-o", "mesh.ply", "--drop", "face")
    for flags in [], ["--narrow"]:
        assert "--flatten" in refusal("convert", "in.pcache", "out.ply2", *flags)
    plymap("convert", "in.pcache", "flat.ply2", "--spatial-order", "--flatten")
    assert "frame_rows" not in plymap.text("info", "flat.ply2")

    vertices = PlyData.read(tmp_path / "mesh.ply")["vertex"]
    edges = np.array([(i, i + 1) for i in range(200)], [("vertex1", "u1"), ("vertex2", "u1")])
    PlyData([vertices, PlyElement.describe(edges, "edge")]).write(tmp_path / "bytes.ply")
    assert "does not fit nat8" in refusal("convert", "bytes.ply", "out.ply")


@pytest.mark.parametrize("edit", ["recolour", "shift", "sort", "remove"])
def test_a_table_that_plyfile_carries_along(plymap: Any, ordered: Path, tmp_path: Path, edit: str) -> None:
    ply = PlyData.read(ordered, mmap=False)
    rows = ply["vertex"].data
    rows["red"] = 7
    rows["x"] += 0.1 * (edit == "shift")
    rows = ply["vertex"].data = {"sort": np.sort(rows, order="id"), "remove": rows[100:]}.get(edit, rows)
    PlyData([ply["vertex"], ply["octree"]], comments=ply.comments).write(tmp_path / "edited.ply")
    found = plymap("query", "edited.ply", "--box", BOX, "--count")
    low, high = np.array(BOX.split(","), float).reshape(2, 3)
    points = np.column_stack([rows[axis] for axis in "xyz"])
    assert int(found.stdout) == ((points >= low) & (points <= high)).all(axis=1).sum()
    for said in found.stderr, plymap("check", "edited.ply").stderr:
        assert ("the node table is ignored" in said) == (edit != "recolour")


@pytest.mark.skipif(not importlib.util.find_spec("pymeshlab"), reason="PyMeshLab is not installed")
def test_meshlab_opens_an_ordered_mesh(plymap: Any, tmp_path: Path) -> None:
    vertices = np.array([(i % 50, i // 50, i * i % 7) for i in range(2500)], VERTEX[:3])
    faces = np.array([([i, i + 1, i + 50],) for i in range(2400)], [("vertex_indices", "i4", 3)])
    PlyData([PlyElement.describe(vertices, "vertex"), PlyElement.describe(faces, "face")]).write(tmp_path / "in.ply")
    plymap("convert", "in.ply", "out.ply", "--spatial-order")
    load = "import numpy, pymeshlab; s = pymeshlab.MeshSet(); s.load_new_mesh('out.ply'); m = s.current_mesh()"
    save = "numpy.save('corners', m.vertex_matrix()[m.face_matrix()])"
    subprocess.run([sys.executable, "-c", f"{load}; {save}"], cwd=tmp_path, check=True)
    assert (np.load(tmp_path / "corners.npy") == np.array(vertices.tolist())[faces["vertex_indices"]]).all()
