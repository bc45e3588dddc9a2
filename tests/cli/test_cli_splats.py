"""The commands that need positions unpack packed splats by themselves, and the others only when asked."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import plyfile
import pytest

COUNT = 600
RANGES = [f"{end}_{stem}{axis}" for stem in ("", "scale_") for end in ("min", "max") for axis in "xyz"]
WORDS = ["packed_position", "packed_rotation", "packed_scale", "packed_color"]


@pytest.fixture(autouse=True)
def scene(tmp_path: Path) -> None:
    """The x of a splat is its row number, and its packed colour is too."""
    chunks = np.zeros(3, [(name, "f4") for name in RANGES])
    chunks["min_x"] = [0, 256, 512]
    chunks["max_x"] = chunks["min_x"] + 2047
    splats = np.zeros(COUNT, [(name, "u4") for name in WORDS])
    splats["packed_position"] = np.arange(COUNT) % 256 << 21
    splats["packed_color"] = np.arange(COUNT)
    elements = [plyfile.PlyElement.describe(chunks, "chunk"), plyfile.PlyElement.describe(splats, "vertex")]
    plyfile.PlyData(elements).write(tmp_path / "a.compressed.ply")


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["--count"], ["600"]),
        (["--box", "299.5,-1,-1,301.5,1,1", "-p", "x"], ["x", "300", "301"]),
        (["vertex", "--near", "513.1,0,0", "--nearest", "1", "-p", "x"], ["x", "513"]),
        (["vertex", "--where", "packed_color < 7", "--count"], ["7"]),
        (["vertex", "--where", "x == 400", "-p", "packed_color"], ["packed_color", "400"]),
        (["vertex", "--limit", "1"], [",".join(WORDS), "0,0,0,0"]),
        (["vertex", "--unpack", "--where", "x == 400", "-p", "x"], ["x", "400"]),
        (["chunk", "--count"], ["3"]),
    ],
)
def test_a_query_is_about_the_splats_unless_it_names_an_element_and_no_place(
    plymap: Any, tmp_path: Path, arguments: list[str], printed: list[str]
) -> None:
    assert plymap.text("query", "a.compressed.ply", *arguments).split() == printed
    piped = (tmp_path / "a.compressed.ply").read_bytes()
    assert plymap.text("query", "-", *arguments, input=piped).split() == printed


def test_only_unpack_makes_an_ordinary_splat_file(plymap: Any, tmp_path: Path) -> None:
    elements = json.loads(plymap.text("info", "a.compressed.ply", "--json"))["elements"]
    assert [element["name"] for element in elements] == ["chunk", "vertex"]
    assert plymap("convert", "--unpack", "a.compressed.ply", "b.ply").stderr == ""
    (vertex,) = plyfile.PlyData.read(tmp_path / "b.ply").elements
    assert vertex["x"].tolist() == list(range(COUNT))
    assert vertex.data.dtype.names[3:] == (
        *(f"f_dc_{i}" for i in range(3)),
        "opacity",
        *(f"scale_{i}" for i in range(3)),
        *(f"rot_{i}" for i in range(4)),
    )


def test_the_octree_holds_the_splats(plymap: Any) -> None:
    plymap("index", "--spatial", "a.compressed.ply")
    plymap("convert", "--spatial-order", "a.compressed.ply", "b.ply")
    assert sorted(map(int, plymap.text("get", "b.ply", "vertex", "-p", "x").split()[1:])) == list(range(COUNT))


def test_writing_warns_of_what_splats_lose(plymap: Any) -> None:
    lost = 'cannot be read without element "chunk"'
    assert lost in plymap("get", "a.compressed.ply", "vertex", "300:", "-o", "b.ply").stderr
    assert lost in plymap("query", "a.compressed.ply", "vertex", "--where", "x > 5", "-o", "b.ply").stderr
    for flags in ["--unpack"], ["--drop", "chunk"], ["-p", "packed_color"]:
        assert plymap("get", "a.compressed.ply", "vertex", "300:", "-o", "b.ply", *flags).stderr == ""
    assert "not their rotations" in plymap("convert", "a.compressed.ply", "b.ply", "--unpack", "--left-handed").stderr
