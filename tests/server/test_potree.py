"""The virtual Potree 2.0 folder."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from server.serving import RGB, XYZ, random_rows, write_ply2


def positions(metadata, points):
    return points["position"] * np.array(metadata["scale"]) + metadata["offset"]


def served_once(server, rows):
    """Checks the nodes against rows that carry their number as `id`, and returns the points in the rows' order."""
    metadata, nodes = server.potree()
    half_step = metadata["scale"][0] / 2
    for node in nodes:
        inside = positions(metadata, node.points) - node.low
        assert np.all((inside >= -half_step) & (inside <= node.size + half_step))
    points = np.concatenate([node.points for node in nodes])
    points = points[np.argsort(points["id"][:, 0])]
    assert metadata["points"] == len(rows)
    assert np.array_equal(points["id"][:, 0], rows["id"])
    source = np.column_stack([rows[axis] for axis in "xyz"])
    assert np.abs(positions(metadata, points) - source).max() <= half_step
    return metadata, points


def numbered(count, fields):
    rows = random_rows(count, [*fields, ("id", "<u4")])
    rows["id"] = np.arange(count)
    return rows


def test_a_terrain_far_from_the_origin_is_served_once_within_half_a_step(serve, tmp_path):
    # A build with tiny thresholds has a coarse grid, and so as many nodes from a thousandth of the points.
    unit = serve(write_ply2(tmp_path / "one.ply2", "vertex", numbered(1, XYZ))).json("/potree/metadata.json")
    side = 1500 if unit["spacing"] == 1 / 64 else 50
    rows = numbered(side * side, XYZ)
    rows["x"] = (rows["id"] % side + rows["x"]) * 0.1 + 4.5e6
    rows["y"] = (rows["id"] // side + rows["y"]) * 0.1 - 6e5
    rows["z"] = np.sin(rows["x"] / 9) * np.cos(rows["y"] / 7) * 5
    metadata, _ = served_once(serve(write_ply2(tmp_path / "terrain.ply2", "vertex", rows)), rows)
    assert metadata["scale"][0] < 1e-6
    assert (metadata["version"], metadata["encoding"]) == ("2.0", "DEFAULT")


def test_a_deep_tree_is_linked_through_chunks_and_leaves_out_what_is_not_finite(serve, tmp_path):
    rows = numbered(20_000, XYZ)
    rows["x"][5] = 1e5
    rows["y"][::100] = np.nan
    server = serve(write_ply2(tmp_path / "deep.ply2", "vertex", rows))
    metadata, _ = served_once(server, rows[np.isfinite(rows["y"])])
    assert metadata["hierarchy"]["depth"] > 3 * metadata["hierarchy"]["stepSize"]
    assert metadata["leftOut"] == 200


def test_colours_and_other_scalars_follow_the_position(serve, tmp_path):
    rows = numbered(500, [("heat", "<f2"), *RGB, *XYZ, ("wide", "<i8"), ("normal", "u1"), ("small", "i1")])
    server = serve(write_ply2(tmp_path / "mixed.ply2", "vertex", rows))
    metadata, points = served_once(server, rows)
    types = [(item["name"], item["type"]) for item in metadata["attributes"]]
    assert types[:2] == [("position", "int32"), ("rgb", "uint16")]
    assert types[2:] == [("heat", "float"), ("wide", "double"), ("small", "int8"), ("id", "uint32")]
    assert np.array_equal(points["rgb"], np.column_stack([rows[name] for name, _ in RGB]).astype(int) * 257)
    for name in ("heat", "wide", "small"):
        assert np.array_equal(points[name][:, 0], rows[name])
    assert metadata["attributes"][-1]["max"] == [499]

    assert server.potree("/potree/color")[1][0].points.dtype.names == ("position", "rgb")
    first = server.potree("/potree/exact/property-9")[1][0].points[3]
    row = rows[server.json("/potree/row/3")["row"]]
    assert (first["exact y"][0], first["value"][0]) == (row["y"], row["small"])


@pytest.mark.parametrize("packed", [False, True])
def test_colours_are_served_at_the_scale_of_their_values(serve, tmp_path, packed):
    rows = numbered(500, [*XYZ, *([("rgb", "<f4")] if packed else [(name, "<u2") for name in "rgb"])])
    levels = np.random.default_rng(3).integers(0, 256, (500, 3), np.uint32)
    if packed:
        rows["rgb"].view("<u4")[:] = 0xFF000000 | levels[:, 0] << 16 | levels[:, 1] << 8 | levels[:, 2]
    else:
        rows["r"], rows["g"], rows["b"] = levels.T
    _, points = served_once(serve(write_ply2(tmp_path / "cloud.ply2", "vertex", rows)), rows)
    assert points.dtype.names == ("position", "rgb", "id")
    assert np.array_equal(points["rgb"], levels * 257)


@pytest.mark.parametrize(
    ("names", "served"),
    [
        (["color", "Color", "spacing", "colors"], ["colors"]),
        (["gps_time", "GpsTime", "gps", "gps_times"], ["gps-time", "GpsTime", "gps", "gps_times"]),
        (["gps_time", "gps-time"], ["gps_time", "gps-time"]),
        (["scalar_Return_Number", "PointSourceId"], ["return number", "point source id"]),
    ],
)
def test_attributes_have_the_names_that_potree_expects(serve, tmp_path, names, served):
    rows = numbered(20, [*XYZ, *((name, "<f8") for name in names)])
    _, points = served_once(serve(write_ply2(tmp_path / "a.ply2", "vertex", rows)), rows)
    assert points.dtype.names == ("position", *served, "id")
    assert np.array_equal(points[served[-1]][:, 0], rows[names[-1]])


def test_each_frame_has_its_own_octree(serve, tmp_path):
    frames = 40
    header = f"pcache\nformat ascii 2.0\nframes {frames}\nelements{' 2' * frames}\n"
    header += "".join(f"property float position.{axis}\n" for axis in "xyz") + "end_header\n"
    (tmp_path / "a.pcache").write_text(header + "".join(f"{k} 0 0\n{k} 1 0\n" for k in range(frames)))
    server = serve("a.pcache")
    for frame in [*range(frames), 0]:
        metadata, nodes = server.potree(f"/potree/frame-{frame}")
        assert positions(metadata, nodes[0].points).tolist() == [[frame, 0, 0], [frame, 1, 0]]
    assert server.json("/potree/frame-7/row/1") == {"row": 15}
    assert server.json("/potree/metadata.json")["points"] == 2 * frames
    assert "frame" in server.refusal(f"/potree/frame-{frames}/metadata.json", 400)


def test_an_empty_cloud_is_an_empty_root(serve, tmp_path):
    server = serve(write_ply2(tmp_path / "none.ply2", "vertex", random_rows(0, [*XYZ, ("t", "<f4")])))
    assert [len(node.points) for node in server.potree()[1]] == [0]
    assert server.ask("/potree/octree.bin").data == server.ask("/potree/octree.bin", Range="bytes=-5").data == b""
    assert server.json("/page/range/0") == {"min": 0, "max": 0, "low": 0, "high": 0}


@pytest.mark.parametrize("route", ["/potree/octree.bin", "/potree/hierarchy.bin"])
def test_any_range_is_that_part_of_the_whole(serve, tmp_path, route):
    server = serve(write_ply2(tmp_path / "a.ply2", "vertex", random_rows(50_000, XYZ + RGB)))
    whole = server.ask(route).data
    size = len(whole)
    for first, last in np.sort(np.random.default_rng(3).integers(0, size, (20, 2))):
        response = server.ask(route, 206, Range=f"bytes={first}-{last}")
        assert response.data == whole[first : last + 1]
        assert response.headers["Content-Range"] == f"bytes {first}-{last}/{size}"
    for text, part in {"5-": whole[5:], "-7": whole[-7:], f"9-{size * 2}": whole[9:], f"-{size * 2}": whole}.items():
        assert server.ask(route, 206, Range=f"bytes={text}").data == part
    assert server.ask(route, method="HEAD").headers["Content-Length"] == str(size)
    for text in (f"{size}-", "-0"):
        assert server.ask(route, 416, Range=f"bytes={text}").headers["Content-Range"] == f"bytes */{size}"
    for text in ("bytes=5-2", "bytes=-", "bytes=0-1,4-5", "bytes=a-b"):
        assert "one range" in server.refusal(route, 400, Range=text)


@pytest.mark.parametrize("route", ["/potree/octree.bin", "/potree/hierarchy.bin"])
def test_ranges_follow_rfc_9110(serve, tmp_path, route):
    server = serve(write_ply2(tmp_path / "a.ply2", "vertex", random_rows(100, XYZ)))
    whole, huge = server.ask(route).data, "9" * 30
    for text in ("bytes=2-5", f"bytes={len(whole)}-", "bytes=a"):
        headers = server.ask(route, method="HEAD", Range=text).headers
        assert (headers["Content-Length"], headers["Accept-Ranges"]) == (str(len(whole)), "bytes")
        assert "Content-Range" not in headers
    for validator in ('"tag"', "Sat, 29 Oct 1994 19:43:31 GMT"):
        assert server.ask(route, Range="bytes=2-5", If_Range=validator).data == whole
    assert server.ask(route, Range="rows=0-1").data == server.ask(route, If_Match="*").data == whole
    assert "If-Match" in server.refusal(route, 412, If_Match='"tag"', Range="bytes=2-5")
    parts = {f"bytes=3-{huge}": whole[3:], f"bytes=-{huge}": whole, "BYTES=2-5": whole[2:6], "bytes=, 2-5,": whole[2:6]}
    for text, part in parts.items():
        assert server.ask(route, 206, Range=text).data == part
    server.ask(route, 416, Range=f"bytes={huge}-")


def test_clients_that_arrive_together_get_the_same_bytes(serve, tmp_path):
    server = serve(write_ply2(tmp_path / "a.ply2", "vertex", random_rows(60_000, XYZ)))

    def fetch(_):
        connection = server.connect()
        connection.request("GET", "/potree/octree.bin")
        return connection.getresponse().read()

    with ThreadPoolExecutor(16) as pool:
        assert set(pool.map(fetch, range(16))) == {server.ask("/potree/octree.bin").data}
