"""Deep Zoom, the header, rows, and the routes of the page."""

import io
import json
import re
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from PIL import Image
from server.serving import RGB, XYZ, random_rows, write_ply2


def tile(server, route):
    return np.asarray(Image.open(io.BytesIO(server.ask(route).data)).convert("RGB"))


def halved(pixels):
    even = np.pad(pixels.astype(int), [(0, len(pixels) % 2), (0, pixels.shape[1] % 2), (0, 0)], "edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2] + 2) // 4


def test_tiles_make_up_every_level_of_the_image(serve, tmp_path):
    rows = random_rows((300, 513), RGB)
    server = serve(write_ply2(tmp_path / "image.ply2", "pixel", rows))
    image = ET.fromstring(server.ask("/tiles/image.dzi").data)
    assert (image.get("TileSize"), image[0].attrib) == ("256", {"Width": "513", "Height": "300"})
    pixels = np.dstack([rows[name] for name, _ in RGB])
    for level in range(10, -1, -1):
        down, across = (-(-length // 256) for length in pixels.shape[:2])
        folder = f"/tiles/image_files/{level}"
        lines = [np.hstack([tile(server, f"{folder}/{x}_{y}.png") for x in range(across)]) for y in range(down)]
        assert np.array_equal(np.vstack(lines), pixels)
        assert "no tile" in server.refusal(f"{folder}/{across}_0.png", 404)
        assert "no tile" in server.refusal(f"{folder}/0_{down}.png", 404)
        pixels = halved(pixels)
    assert "levels 0 to 10" in server.refusal("/tiles/image_files/11/0_0.png", 404)
    assert "position" in server.refusal("/potree/metadata.json", 404)


def test_a_property_is_tiled_and_described_through_the_colour_map(serve, tmp_path):
    rows = np.array([[(0, 10), (0, 30)]], [("a", "u1"), ("b", "<f4")])
    (tmp_path / "two.cmap").write_text("nan 0 1 0 1\n2\n1 0 0 1\n0 0 1 1\n")
    server = serve(write_ply2(tmp_path / "grid.ply2", "cell", rows), "--cmap", "two.cmap")
    assert tile(server, "/tiles/property-1/image_files/1/0_0.png").tolist() == [[[255, 0, 0], [0, 0, 255]]]
    red, blue = [1, 0, 0, 1], [0, 0, 1, 1]
    assert server.json("/page/colors") == {"colors": [red, blue], "below": red, "above": blue, "nan": [0, 1, 0, 1]}
    view = server.json("/page/view")
    assert ("scene" in view, view["cmap"], view["color"]) == (False, "two.cmap", False)


@pytest.fixture
def rows():
    return random_rows(1000, [*XYZ, ("wide", "<i8")])


@pytest.fixture
def server(serve, tmp_path, rows):
    return serve(write_ply2(tmp_path / "a.ply2", "a/b", rows))


def test_info_is_that_of_the_command_line(server, plymap, tmp_path):
    assert server.json("/info") == json.loads(plymap.text("info", tmp_path / "a.ply2", "--json"))


def test_rows_come_as_json_or_as_bytes(server, rows):
    assert server.json("/rows/a%2Fb/-1") == [dict(zip(rows.dtype.names, rows[-1].tolist(), strict=True))]
    assert server.json("/rows/a/b/::3?p=wide") == [{"wide": value} for value in rows["wide"][::3].tolist()]
    assert server.json("/rows/a/b/5:5") == []
    assert server.ask("/rows/a/b/10:900:7?format=raw").data == rows[10:900:7].tobytes()


def test_a_range_tells_the_bulk_from_the_outliers(serve, tmp_path, rows):
    rows["x"][:3] = -50, np.inf, np.nan
    found = serve(write_ply2(tmp_path / "a.ply2", "vertex", rows)).json("/page/range/0")
    assert found["min"] == -50 and 0 < found["low"] < 0.03 and 0.97 < found["high"] < found["max"] < 1


@pytest.mark.parametrize(
    ("route", "status", "cause"),
    [
        ("/rows/a/b/1000", 400, "1,?000"),
        ("/rows/a/b/1:x", 400, "1:x"),
        ("/rows/a/b/0?format=xml", 400, "json or raw"),
        ("/rows/a/b/0?p=w", 404, "wide"),
        ("/rows/face/0", 404, "a/b"),
        ("/rows/0", 404, "ELEMENT/INDEX"),
        ("/potree/row/1000", 400, "past the octree"),
        ("/potree/row/-1", 400, "number of a point"),
        ("/potree/cloud.js", 404, "metadata.json"),
        ("/potree/property-4/metadata.json", 404, "no scalar property 4"),
        ("/potree/frame-0/metadata.json", 400, "frame"),
        ("/tiles/image.dzi", 404, "two dimensions"),
        ("/page/range/x", 400, "number of a property"),
        ("/page/labels/0", 404, "--labels"),
        ("/page/colors", 404, "--cmap"),
        ("/information", 404, "no such route"),
        ("/a.ply2", 404, "no such route"),
        ("/potree/../a.ply2", 404, "metadata.json"),
    ],
)
def test_a_bad_request_is_told_its_cause(server, route, status, cause):
    assert re.search(cause, server.refusal(route, status))


def test_labels_come_from_the_option_or_from_the_file_itself(serve, tmp_path, rows):
    (tmp_path / "a.label").write_text("1 2 3 text Vega\n4 5 6 text Deneb\n")
    for server in (serve("a.label"), serve(write_ply2(tmp_path / "a.ply2", "vertex", rows), "--labels", "a.label")):
        assert server.json("/page/view")["labels"] == 2
        assert server.json("/page/labels/1?p=z,text") == [{"z": 6, "text": "Deneb"}]
