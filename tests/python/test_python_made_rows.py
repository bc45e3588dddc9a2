"""The calls that read and write work on rows that are computed, as a dataset's are, and keep no copy of them."""

import duckdb
import numpy as np
import plymap
import plymap.dask
import polars
import pytest
import xarray
from plymap import _native

ROWS = 90_000


@pytest.fixture
def survey(tmp_path):
    (tmp_path / "tiles").mkdir()
    for tile, n in enumerate(np.split(np.arange(ROWS, dtype="i4"), 3)):
        columns = {"x": n.astype("f4"), "y": (n % 1000).astype("f4"), "z": np.zeros(len(n), "f4"), "n": n}
        plymap.write(tmp_path / "tiles" / f"{tile}.ply", {"vertex": columns})
    return plymap.open_dataset(tmp_path / "tiles")


def test_each_call_gives_the_rows_of_all_members(survey, tmp_path):
    expected = list(range(0, ROWS, 1000))
    assert (survey[-2]["n"], survey[29_999:30_001]["n"].tolist()) == (ROWS - 2, [29_999, 30_000])
    assert survey.take([[70_000], [3]])["n"].tolist() == [[70_000], [3]]
    assert "<td>4</td>" in survey._repr_html_()
    assert xarray.open_dataset(survey, engine="plymap").n[[70_000, 5]].values.tolist() == [70_000, 5]
    assert plymap.dask.dataframe(survey, partition_rows=40_000)["n"].max().compute() == ROWS - 1
    assert survey.select("n", near=[50_003, 3, 0], nearest=1).read().tolist() == [50_003]
    relation = duckdb.from_arrow(survey.to_arrow_dataset())
    assert relation.filter("y < 1").select("n").fetchall() == [(n,) for n in expected]
    assert survey.to_polars().filter(polars.col("y") < 1).collect()["n"].to_list() == expected
    selection = survey.select(["n"], "y < 1")
    for elements in selection, {"vertex": selection}, {"vertex": selection.batches()}:
        plymap.write(tmp_path / "out.ply", elements)
        assert plymap.open(tmp_path / "out.ply")["vertex"]["n"].tolist() == expected


def test_a_loop_keeps_no_rows(survey, cache_dir):
    assert [survey[i]["n"] for i in range(0, ROWS, 97)] == list(range(0, ROWS, 97))
    assert sum(1 for _ in survey) == ROWS
    assert not _native.is_prepared((survey.file._handle, survey._index))
    assert sum(path.stat().st_blocks * 512 for path in cache_dir.rglob("*") if path.is_file()) < ROWS
