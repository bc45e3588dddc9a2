"""Many files as one element."""

import os
import pickle

import duckdb
import numpy as np
import plymap
import plymap.dask
import pytest

SIZES = [30, 0, 1, 500, 70] * 3
ROWS = sum(SIZES)


@pytest.fixture
def tiles(tmp_path):
    """x counts the rows of all tiles, and is of another type in some."""
    folder = tmp_path / "tiles[1]"
    folder.mkdir()
    for i, x in enumerate(np.split(np.arange(ROWS), np.cumsum(SIZES)[:-1])):
        columns = {"x": x.astype("f4" if i % 2 else "i2"), "y": np.full(len(x), i, "u1"), "z": np.zeros(len(x), "f4")}
        plymap.write(folder / f"t{i}.ply2", {"vertex": columns})
    return folder


def test_a_folder_a_glob_a_list_and_paths_give_the_same_element(tiles, tmp_path, monkeypatch):
    monkeypatch.chdir(tiles)
    paths = [tiles / f"t{i}.ply2" for i in range(len(SIZES))]
    (tmp_path / "list").write_text("\n".join(map(str, paths)))
    for sources in tiles, "t*.ply2", "@../list", paths, iter(["t?.ply2", "t1?.ply2"]):
        with plymap.open_dataset(sources) as points:
            assert isinstance(points, plymap.Element)
            assert (points.name, points.shape, points.dtype["x"]) == ("vertex", (ROWS,), "f4")
            assert np.array_equal(points["x"], np.arange(ROWS))
            assert points[[-1, 30, 0]]["y"].tolist() == [14, 2, 0]
            assert points.members[2] == (str(paths[2]), range(30, 31))
        assert points.file.closed


def test_selections_statistics_neighbours_and_sql_span_the_members(tiles):
    points = plymap.open_dataset(tiles, file_column="file")
    points.file.prepare()
    rows = points.select(["x", "file"], "x >= 29 and x < 32").read()
    assert [(x, os.path.basename(name)) for x, name in rows] == [(29, "t0.ply2"), (30, "t2.ply2"), (31, "t3.ply2")]
    assert points.stats("x").mean == (ROWS - 1) / 2
    assert points.nearest([[600.4, 4, 0]], 1)[1].ravel().tolist() == [600]
    assert duckdb.sql("select count(distinct file), max(x) from points").fetchall() == [(12, ROWS - 1)]


def test_another_element_is_renumbered(tmp_path):
    for name in "a.ply", "b.ply":
        vertices = dict.fromkeys("xyz", np.zeros(3, "f4"))
        plymap.write(tmp_path / name, {"vertex": vertices, "face": {"vertex_indices": np.array([[0, 1, 2]], "i4")}})
    faces = plymap.open_dataset(tmp_path, "face")
    assert faces.read("vertex_indices").tolist() == faces.file.triangles().tolist() == [[0, 1, 2], [3, 4, 5]]
    with pytest.raises(KeyError, match="no element 'edge'"):
        plymap.open_dataset(tmp_path, "edge")


def test_a_mismatch_and_a_bad_source_are_named(tiles):
    plymap.write(tiles / "u.ply2", {"vertex": {"x": np.zeros(2, "f4")}})
    with pytest.raises(plymap.FormatError, match=r'u\.ply2: element "vertex" has no property "y"'):
        plymap.open_dataset(tiles)
    with pytest.warns(plymap.FileWarning, match="some files lack: y, z"):
        assert list(plymap.open_dataset(tiles, common=True).properties) == ["x"]
    with pytest.raises(FileNotFoundError, match="matches no file"):
        plymap.open_dataset(tiles.parent / "*.las")
    with pytest.raises(ValueError, match="one source or more"):
        plymap.open_dataset([])
    with pytest.raises(TypeError, match="not 7"):
        plymap.open_dataset(7)
    with pytest.raises(ValueError, match="only a dataset"):
        plymap.open(tiles / "u.ply2", file_column="file")


def test_it_pickles_by_its_sources_and_notices_a_new_member(tiles, monkeypatch):
    monkeypatch.chdir(tiles)
    points = plymap.open_dataset("*.ply2")
    pickled = pickle.dumps(points)
    monkeypatch.chdir("/")
    assert pickle.loads(pickled).members == points.members
    assert plymap.dask.array(points, "x", chunks=400).sum(dtype="f8").compute() == ROWS * (ROWS - 1) / 2
    os.link(tiles / "t0.ply2", tiles / "t99.ply2")
    with pytest.raises(plymap.ChangedError):
        pickle.loads(pickled)


def test_a_task_leaves_the_shapes_of_a_shared_dataset_alone(tmp_path, monkeypatch):
    plymap.write(tmp_path / "a.ply", {"vertex": {"pair": np.ones((3, 2), "f4")}})
    dataset = plymap.open_dataset(tmp_path / "a.ply")
    monkeypatch.setattr(plymap._dataset, "is_url", lambda name: True)  # a process opens such a dataset only once
    assert plymap.dask.dataframe(dataset).compute(scheduler="sync")["pair"].dtype == object
    assert pickle.loads(pickle.dumps(dataset)).read("pair").shape == (3, 2)
