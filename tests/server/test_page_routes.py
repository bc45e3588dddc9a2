"""The routes that give the page its meshes, splats, slices and rows."""

import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np
import pytest
from numpy.typing import NDArray
from PIL import Image
from server.scenes import COLOR, CORNERS, POSITION, SPLAT, SQUARE, splats, terrain, write_mesh, write_ply
from server.serving import RGB, XYZ, Server, random_rows, write_ply2

sys.path.append(str(Path(__file__).parents[1] / "remote"))
import remote_servers

Serve = Callable[..., Server]
Patch = dict[str, NDArray[Any]]


def patches(server: Server, extra: int = 0, **query: object) -> Iterator[Patch]:
    """As server/patch.h lays them out, for vertices without normals. Each array has a row for each piece."""
    for index, listed in enumerate(server.json(f"/page/mesh/patches?{urlencode(query)}")):
        data = server.ask(f"/page/mesh/{index}?{urlencode(query)}").data
        count = len(data) // (20 + 4 * extra)
        low, high = np.array(listed["min"]), np.array(listed["max"])
        sections = {
            "position": ("<f4", 3, 0),
            "row": ("<u4", 1, 12),
            "tint": ("u1", 4, 16),
            "extra": ("<f4", extra, 20),
        }
        patch = {
            name: np.frombuffer(data, kind, count * width, count * at).reshape(count // listed["corners"], -1, width)
            for name, (kind, width, at) in sections.items()
            if count and width
        }
        if patch:
            assert (np.abs(patch["position"]) <= (high - low) / 2 + 1e-6).all()
            yield patch | {"position": patch["position"] + (low + high) / 2, "row": patch["row"][..., 0]}


def triangles_of(server: Server, **query: object) -> list[list[int]]:
    return sorted(triangle for patch in patches(server, 0, **query) for triangle in patch["row"].tolist())


def test_patches_hold_each_triangle_once_and_near_its_neighbours(serve: Serve, tmp_path: Path) -> None:
    vertices, triangles = terrain(200)
    triangles = np.random.default_rng(3).permutation(triangles)
    server = serve(write_mesh(tmp_path / "a.ply", vertices, triangles))
    found = list(patches(server))
    assert len(found) > 2
    assert sum(np.prod(np.ptp(patch["position"], axis=(0, 1))[:2]) for patch in found) < 1.3
    assert all(np.abs(patch["position"] - vertices[patch["row"]]).max() < 1e-6 for patch in found)
    assert triangles_of(server) == sorted(triangles.tolist())
    assert triangles_of(server, where="x > 0.7") == sorted(triangles[(vertices[triangles, 0] > 0.7).all(1)].tolist())


def test_a_polygon_keeps_its_colour_outline_and_texture(serve: Serve, tmp_path: Path) -> None:
    corners = [(0, 0), (4, 0), (4, 4), (2, 1), (0, 4)]  # not convex, so not cut as a fan
    faces = ["2 0 1 0 0 9 9 9", "5 2 3 4 0 1 10 4 4 2 1 0 4 0 0 4 0 1 10 20 30", "3 0 1 3 0 0 40 50 60"]
    properties = f"{CORNERS}, list uchar float texcoord, int texnumber, {COLOR}"
    vertex = (POSITION, [f"{x} {y} 0" for x, y in corners])
    server = serve(write_ply(tmp_path / "a.ply", vertex=vertex, face=(properties, faces)))
    [patch] = patches(server, color="face")
    assert patch["tint"][:, 0, :3].tolist() == [[10, 20, 30]] * 3 + [[40, 50, 60]]
    sides = zip(np.roll(patch["row"], -1, 1).ravel(), np.roll(patch["row"], 1, 1).ravel(), strict=True)
    drawn = [side for side, flag in zip(sides, patch["tint"][..., 3].ravel(), strict=True) if flag]
    assert sorted(drawn) == sorted([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 1), (1, 3), (3, 0)])
    [patch] = patches(server, 3, color="texture")
    assert (patch["extra"][:3, :, :2] == patch["position"][:3, :, :2]).all()
    assert patch["extra"][:, 0, 2].tolist() == [1, 1, 1, -1]
    assert triangles_of(server, where="y < 4") == [[0, 1, 3]]


def test_strips_and_edges_are_patches_too(serve: Serve, tmp_path: Path) -> None:
    edge = (f"int vertex1, int vertex2, {COLOR}", ["0 2 1 2 3"])
    source = write_ply(tmp_path / "a.ply", vertex=(POSITION, SQUARE), tristrips=(CORNERS, ["4 0 1 3 2"]), edge=edge)
    strips, edges = patches(serve(source), 1, color=0, origin=-1)
    assert strips["row"].tolist() == [[0, 1, 3], [3, 1, 2]] and edges["row"].tolist() == [[0, 2]]
    assert edges["tint"][0, 0, :3].tolist() == [1, 2, 3] and edges["extra"].ravel().tolist() == [0, 2]


def test_a_vertex_that_does_not_exist_is_told(serve: Serve, tmp_path: Path) -> None:
    for pieces in {"face": (CORNERS, ["3 0 1 4"])}, {"edge": ("int from, int to", ["0 4"])}:
        server = serve(write_ply(tmp_path / "a.ply", (), vertex=(POSITION, SQUARE), **pieces))
        assert "row 0 names a vertex that is not among the 4" in server.refusal("/page/mesh/patches", 422)


def test_a_level_of_a_progressive_mesh_is_the_mesh_after_so_many_splits(
    serve: Serve, plymap: Any, tmp_path: Path
) -> None:
    plymap("convert", write_mesh(tmp_path / "a.ply", *terrain(12)), "a.3pb")
    server = serve("a.3pb")
    last = server.json("/page/view")["scene"]["splits"]
    initial = json.loads(plymap.text("info", "a.3pb", "--splits", 0, "--json"))["elements"][0]["shape"][0]
    assert last == 144 - initial > 20
    for splits in 0, 20, last:
        lines = plymap.text("get", "a.3pb", "face", ":", "--splits", splits, "--to", "jsonl").splitlines()
        assert triangles_of(server, splits=splits) == sorted(json.loads(line)["vertex_indices"] for line in lines)


def test_the_splats_that_matter_most_come_first(serve: Serve, tmp_path: Path) -> None:
    rows = splats(np.column_stack([np.arange(70_000)] * 3), 0.01)
    rows["scale_0"][::100] = 0
    rows["opacity"][::200] = -10  # large, but all but invisible
    server = serve(write_ply2(tmp_path / "a.ply2", "vertex", rows))

    def part(route: str) -> NDArray[np.void]:
        header, body = server.ask(f"/page/splats/{route}").data.split(b"end_header\n", 1)
        assert re.findall(r"property float (\w+)", header.decode()) == SPLAT
        return np.frombuffer(body, rows.dtype)

    parts = [part(str(i)) for i in range(-(-len(rows) // server.json("/page/view")["scene"]["splatsInPart"]))]
    assert set(rows["x"][100::200]) <= set(parts[0]["x"]) and set(rows["x"][::200]) <= set(parts[-1]["x"])
    assert (np.sort(np.concatenate(parts), order="x") == rows).all()
    assert part("0?where=x==69900&origin=1,0,0")["x"].tolist() == [69899]
    assert server.json("/page/splats/0/row/0?where=x==69900") == {"row": 69900}


def test_a_slice_of_a_volume_has_tiles(serve: Serve, tmp_path: Path) -> None:
    voxels = random_rows((301, 3, 5), [("density", "u1")])
    server = serve(write_ply2(tmp_path / "a.ply2", "voxel", voxels))
    values = voxels["density"]
    for tile, plane, expected in [
        ("9/0_1", ":,2,:", values[256:, 2]),
        ("8/0_0", ":,:,4", values[::2, ::2, 4]),
        ("3/0_0", "7,:,:", values[7]),
    ]:
        data = server.ask(f"/tiles/property-0/image_files/{tile}.png?slice={plane}&range=0,255").data
        assert np.array_equal(Image.open(io.BytesIO(data)).convert("L"), expected)
    for plane in ":,:,:", ":,3,:", ":,:", "0,:,:,0":
        assert "a colon for two" in server.refusal(f"/tiles/image.dzi?slice={plane}", 400)


def test_the_table_counts_skips_and_shortens(serve: Serve, tmp_path: Path) -> None:
    lines = [f"{i},{'é' * 500 if i == 8 else 'a'},{'' if i == 8 else 1.5}" for i in range(20)]
    (tmp_path / "a.csv").write_text("\n".join(["id,text,weight", *lines]))
    server = serve("a.csv")
    query = urlencode({"where": "id > 5", "first": 2, "end": 11})
    assert server.json(f"/page/count?{query}") == {"count": 5}
    assert server.json(f"/page/table?{query}&skip=2&count=2") == [[8, "8", "é" * 120 + "…", ""], [9, "9", "a", "1.5"]]
    assert server.json(f"/page/table?{query}&skip=5") == []
    assert "^" in server.refusal("/page/count?where=id+>", 400)
    assert "6 numbers" in server.refusal("/page/count?box=1,2,3", 400)
    assert "no such element" in server.refusal("/page/table?element=1", 404)


@pytest.mark.parametrize(
    ("scale", "offset", "comment", "up"),
    [
        ((1, 1, 1), 0, None, [0, 0, 1]),
        ((9, 1, 9), 0, None, [0, 1, 0]),
        ((9, 1, 9), 4e6, None, [0, 0, 1]),
        ((9, 1, 9), 0, "Created in Blender", [0, 0, 1]),
    ],
)
def test_up_is_guessed_from_shape_place_and_maker(
    serve: Serve, tmp_path: Path, scale: tuple[int, ...], offset: float, comment: str | None, up: list[int]
) -> None:
    rows = random_rows(500, XYZ)
    for axis, factor in zip("xyz", scale, strict=True):
        rows[axis] = rows[axis] * factor + offset
    assert serve(write_ply2(tmp_path / "a.ply2", "vertex", rows, comment)).json("/page/bounds")["up"] == up


def test_splats_have_y_down_and_meshes_y_up(serve: Serve, tmp_path: Path) -> None:
    points = np.random.default_rng(1).normal(size=(500, 3)).astype(np.float32)
    assert serve(write_ply2(tmp_path / "a.ply2", "vertex", splats(points, 1))).json("/page/bounds")["up"] == [0, -1, 0]
    assert serve(write_mesh(tmp_path / "a.ply", points, np.array([[0, 1, 2]]))).json("/page/bounds")["up"] == [0, 1, 0]


def test_a_colour_map_goes_to_the_property_that_it_is_likely_for(serve: Serve, tmp_path: Path) -> None:
    (tmp_path / "a.cmap").write_text("1\n0 0 1 1\n")
    for names, chosen in ("id nx ny nz heat age", 7), ("age colorb_v", 4), ("id", -1):
        rows = random_rows(3, [*XYZ, *((name, "<f4") for name in names.split())])
        server = serve(write_ply2(tmp_path / "a.ply2", "vertex", rows), "--cmap", "a.cmap")
        assert server.json("/page/view")["scene"]["measure"] == chosen


def test_the_first_picture_of_an_ordered_file_at_a_url_fetches_little_of_it(
    serve: Serve, plymap: Any, tmp_path: Path
) -> None:
    rows = random_rows(600_000, [*XYZ, *RGB, ("time", "<f8")])
    rows["z"] = 0
    plymap("convert", write_ply2(tmp_path / "a.ply2", "vertex", rows), "a.ply", "--spatial-order")
    data = (tmp_path / "a.ply").read_bytes()
    with remote_servers.faulty() as web:
        web.files["/a.ply"] = data, '"a"'
        server = serve(f"{web.url}/a.ply", env=os.environ | {"no_proxy": "127.0.0.1"})
        for route in "page/view", "potree/metadata.json", "potree/color/metadata.json?element=0":
            server.ask(f"/{route}")
        assert server.json("/page/bounds")["ranges"][0]["max"] == rows["x"].max()
        assert 0.95 < server.json("/page/range/6")["high"] < 1
        server.ask("/potree/color/octree.bin?element=0&where=time>0.5", 206, Range="bytes=0-9999")
        assert sum(len(exchange.body) for exchange in web.seen) < len(data) / 4
