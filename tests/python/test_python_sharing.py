"""Handing elements to Arrow consumers, to other processes and to Dask."""

import multiprocessing
import operator
import pickle

import distributed
import duckdb
import numpy as np
import plymap
import plymap.dask
import polars
import pyarrow
import pytest

ROWS = 150_000


@pytest.fixture
def stars(tmp_path):
    n = np.arange(ROWS)
    columns = {"n": n, "half": (n % 8).astype("f2"), "name": [f"é{i % 3}" for i in n], "pair": np.stack([n, -n], 1)}
    plymap.write(tmp_path / "stars.ply2", {"star": columns}, encoding="binary_big_endian")
    return plymap.open(tmp_path / "stars.ply2")["star"]


def test_arrow_comes_in_batches_that_outlive_the_file(stars):
    reader = pyarrow.RecordBatchReader.from_stream(stars)
    stars.file.close()
    table = reader.read_all()
    table.validate(full=True)
    assert table.num_rows == ROWS
    assert len(table.to_batches()) > 1
    assert table.slice(ROWS - 1).to_pylist() == [{"n": ROWS - 1, "half": 7, "name": "é2", "pair": [ROWS - 1, 1 - ROWS]}]


def test_duckdb_and_polars_read_an_element(stars):
    found = duckdb.sql("select name, count(*), min(pair[2]) from stars group by name order by name").fetchall()
    assert found == [(f"é{i}", ROWS // 3, 3 - ROWS - i) for i in range(3)]
    assert polars.DataFrame(stars)["n"].sum() == ROWS * (ROWS - 1) // 2


def test_arrow_nests_arrays_and_refuses_bad_text():
    header = b"ply\nformat binary_little_endian 2.0\nelement e 2\nproperty %s a\nend_header\n"
    table = pyarrow.table(plymap.open(header % b"array:2:nat8:nat8" + bytes([2, 1, 5, 6, 1, 0]))["e"])
    assert table["a"].to_pylist() == [[[5], [6]], [[]]]
    for body in b"\1a\1\xff", b"\1\xc3\1\xa9":
        with pytest.raises((OSError, pyarrow.ArrowException), match="not valid UTF-8"):
            pyarrow.table(plymap.open(header % b"string:nat8" + body)["e"])


def test_arrow_gives_nulls_for_missing_cells_only():
    table = pyarrow.table(plymap.open(b"a,b\n" + b"1,\n2,nan\n3,NA\n4,0.5\n5,null\n" * 3)["point"])
    table.validate(full=True)
    assert [str(value) for value in table["b"].to_pylist()] == ["None", "nan", "None", "0.5", "None"] * 3
    header = b"ply\nformat binary_big_endian 1.0\nelement e 1\nproperty double a\nend_header\n"
    same_bits = plymap.open(b"a,b\n1,\n")["point"]["b"].astype(">f8").tobytes()
    assert pyarrow.table(plymap.open(header + same_bits)["e"])["a"].null_count == 0


def test_a_pickle_reaches_another_process_and_refuses_a_changed_source(tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("a|b\n1|2\n")
    monkeypatch.chdir(tmp_path)
    element = plymap.open("a.txt", separator="|")["point"]
    monkeypatch.chdir("/")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(operator.getitem, (element, "b")).tolist() == [2]
    pickled = pickle.dumps(element)
    (tmp_path / "a.txt").write_text("a|b\n1|3\n")
    with pytest.raises(plymap.ChangedError, match="changed since it was pickled"):
        pickle.loads(pickled)
    with pytest.raises(TypeError, match="by its path"):
        pickle.dumps(plymap.open(b"x,y,z\n1,2,3\n"))


def test_a_cluster_of_two_workers_opens_the_files_itself(stars, tmp_path, cache_dir):
    image = np.arange(300 * 400, dtype="u4").reshape(300, 400)
    plymap.write(tmp_path / "image.ply2", {"pixel": image.view([("v", "u4")])}, encoding="ascii")
    pixels = plymap.dask.array(plymap.open(tmp_path / "image.ply2")["pixel"], "v", chunks=(100, 200))
    assert [path for path in cache_dir.rglob("*body*")] == []
    table = plymap.dask.dataframe([stars, stars], partition_rows=60_000)
    assert len(pickle.dumps(pixels)) + len(pickle.dumps(table)) < 20_000
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings, local_directory=str(tmp_path)) as cluster, distributed.Client(cluster):
        assert np.array_equal(pixels[::-7, 150:260].compute(), image[::-7, 150:260])
        assert plymap.dask.array(stars, "pair", chunks=(50_000, 1)).min(axis=0).compute().tolist() == [0, 1 - ROWS]
        assert table.npartitions == 6
        assert table[table["name"] == "é0"]["half"].count().compute() == 2 * ROWS // 3
        assert table.loc[ROWS + 1].compute()["pair"].iloc[0].tolist() == [1, -1]
    assert len(list(cache_dir.rglob("*body*"))) == 1
