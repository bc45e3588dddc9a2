"""Which rows an index gives, in which shape, and that the library is asked for no others."""

import ctypes
import math
import pickle

import numpy as np
import plymap
import plymap.dask
import pytest
from plymap import _native


@pytest.fixture
def written(tmp_path):
    def write(rows):
        plymap.write(tmp_path / "a.ply2", {"e": rows})
        return plymap.open(tmp_path / "a.ply2")["e"]

    return write


def numbered(*shape):
    return np.arange(math.prod(shape), dtype="u4").reshape(shape).view([("n", "u4")])


@pytest.mark.parametrize("shape", [(130, 130, 130), (16, 16, 16, 16), (2,) * 16])
def test_large_masks_and_arrays_follow_numpy(written, shape):
    rows = numbered(*shape)
    element, half = written(rows), np.random.default_rng(1).random(shape) < 0.5
    for index in half, half | True, half & False, half.nonzero(), (..., half[0]), (half[..., 0], None, -1):
        assert np.array_equal(element[index]["n"], rows[index]["n"])
    with pytest.raises(IndexError, match="cannot index together"):
        element[[0, 1], [0, 1, 0]]


def test_take_gives_rows_by_their_numbers(written):
    rows = numbered(5, 7)
    image = written(rows)
    assert image.take(image.query("n < 3 or n == 20"))["n"].tolist() == [0, 1, 2, 20]
    for numbers in 9, -1, [], range(3), [[34, -35], [2, 2]], np.array([30], "u1"):
        assert np.array_equal(image.take(numbers), rows.take(numbers))
    for numbers in 35, [-36], [1.0], [True], slice(2), "n":
        with pytest.raises(IndexError):
            image.take(numbers)
    frames = plymap.open(b"pcache\nformat binary 2.0\nelements 2 3\nproperty uchar a\nend_header\n" + bytes(range(5)))
    last = frames["point"].frame(1)
    assert last.take(last.query("a != 3"))["a"].tolist() == [2, 4]


def test_ragged_properties_outlive_the_file_as_views_do(written):
    faces = written({"vertex_indices": [[0, 1, 2], [0, 1, 2, 3]], "name": ["a", "bc"]})
    with faces.file:
        indices, names = faces["vertex_indices"], faces["name"]
    assert (indices[1].tolist(), indices.packed()[1].tolist(), list(names)) == ([0, 1, 2, 3], [0, 3, 7], ["a", "bc"])
    assert pickle.loads(pickle.dumps(names))[1] == "bc"
    with pytest.raises(ValueError, match="closed"):
        faces["name"]


def labelled(count):
    normals = np.arange(3 * count, dtype="f4").reshape(count, 3)
    return {"normal": normals, "name": ["ab"[: i % 3] for i in range(count)]}


@pytest.mark.parametrize("count", [5, 70_000])
def test_arrays_of_one_shape_are_an_array_beside_strings_that_vary(written, count):
    columns = labelled(count)
    element = written(columns | {"patch": np.ones((count, 2, 1), "u1")})
    assert (element.dtype["normal"].shape, element.dtype["patch"].shape) == ((3,), (2, 1))
    for rows in element[-2:]["normal"], element.read("normal", [-2, -1]), element.take([-2, -1])["normal"]:
        assert np.array_equal(rows, columns["normal"][-2:])
    assert isinstance(element["normal"], np.ndarray)
    assert np.array_equal(element["normal"], columns["normal"])
    assert np.array_equal(plymap.dask.array(element, "normal").compute(), columns["normal"])


@pytest.mark.parametrize("beside", [labelled(5000)["name"], np.ones((5000, 2))], ids=["strings", "arrays"])
def test_one_late_row_of_another_shape_makes_a_property_ragged(written, beside):
    columns = {"patch": [np.ones((2, 3))] * 4999 + [np.ones((3, 2))], "other": beside}
    assert isinstance(written(columns)["patch"], plymap.Ragged)
    assert [patch.shape for patch in written(columns)[-2:]["patch"]] == [(2, 3), (3, 2)]
    assert pickle.loads(pickle.dumps(written(columns)["patch"]))[:2].dtype == object
    if isinstance(beside, np.ndarray):
        assert written(columns).dtype["patch"].hasobject


@pytest.fixture
def asked(monkeypatch):
    """The number of rows in each view and copy from now on. A view of none stands for a pass that counts them all."""
    counts, view = [], _native.view

    def watch_view(target, box, position):
        start, stop, step = (ctypes.c_int64 * 3).from_address(box)
        counts.append(len(range(start, stop, step or 1)))
        return view(target, box, position)

    def watched(copy):
        return lambda target, rows, *rest: counts.append(rows[-1]) or copy(target, rows, *rest)

    monkeypatch.setattr(_native, "view", watch_view)
    monkeypatch.setattr(plymap.Element, "_keep_view", lambda *_: None)  # it views only rows that are at hand
    for name in "copy", "copy_records":
        monkeypatch.setattr(_native, name, watched(getattr(_native, name)))
    for name in "prepare", "stats", "prefetch":
        monkeypatch.delattr(_native, name)
    return counts


COUNT = 20_000
KINDS = {
    "scalars": {"x": np.arange(COUNT)},
    "strings": {"x": labelled(COUNT)["name"]},
    "triangles": {"x": np.ones((COUNT, 3), "i4")},
    "mixed": {"x": [[0, 1, 2], [0, 1, 2, 3]] * (COUNT // 2)},
    "labelled": dict(zip(["x", "name"], labelled(COUNT).values(), strict=True)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_some_rows_never_cost_all_rows(written, asked, kind):
    element = written(KINDS[kind])
    repr(element), pickle.loads(pickle.dumps(element))
    assert asked == []
    element.read("x", 7)
    assert set(asked) == {1}
    element.dtype, element[5], element[100:110], element.read(["x"], slice(9)), element.take([3, -1])
    next(iter(element))
    assert 0 < sum(asked) < 2 * COUNT
    assert max(asked) <= 4096
    assert asked.count(0) == (kind not in ("scalars", "strings"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_property_is_asked_for_once_and_its_shape_is_kept(written, asked, kind):
    element = written(KINDS[kind])
    element["x"]
    assert 0 not in asked
    asked.clear()
    element.file["e"]["x"]
    assert asked == {"strings": [], "labelled": [COUNT, COUNT]}.get(kind, [COUNT])


@pytest.mark.parametrize("kind", KINDS)
def test_a_dask_task_asks_for_its_own_rows_only(written, asked, kind):
    element = written(KINDS[kind])
    table = plymap.dask.dataframe(element, partition_rows=1000)
    assert asked == []
    array = plymap.dask.array(element, "x", chunks=1000)
    assert kind == "labelled" or set(asked) <= {0}
    asked.clear()
    for rows in table.partitions[3]["x"], array.blocks[3]:
        found = list(rows.compute(scheduler="synchronous"))
        assert all(np.array_equal(a, b) for a, b in zip(found, KINDS[kind]["x"][3000:4000], strict=True))
    assert set(asked) == {1000}
