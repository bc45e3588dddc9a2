"""Operands that repeat or may be left out, and advice that fits the file."""

import json
import os

import numpy as np
import pytest
from cli_support import MESH, numbered, ply2, save, table, write


@pytest.mark.parametrize("index", [(), ("-1",), ("1:3,::2",), (":1",), ("...,0",), ("--rows-from", "-")])
def test_get_needs_no_name_for_the_only_element(plymap, tmp_path, index):
    numbered(tmp_path / "f", 4, 3)
    assert plymap.text("get", "f", *index, input=b"5") == plymap.text("get", "f", "e", *index, input=b"5")


def test_the_name_of_an_element_wins_over_an_index(plymap, tmp_path):
    save(tmp_path / "f", table(n=np.arange(3)), "1")
    assert [plymap.text("get", "f", word) for word in "12"] == ["n\n0\n1\n2\n", "n\n2\n"]
    assert 'no element "e"; the file has 1' in plymap("get", "f", "e", status=2).stderr
    assert 'no element "2"' in plymap("get", "f", "2", "0", status=2).stderr


def test_info_describes_each_file_and_goes_on_after_a_bad_one(plymap, mesh, frames):
    texts = [plymap.text("info", name) for name in (mesh, frames)]
    assert plymap.text("info", mesh, frames) == "\n".join(texts)
    done = plymap("info", "gone", mesh, "lost", frames, status=1)
    assert done.stdout.decode() == "\n".join(texts)
    assert ["gone" in line for line in done.stderr.splitlines()] == [True, False]


def test_info_of_several_files_is_one_json_list(plymap, mesh, frames):
    wanted = [{"file": name} | json.loads(plymap.text("info", name, "--json")) for name in (mesh, frames)]
    assert json.loads(plymap.text("info", "--json", "gone", mesh, frames, "lost", status=1)) == wanted
    assert json.loads(plymap.text("info", "--json", "gone", "lost", status=1)) == []
    assert "file" not in json.loads(plymap.text("info", "--json", mesh))


def test_check_gives_a_verdict_on_each_file(plymap, tmp_path, mesh, frames):
    write(tmp_path / "cut.ply", MESH[:-12])
    assert plymap.text("check", *[mesh] * 5) == "mesh.ply: ok\n" * 5
    done = plymap("check", mesh, "cut.ply", "-", frames, status=1, input=MESH.encode())
    assert done.stdout.decode() == "mesh.ply: ok\nstdin: ok\nframes.pcache: ok\n"
    assert done.stderr.startswith("plymap: error: cut.ply: ")


def test_several_files_end_with_the_output(plymap, mesh):
    with open("/dev/full", "wb") as full:
        assert plymap("info", mesh, mesh, stdout=full, status=1).stderr.count("cannot write") == 1
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        assert plymap("check", mesh, "gone", stdout=closed).stderr == ""


@pytest.mark.parametrize(
    ("shape", "properties", "advice"),
    [
        ("0 2 2", ["real32 u", "real32 v", "real32 w"], "found by index"),
        ("0", ["nat32 id", "string:nat32 text"], "takes three numbers, and it has id, text"),
        ("0", ["array:1:nat8:int32 vertex_indices", "nat8 red", "nat8 green", "nat8 blue"], "belong to its vertices"),
        ("0", ["string:nat8 name", "real32 east", "real32 north", "real32 up"], "--position names three of"),
    ],
)
def test_position_is_advised_only_where_it_can_help(plymap, tmp_path, shape, properties, advice):
    ply2(tmp_path / "f", [f"element e {shape}", *(f"property {each}" for each in properties)], b"")
    for line in "query f --box 0,0,0,1,1,1", "index f --spatial":
        said = plymap(*line.split(), status=2).stderr
        assert advice in said
        assert ("--position" in said) == ("--position" in advice)
