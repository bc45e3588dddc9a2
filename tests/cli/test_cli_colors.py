"""The options for colours, and what get and query say of a mesh."""

import pytest
from cli_support import MESH, write

TWELVE_BITS = "x,y,z,red,u,v,w\n0.5,0.5,0.5,7,4095,819,0\n"


def test_named_colours_are_scaled_and_take_the_usual_names(plymap, tmp_path):
    write(tmp_path / "in.csv", TWELVE_BITS)
    done = plymap("convert", "in.csv", "out.ply", "--compatible", "--color", "u,v,w", "--color-max", "4095")
    assert '"red" to "red_2"' in done.stderr
    assert plymap.text("get", "out.ply", "vertex", "-p", "red_2,red,green,blue").endswith("\n7,255,51,0\n")


def test_named_colours_take_the_usual_names_all_together_or_not_at_all(plymap, tmp_path):
    write(tmp_path / "in.csv", "red,u,v,w\n7,1,2,3\n")
    assert "--compatible" in plymap("convert", "in.csv", "out.ply", "--color", "u,v,w").stderr
    assert plymap.text("get", "out.ply", "vertex") == "red,u,v,w\n7,1,2,3\n"
    plymap("get", "in.csv", "point", "-p", "w,v,u", "-o", "out.pcache", "--narrow", "--color", "u,v,w")
    assert plymap.text("get", "out.pcache", "point") == "color.b,color.g,color.r\n3,2,1\n"


def test_a_type_that_the_user_declares_is_kept(plymap, tmp_path):
    write(tmp_path / "in.csv", "a,b,c\n1,2,3\n")
    assert "--compatible" in plymap("convert", "in.csv", "out.ply", "--types", "a=nat8, c = int64").stderr
    assert b"uchar a\nproperty int b\nproperty int64 c\n" in (tmp_path / "out.ply").read_bytes()


def test_one_property_named_three_times_is_a_grey(plymap, tmp_path):
    write(tmp_path / "in.csv", TWELVE_BITS)
    plymap("query", "in.csv", "-p", "x,v", "-o", "out.ply", "--compatible", "--color", "v,v,v", "--color-max", "4095")
    assert plymap.text("get", "out.ply", "vertex") == "x,v,red,green,blue\n0.5,819,51,51,51\n"


@pytest.mark.parametrize("command", [("convert", "in.csv", "out.ply"), ("serve", "in.csv")])
def test_a_colour_that_does_not_exist_is_an_error(plymap, tmp_path, command):
    write(tmp_path / "in.csv", TWELVE_BITS)
    assert 'in.csv: element "point" has no property "t"' in plymap(*command, "--color", "u,v,t", status=2).stderr


@pytest.mark.parametrize("value", ["0", "-1", "nan", "inf", "255x", ""])
def test_full_intensity_is_a_number_above_zero(plymap, value):
    assert "--color-max takes a number above 0" in plymap("info", "in.csv", "--color-max", value, status=2).stderr


def test_rows_that_are_only_printed_need_not_bring_their_mesh(plymap, tmp_path):
    write(tmp_path / "mesh.ply", MESH)
    assert plymap("get", "mesh.ply", "face").stderr == ""
    assert plymap("query", "mesh.ply", "--where", "z < 1").stderr == ""
    assert '"face"' in plymap("get", "mesh.ply", "vertex", "--to", "ply").stderr
    piped = plymap("query", "mesh.ply", "--where", "z < 1", "--row-numbers", "--to", "ply", "--encoding", "ascii")
    assert (piped.stdout.endswith(b"\n2 0 -2.25 0 30\n3 0 1 2\n"), piped.stderr) == (True, "")
