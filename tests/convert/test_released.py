"""Files that plymap has written stay readable. Add to released/ with each change of output; never rewrite a file."""

import json
from pathlib import Path

import pytest

RELEASED = sorted((Path(__file__).parent / "released").glob("*/*"))
CORNERS = [[0, 0, 0], [1.5, 0, 0], [0, 0.1, 0], [0, 0, -1e30]]
TRIANGLES = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
VERTICES = [dict(zip("xyz", corner, strict=True)) for corner in CORNERS]
FACES = [{"vertex_indices": triangle} for triangle in TRIANGLES]

# For each stem: the metadata, the frames, and each element's shape and rows.
CONTENTS = {
    "all": (
        {"gamma": 2.2, "note": "two\nlinés", "grid": [[1, 2], [3, -4]]},
        None,
        {
            "cell": (
                [1, 2],
                [
                    {"n": -(2**127), "h": 0.1, "r": "-inf", "m": [[258, 3]], "s": " a\nb"},
                    {"n": 258, "h": 65500, "r": 1e-300, "m": [], "s": ""},
                ],
            )
        },
    ),
    "mesh": ({}, None, {"vertex": ([4], VERTICES), "face": ([4], FACES)}),
    "sorted": (
        {},
        None,
        {
            "vertex": ([4], VERTICES),
            "octree": (
                [2],
                [
                    {"code": 0, "points": 4, "patches": 1, "check": 2699956460},
                    {"code": 2**30, "points": 4, "patches": 0, "check": 4165614155},
                ],
            ),
            "face": ([4], FACES),
        },
    ),
    "merged": (
        {},
        None,
        {
            "vertex": ([8], [vertex | {"file": name} for name in ("a.ply", "b.ply.gz") for vertex in VERTICES]),
            "face": (
                [8],
                [
                    {"vertex_indices": [first + corner for corner in triangle], "file": name}
                    for first, name in ((0, "a.ply"), (4, "b.ply.gz"))
                    for triangle in TRIANGLES
                ],
            ),
        },
    ),
    "compatible": (
        {},
        None,
        {"vertex": ([1], [{"x": 1, "y": 0.1, "z": -3, "red": 255, "green": 128, "blue": 0, "id": 4_000_000_000}])},
    ),
    "sparks": (
        {"fps": 24, "title": "a burst"},
        [2, 0, 1],
        {
            "point": ([3], [{"position.x": x, "color.r": red} for x, red in [(0.1, 255), (-2, 0), (3e10, 7)]]),
            "frame": ([3], [{"time": 0}, {"time": 0.5}, {"time": 1}]),
        },
    ),
    "table": (
        {},
        None,
        {"point": ([2], [{"id": 2**53 + 1, "x": 2, "name": 'a,"b"'}, {"id": -1, "x": "nan", "name": "two\nlinés"}])},
    ),
    "stars": (
        {"texturevar": 0, "texture": "-M 1 halo.pbm"},
        None,
        {"point": ([1], [{"x": 0.1, "y": 2, "z": -3, "t": 1, "comment": "Sol"}])},
    ),
    "names": (
        {"textcolor": "1"},
        None,
        {"label": ([1], [{"x": 0.1, "y": 2, "z": -3, "id": "a", "text": "Alpha Cen"}])},
    ),
    "corners": ({}, None, {"vertex": ([4], VERTICES)}),
    "colors": (
        {},
        None,
        {"pixel": ([2, 1], [{"red": 1, "green": 2, "blue": 3}, {"red": 255, "green": 0, "blue": 128}])},
    ),
    "picture": ({"Title": "a b"}, None, {"pixel": ([1, 2], [{"grey": 258, "alpha": 0}, {"grey": 3, "alpha": 65535}])}),
    "ramp": ({"nan": [0.5, 0.5, 0.5, 0]}, None, {"color": ([1], [{"red": 0, "green": 0.1, "blue": 1, "alpha": 1}])}),
}


def stem(path):
    return path.name.split(".")[0]


def samples(*stems):
    return pytest.mark.parametrize(
        "path", [path for path in RELEASED if stem(path) in stems], ids=lambda path: path.name
    )


def rows_of(plymap, path, element):
    return [json.loads(line) for line in plymap.text("get", path, element, "--format", "jsonl").splitlines()]


def test_every_format_and_encoding_is_kept(plymap):
    infos = [json.loads(plymap.text("info", path, "--json")) for path in RELEASED]
    kinds = {(info["format"], info["encoding"], info["compression"]) for info in infos}
    assert len({kind for kind in kinds if kind[0] == "ply2"}) == 10
    assert len({kind[:2] for kind in kinds}) == 3 + 3 + 2 + 8
    # test_spatial_order.py reads the ordered ones.
    assert {stem(path) for path in RELEASED} == {*CONTENTS, "octahedron", "rows", "ordered"}
    assert {kind[2] for kind in kinds} == {None, "gzip", "bzip2", "zstd"}


@samples(*CONTENTS)
def test_values_are_as_written(plymap, path):
    meta, frames, elements = CONTENTS[stem(path)]
    assert plymap("check", path).stderr == ""
    info = json.loads(plymap.text("info", path, "--json"))
    assert {item["key"]: item["value"] for item in info["meta"]} == meta
    assert info["frames"] == frames
    assert {item["name"]: (item["shape"], rows_of(plymap, path, item["name"])) for item in info["elements"]} == elements


@samples("rows")
def test_a_stream_of_many_frames_is_as_written(plymap, path):
    """released.c reads its row index."""
    assert plymap("check", path).stderr == ""
    vertices = [f"{row // 1000}.5,{row % 3}" for row in range(150_000)]
    faces = [f'"[0,1,{"2," * (row >= 25_000 and row % 5 == 0)}{row // 10}]"' for row in range(50_000)]
    assert [plymap.text("get", path, name).split()[1:] for name in ("vertex", "face")] == [vertices, faces]


def oriented(corners, triangles):
    """The triangles by their corners' positions, whatever the order of rows and the corner that each starts at."""
    placed = [[corners[index] for index in triangle] for triangle in triangles]
    return sorted(min(triangle[turn:] + triangle[:turn] for turn in range(3)) for triangle in placed)


@samples("octahedron")
def test_a_progressive_mesh_is_as_written(plymap, path):
    octahedron = [[1.5, 0, 0], [0, 0.1, 0], [-1, 0, 0], [0, -2, 0], [0, 0, 3], [0, 0, -4]]
    sides = [[i, (i + 1) % 4, 4] for i in range(4)] + [[(i + 1) % 4, i, 5] for i in range(4)]
    corners = [[row[f"position.{axis}"] for axis in "xyz"] for row in rows_of(plymap, path, "vertex")]
    triangles = [row["vertex_indices"] for row in rows_of(plymap, path, "face")]
    assert oriented(corners, triangles) == oriented(octahedron, sides)
