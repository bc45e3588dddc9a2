"""Opening, views and indexing, against plyfile and NumPy."""

import gc
import gzip
import io
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import plyfile
import plymap
import pytest

CORPUS = (
    "ply\nformat ascii 2.0\ntype corpus\nmeta nat64 id 18446744073709551615\n"
    "meta array:2:nat8:int16 grid 1 2 3 -4\n"
    "meta string:nat8 by 1 a\nmeta string:nat8 by 1 b\n"
    "element document 3\nproperty string:nat8 text\nproperty int128 wide\n"
    "property array:2:nat8:nat8 patch\nend_header\n2 é -1 1 2 7 8\n0  2 0 0\n3 2.5 3 2 1 5 6\n"
)


def ply_mesh(path, lengths, **options):
    generator = np.random.default_rng(1)
    vertices = np.zeros(50, [("x", "f4"), ("y", "f4"), ("z", "f8"), ("red", "u1")])
    for name in vertices.dtype.names:
        vertices[name] = generator.uniform(0, 200, 50)
    faces = np.array(
        [(generator.integers(0, 50, n, "i4"), i) for i, n in enumerate(lengths)],
        [("vertex_indices", "O"), ("flags", "i2")],
    )
    elements = [plyfile.PlyElement.describe(vertices, "vertex"), plyfile.PlyElement.describe(faces, "face")]
    plyfile.PlyData(elements, **options).write(path)
    return plyfile.PlyData.read(path)


@pytest.mark.parametrize("lengths", [[3] * 20, [3, 4, 5, 3] * 5])
@pytest.mark.parametrize("options", [{"text": True}, {"byte_order": "<"}])
def test_values_equal_those_of_plyfile(tmp_path, lengths, options):
    theirs = ply_mesh(tmp_path / "mesh.ply", lengths, **options)
    with plymap.open(tmp_path / "mesh.ply") as file:
        assert np.array_equal(file["vertex"][:], theirs["vertex"].data)
        assert np.array_equal(file["face"]["flags"], theirs["face"]["flags"])
        faces, wanted = file["face"]["vertex_indices"], theirs["face"]["vertex_indices"]
        assert faces.shape == ((20, 3) if len(set(lengths)) == 1 else (20,))
        assert [face.tolist() for face in faces] == [face.tolist() for face in wanted]
        assert file.triangles().tolist() == [[f[0], f[i], f[i + 1]] for f in wanted for i in range(1, len(f) - 1)]


def test_a_view_is_read_only_shares_memory_and_outlives_its_file(tmp_path):
    wanted = ply_mesh(tmp_path / "mesh.ply", [3])["vertex"]["x"].copy()
    with plymap.open(tmp_path / "mesh.ply") as file:
        vertices = file["vertex"]
        x = vertices["x"]
        assert np.shares_memory(x, vertices[3:5])
    with pytest.raises(ValueError, match="closed"):
        vertices["y"]
    del file, vertices
    gc.collect()
    assert np.array_equal(x, wanted)
    with pytest.raises(ValueError, match="WRITEABLE"):
        x.flags.writeable = True
    with open("/proc/self/maps") as maps:
        before = maps.read().count(str(tmp_path))
    del x
    with open("/proc/self/maps") as maps:
        assert maps.read().count(str(tmp_path)) == before - 1


def random_index(generator, shape):
    parts, size = [], generator.integers(0, 4)
    for length in shape[: generator.integers(0, len(shape) + 1)]:
        bound = [None, *range(-length - 2, length + 3)]
        choices = [
            int(generator.integers(-length, length)),
            slice(generator.choice(bound), generator.choice(bound), generator.choice([None, 1, 2, -1, -3])),
            slice(None),
            generator.integers(-length, length, size),
            generator.integers(0, length, (2, 1)).tolist(),
            generator.permutation(length) < size,
        ]
        parts.append(choices[generator.integers(len(choices))])
    if generator.random() < 0.3:
        parts.insert(generator.integers(len(parts) + 1), None)
    if generator.random() < 0.3 and len(set(shape)) == 1:
        parts.insert(generator.integers(len(parts) + 1), ...)
    return generator.random(shape) < 0.3 if generator.random() < 0.05 else tuple(parts)


@pytest.mark.parametrize("shape", [(9,), (5, 7), (4, 4, 4)])
def test_random_indexing_follows_numpy(shape):
    generator = np.random.default_rng(len(shape))
    stored = np.zeros(shape, [("n", ">i4"), ("length", "u1"), ("pair", "<f4", 2)])
    stored["n"], stored["length"], stored["pair"] = (
        np.arange(stored.size).reshape(shape),
        2,
        generator.random((*shape, 2)),
    )
    header = f"ply\nformat binary_big_endian 2.0\nelement e {' '.join(map(str, shape))}\nproperty int32 n\n"
    element = plymap.open(f"{header}property array:1:nat8:real32 pair\nend_header\n".encode() + stored.tobytes())["e"]
    for _ in range(300):
        index = random_index(generator, shape)
        wanted = stored[index]
        for name in "n", "pair":
            assert np.array_equal(element[index][name], wanted[name]), index
            assert np.array_equal(element.read(name, index), wanted[name]), index
        assert np.array_equal(element.read(["n", "n"], index, float), np.stack([wanted["n"]] * 2, -1)), index


@pytest.mark.parametrize(
    "index", [3, -4, [0, 3], np.array([2**64 - 1], np.uint64), (0, 0), 1.5, True, [True], (..., ...)]
)
def test_a_bad_index_is_an_index_error(index):
    with pytest.raises(IndexError):
        plymap.open(CORPUS.encode())["document"][index]


def test_strings_ragged_arrays_and_metadata():
    file = plymap.open(CORPUS.encode())
    assert (file.format, file.types, file.meta["id"], file.meta["by"]) == ("ply2", ["corpus"], 2**64 - 1, ["a", "b"])
    assert file.meta["grid"].tolist() == [[3, -4]]
    documents = file["document"]
    assert list(documents["text"]) == ["é", "", "2.5"]
    assert documents["patch"][-1].tolist() == [[5], [6]]
    assert [part.tolist() for part in documents["patch"].packed([2, 0])] == [[5, 6, 7, 8], [0, 2, 4]]
    assert documents[0]["text"] == "é"
    assert documents["wide"][0].tobytes() == b"\xff" * 16
    assert documents.read("wide", dtype=int).tolist() == [-1, 2, 3]
    assert np.array_equal(documents.read("text", dtype=float), [np.nan, np.nan, 2.5], equal_nan=True)
    assert "document (3,)" in repr(file)
    assert "text: string:nat8" in repr(documents)


def test_file_objects_are_read_from_where_they_stand(tmp_path):
    (tmp_path / "a").write_bytes(b"junk" + CORPUS.encode())
    (tmp_path / "b.gz").write_bytes(gzip.compress(CORPUS.encode()))
    with (tmp_path / "a").open("rb") as plain, gzip.open(tmp_path / "b.gz") as packed:
        plain.read(4)
        files = [
            plymap.open(source) for source in (plain, packed, io.BytesIO(CORPUS.encode()), bytearray(CORPUS.encode()))
        ]
    assert [file["document"]["text"][0] for file in files] == ["é"] * 4


def test_errors_carry_the_message_of_the_library(tmp_path):
    with pytest.raises(FileNotFoundError, match="gone"):
        plymap.open(tmp_path / "gone")
    with pytest.raises(plymap.FormatError, match="line 2: no encoding"):
        plymap.open(b"ply\nformat other 1.0\n")
    with pytest.raises(TypeError, match="no option 'colour'"):
        plymap.open(b"", colour=1)
    documents = plymap.open(CORPUS.encode())["document"]
    with pytest.raises(KeyError, match="it has text, wide, patch"):
        documents["other"]
    with pytest.raises(OverflowError, match="-1 does not fit nat8"):
        documents.read("wide", dtype=np.uint8)
    with pytest.raises(ValueError, match=r"\^"):
        documents.query("wide >")


def test_a_warning_comes_once_and_blames_the_caller():
    file = plymap.open(b"ply\nformat ascii 1.0\nelement v 1\nproperty float x\nend_header\n1,5\n")
    with pytest.warns(plymap.FileWarning, match="comma") as caught:
        assert file["v"]["x"][0] == file["v"]["x"][0] == 1.5
    assert [warning.filename for warning in caught] == [__file__]


def test_frames_stats_queries_and_colours():
    header = "pcache\nformat binary 2.0\nelements 2 3\nframe_data uchar t\nproperty uchar a\nend_header\n"
    file = plymap.open(header.encode() + bytes([7, 1, 2, 8, 3, 4, 5]), position=["a", "a", "a"])
    points, last = file["point"], file["point"].frame(-1)
    assert (file.frames, points["a"].tolist(), last["a"].tolist()) == ([2, 3], [1, 2, 3, 4, 5], [3, 4, 5])
    assert last[[-1, 0]]["a"].tolist() == [5, 3]
    assert points.stats("a") == pytest.approx((5, 0, 1, 5, 3, 2**0.5))
    assert (points.query("a > 1", limit=2).tolist(), points.query(limit=0).tolist()) == ([1, 2], [])
    assert (last.query("a != 4").tolist(), last.count("a < 5"), points.count(box=[2, 0, 0, 4, 9, 9])) == ([0, 2], 2, 3)
    colours = plymap.open(b"2\n1 0 0 1\n0 0 1 1\n", format="cmap")
    assert colours.map_colors([[1, 9]], (0, 10)).tolist() == [[[1, 0, 0, 1], [0, 0, 1, 1]]]


def test_progress_can_cancel_and_the_file_still_reads():
    long_text = b"ply\nformat ascii 1.0\nelement v 3000000\nproperty int x\nend_header\n" + b"12345\n" * 3_000_000
    seen = []

    def progress(task, done, total):
        seen.append((task, done <= total))
        if len(seen) == 1:
            raise TimeoutError

    file = plymap.open(long_text, progress=progress, threads=1)
    with pytest.raises(TimeoutError):
        file.prepare()
    assert seen == [("decoding", True)]
    assert file["v"]["x"][-1] == 12345


def test_ctrl_c_stops_a_long_call(tmp_path, cache_dir):
    header = b"ply\nformat ascii 1.0\nelement v 200000000\nproperty uchar x\nend_header\n"
    (tmp_path / "a.ply.gz").write_bytes(gzip.compress(header) + gzip.compress(b"123\n" * 1_000_000) * 200)
    file = plymap.open(tmp_path / "a.ply.gz", threads=1)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT]).start()
        file.prepare()
    assert list(cache_dir.rglob("*body*")) == []


def test_a_blocked_call_does_not_hold_the_gil(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    # The open can end only if the other thread runs while it waits.
    writer = threading.Timer(0.05, (tmp_path / "pipe").write_bytes, [CORPUS.encode()])
    writer.start()
    assert len(plymap.open(tmp_path / "pipe")["document"]) == 3
    writer.join()


def test_the_package_brings_the_command():
    command = os.path.join(os.path.dirname(sys.executable), "plymap")
    assert (
        plymap.__version__ in subprocess.run([command, "--version"], capture_output=True, text=True, check=True).stdout
    )
