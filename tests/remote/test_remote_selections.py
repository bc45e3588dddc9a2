"""Selections, engines, loops over rows, images and notebooks work on remote sources, and cost what they ask for."""

import io

import duckdb
import numpy as np
import plymap
import polars
import pytest
import xarray

ROWS = 400_000
N = np.arange(ROWS, dtype="i4")
COLUMNS = {"x": (N % 1000).astype("f4"), "y": (N // 1000).astype("f4"), "z": np.zeros(ROWS, "f4"), "n": N}


class InRanges(io.BytesIO):
    """Only a plain BytesIO is read in one go."""


def content(elements):
    plymap.write(buffer := io.BytesIO(), elements, format="ply2")
    return buffer.getvalue()


def sent(server):
    return sum(len(exchange.body) for exchange in server.seen)


@pytest.fixture(params=["url", "file object"])
def element(request, faulty):
    data = content({"vertex": COLUMNS})
    return plymap.open(faulty.put("a.ply2", data) if request.param == "url" else InRanges(data))["vertex"]


def test_each_call_gives_the_rows_of_a_local_file(element):
    assert (element[-2]["n"], element[7:9]["n"].tolist()) == (ROWS - 2, [7, 8])
    assert "<td>4</td>" in element._repr_html_()
    assert xarray.open_dataset(element, engine="plymap").n[[300_000, 5]].values.tolist() == [300_000, 5]
    assert element.select("n", near=[3, 250, 0], nearest=1).read().tolist() == [250_003]
    expected = N[N % 1000 < 2].tolist()
    assert duckdb.from_arrow(element.to_arrow_dataset()).filter("x < 2").select("n").fetchall() == [
        (n,) for n in expected
    ]
    assert element.to_polars().filter(polars.col("x") < 2).collect()["n"].to_list() == expected
    selection = element.select(["n"], "x < 2")
    for elements in selection, {"vertex": selection}, {"vertex": selection.batches()}:
        assert plymap.open(content(elements))["vertex"]["n"].tolist() == expected


def test_a_few_rows_of_a_url_fetch_little(faulty):
    data = content({"vertex": COLUMNS, "face": {"vertex_indices": np.stack([N, N, N], 1)}})
    file = plymap.open(faulty.put("a.ply2", data))
    vertices, faces = file["vertex"], file["face"]
    assert [vertices[i]["n"] for i in range(200_000, 201_000)] == list(range(200_000, 201_000))
    assert vertices.to_arrow_dataset().head(2)["n"].to_pylist() == [0, 1]
    assert vertices.to_polars().head(2).collect()["n"].to_list() == [0, 1]
    assert faces[3:5]["vertex_indices"].tolist() == [[3, 3, 3], [4, 4, 4]]
    assert "[4, 4, 4]" in faces._repr_html_()
    assert sent(faulty) < len(data) // 3


def test_a_glance_gives_objects_once_a_list_differs(faulty):
    lists = [N[:3]] * 70_000 + [N[:4]]
    faces = plymap.open(faulty.put("a.ply2", content({"face": {"vertex_indices": lists}})))["face"]
    assert faces[:2].dtype["vertex_indices"].shape == (3,)
    assert [row.tolist() for row in faces[-2:]["vertex_indices"]] == [[0, 1, 2], [0, 1, 2, 3]]


def test_a_tile_of_a_url_fetches_little(faulty):
    image = np.random.default_rng(1).integers(0, 256, (2000, 1500, 3), "u1")
    pixels = plymap.open(faulty.put("a.ply2", content(image)))["pixel"]
    assert np.array_equal(pixels.pixels(index=np.s_[900:920, 40:60]), image[900:920, 40:60])
    assert sent(faulty) < image.nbytes // 8
