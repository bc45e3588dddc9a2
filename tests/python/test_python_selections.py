"""Selections, and rows that are read one by one."""

import pickle
import weakref

import numpy as np
import plymap
import pyarrow
import pytest

ROWS = 100_000


@pytest.fixture
def rows():
    points = np.zeros(ROWS, [("x", "f4"), ("y", "f4"), ("z", "f4"), ("n", "i4")])
    points["n"] = np.arange(ROWS)
    points["x"], points["y"], points["z"] = np.random.default_rng(1).random((3, ROWS), "f4")
    return points


@pytest.fixture
def cloud(rows, tmp_path):
    plymap.write(tmp_path / "cloud.ply", {"vertex": rows}, encoding="binary_big_endian")
    return plymap.open(tmp_path / "cloud.ply")["vertex"]


def test_every_way_to_read_a_selection_gives_the_same_rows(cloud, rows):
    selection = cloud.select(["n", "x"], "x > 0.125", box=[0, 0, 0, 1, 0.875, 1])
    cloud.file.close()
    expected = rows[(rows["x"] > 0.125) & (rows["y"] <= 0.875)][["n", "x"]]
    batches = list(selection.batches())
    assert len(batches) > 1
    assert np.concatenate(batches).tolist() == selection.read().tolist() == expected.tolist()
    assert selection.count() == pickle.loads(pickle.dumps(selection)).count() == len(expected)
    assert np.array_equal(selection.rows(), expected["n"])
    assert pyarrow.table(selection).to_pydict() == {name: expected[name].tolist() for name in ("n", "x")}
    assert np.array_equal(next(selection.batches("f8"))[0], expected[0].tolist())
    assert repr(selection).startswith("<plymap.Selection of 'vertex': names=['n', 'x'], where='x > 0.125', box=[0.0,")


@pytest.mark.parametrize("limit", [None, 0, 3])
def test_one_name_gives_a_plain_array_up_to_the_limit(cloud, limit):
    selection = cloud.select("n", limit=limit)
    expected = list(range(ROWS)[:limit])
    assert selection.read().tolist() == [n for batch in selection.batches() for n in batch.tolist()] == expected
    assert selection.count() == pyarrow.table(selection).num_rows == len(expected)


@pytest.mark.parametrize(
    ("conditions", "flags"),
    [
        ({"near": [0.5, 0.5, 0.25], "nearest": 7}, "--near=0.5,0.5,0.25 --nearest=7"),
        ({"near": [0.5, 0.5, 0.25], "radius": 0.05, "where": "n%2"}, "--near=0.5,0.5,0.25 --radius=0.05 --where=n%2"),
        ({"polygon": [(0, 0), (0.1, 0), (0, 0.1)]}, "--polygon=POLYGON((0\t0,0.1\t0,0\t0.1,0\t0))"),
        ({"thin": 0.25, "limit": 50}, "--thin=0.25 --limit=50"),
        ({"sample": 40, "box": [0, 0, 0, 1, 1, 0.5]}, "--sample=40 --box=0,0,0,1,1,0.5"),
    ],
)
def test_each_query_finds_the_rows_of_the_command_line(plymap, cloud, conditions, flags):
    printed = plymap.text("query", "cloud.ply", *flags.split(" "), "--format", "csv").split()[1:]
    expected = [int(line.rpartition(",")[2]) for line in printed]
    selection = cloud.select("n", **conditions)
    assert len(expected) > 5
    assert selection.read().tolist() == next(selection.batches()).tolist() == expected
    assert selection.count() == len(expected)


def test_a_radius_of_nothing_finds_only_the_point_itself(cloud, rows):
    point = rows[["x", "y", "z"]][9].tolist()
    assert cloud.select(near=point, nearest=3, radius=0).rows().tolist() == [9]
    assert cloud.select(near=point, nearest=0).count() == 0


def test_a_selection_explains_its_plan(cloud):
    assert cloud.select(where="x > 0.5").explain()[:2] == ("scan", ROWS)
    assert cloud.select(where="n > 1e12").explain().name == "none"


def test_an_image_and_a_frame_are_selected_in_their_own_rows(tmp_path):
    plymap.write(tmp_path / "a.ply2", np.arange(24, dtype="u1").reshape(4, 6, 1))
    image = plymap.open(tmp_path / "a.ply2")["pixel"]
    assert image.select("grey").read().tolist() == list(range(24))
    assert image.select(where="grey % 10 == 0").rows().tolist() == [0, 10, 20]
    assert pyarrow.table(image.select(limit=0)).num_rows == 0
    assert image.to_polars().head(8).collect()["grey"].to_list() == list(range(8))
    plymap.write(tmp_path / "a.pcache", {"point": {"age": np.arange(7, dtype="f4")}}, frames=[3, 4])
    frame = next(iter(plymap.open(tmp_path / "a.pcache").values())).frame(1)
    assert frame.select("age").read().tolist() == [3, 4, 5, 6]
    assert frame.select("age", "age < 5").rows().tolist() == [0, 1]
    assert [frame[i]["age"] for i in (0, 0, -1)] == [3, 3, 6]
    assert frame.to_arrow_dataset().count_rows() == 4


def test_batches_have_one_type_though_a_late_row_differs(tmp_path):
    lists = [[1, 2]] * 70_000 + [[3]]
    plymap.write(tmp_path / "a.ply2", {"e": {"name": ["a", "bb"] * 35_000 + ["c"], "items": lists}})
    batches = list(plymap.open(tmp_path / "a.ply2")["e"].select().batches())
    assert {batch.dtype["items"].kind for batch in batches} == {"O"}
    assert batches[-1][-1]["items"].tolist() == [3]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"names": ["x", "w"]}, KeyError, "no property 'w'"),
        ({"names": ["x", "x"]}, ValueError, "'x' is asked for twice"),
        ({"where": "w > 1"}, ValueError, 'no property "w"'),
        ({"where": np.ones(3, bool)}, TypeError, "an expression in a string"),
        ({"box": [0, 0, 1, 1]}, ValueError, "box takes six numbers"),
        ({"limit": 1.5}, TypeError, "limit takes a whole number"),
        ({"sample": -1}, ValueError, "sample is negative"),
        ({"thin": 0}, ValueError, "thin takes a positive number"),
        ({"near": [0, 0, 0]}, ValueError, "goes with nearest, radius or both"),
        ({"radius": 1}, ValueError, "near takes a point"),
        ({"near": [0, 0], "nearest": 1}, ValueError, "near takes three numbers"),
        ({"polygon": [(0, 0), (1, 1)]}, ValueError, "three or more corners"),
    ],
)
def test_a_wrong_argument_is_refused_at_once(cloud, arguments, error, message):
    with pytest.raises(error, match=message):
        cloud.select(**arguments)


@pytest.mark.parametrize("index", [np.s_[:], np.s_[::-1], np.s_[5::3], np.arange(900) * 7 % 990 + 4])
@pytest.mark.parametrize("names", ["dcab", "c", "ce"])
def test_a_few_columns_of_wide_rows_are_copied_exactly(tmp_path, names, index):
    dtype = np.dtype([("a", "u1"), ("wide", "f4", 40), ("b", "f8"), ("c", "i4"), ("d", "i2", 6), ("e", "f4")])
    rows = np.frombuffer(np.random.default_rng(1).bytes(1000 * dtype.itemsize), dtype)
    plymap.write(tmp_path / "a.ply2", {"e": rows})
    copied = plymap.open(tmp_path / "a.ply2")["e"].read(list(names), index)
    assert all(copied[name].tobytes() == rows[name][index].tobytes() for name in names)


def test_rows_one_by_one_are_those_of_numpy(cloud, rows):
    for index in 5, 5, -1, np.int64(7), np.uint8(9), np.uint64(3), (4,), slice(3, 9), slice(None, None, -40_000):
        assert cloud[index].tolist() == rows[index].tolist()
    assert np.shares_memory(cloud[3:9], cloud["x"])
    assert not cloud[3:9].flags.writeable
    for index in ROWS, -ROWS - 1, (1, 2), True, 1.0:
        with pytest.raises(IndexError):
            cloud[index]


def test_closing_ends_the_short_cut_and_the_mapping(cloud):
    cloud[0]
    whole = weakref.ref(cloud.file._views[0, None])
    cloud.file.close()
    assert whole() is None
    with pytest.raises(ValueError, match="is closed"):
        cloud[0]


@pytest.mark.parametrize("encoding", ["binary_little_endian", "binary_big_endian", "ascii"])
def test_a_ragged_row_is_the_same_alone_as_among_others(tmp_path, encoding):
    columns = {
        "text": ["", "é", "abc"],
        "items": [np.arange(n, dtype="i2") + 300 for n in (2, 0, 3)],
        "grid": [np.ones((n, 2)) for n in (1, 2, 3)],
    }
    plymap.write(tmp_path / "a.ply2", {"e": columns}, encoding=encoding)
    element = plymap.open(tmp_path / "a.ply2")["e"]
    for name, values in columns.items():
        ragged = pickle.loads(pickle.dumps(element[name]))
        for index in 0, 0, 1, -1, np.int64(2):
            assert np.array_equal(ragged[index], values[index])
            assert np.array_equal(element[index][name], values[index])
        with pytest.raises(IndexError, match="out of range"):
            ragged[3]


def test_the_guard_still_sees_a_shortened_file_in_a_loop(cloud, tmp_path):
    element = plymap.open(tmp_path / "cloud.ply", guard=True)["vertex"]
    assert [element[i]["n"] for i in range(3)] == [0, 1, 2]
    with (tmp_path / "cloud.ply").open("r+b") as file:
        file.truncate(1000)
    with pytest.raises(plymap.ChangedError):
        element[ROWS - 1]
