"""The flags of query that search in space."""

import pytest

GRID = 6
TRIANGLE = "POLYGON((0 0, 2 0, 0 2, 0 0))"


@pytest.fixture
def mesh(tmp_path):
    """Row x + GRID * y lies at (x, y, 0), and each square of the grid is a face."""
    vertices = [f"{x} {y} 0\n" for y in range(GRID) for x in range(GRID)]
    corners = [x + GRID * y for y in range(GRID - 1) for x in range(GRID - 1)]
    faces = [f"4 {a} {a + 1} {a + 1 + GRID} {a + GRID}\n" for a in corners]
    header = f"ply\nformat ascii 1.0\nelement vertex {len(vertices)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    (tmp_path / "mesh.ply").write_text("".join([header, *vertices, *faces]))
    return "mesh.ply"


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        (["--near", "1,1,0", "--nearest", 4], [7, 1, 6, 8]),
        (["--near", "-1,0,0", "--radius", 2], [0, 6, 1]),
        (["--near", "5,5,0", "--radius", 1, "--nearest", 99], [35, 29, 34]),
        (["--near", "1,1,0", "--radius", 0, "--nearest", 3], [7]),
        (["--near", "1,1,0", "--nearest", 0], []),
        (["--near", "1,1,0", "--nearest", 2, "--where", "x in (3, 4)"], [9, 3]),
        (["--polygon", TRIANGLE], [0, 1, 2, 6, 7, 12]),
        (["--polygon", TRIANGLE, "--box", "1,0,0,9,9,0", "--limit", 2], [1, 2]),
        (["--thin", 3], [0, 3, 18, 21]),
        (["--thin", 3, "--where", "row > 0"], [1, 3, 18, 21]),
        (["--sample", 4], [0, 4, 24, 28]),
        (["--sample", 0], []),
    ],
)
def test_flags_choose_these_rows(plymap, mesh, flags, rows):
    lines = plymap.text("query", mesh, *flags, "--row-numbers").splitlines()[1:]
    assert [int(line.split(",")[0]) for line in lines] == rows
    assert int(plymap.text("query", mesh, *flags, "--count")) == len(rows)


def test_a_mesh_cut_out_around_a_point_keeps_its_faces(plymap, mesh):
    plymap("query", mesh, "--near", "2.6,2.7,0", "--nearest", 4, "-o", "part.ply")
    assert plymap.text("get", "part.ply", "vertex", "-p", "x,y").split() == ["x,y", "2,2", "3,2", "2,3", "3,3"]
    assert "[0,1,3,2]" in plymap.text("get", "part.ply", "face")


def test_explain_prints_the_plan_and_writes_nothing(plymap, mesh, tmp_path):
    shown = plymap.text("query", mesh, "--where", "x > 1", "--explain", "-o", "part.ply")
    assert shown == "plan: scan\nrows: 36 of 36\nbytes: 432\n"
    assert not (tmp_path / "part.ply").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--near", "0,0,0"], "needs --nearest K or --radius R"),
        (["--radius", 1], "--radius needs --near"),
        (["--near", "0,0", "--nearest", 1], "takes the numbers X,Y,Z"),
        (["--near", "0,0,inf", "--nearest", 1], "its z is not"),
        (["--near", "0,0,0", "--radius", -1], "at least 0"),
        (["--near", "0,0,0", "--radius", "far"], "takes a number"),
        (["--thin", 0], "a number above 0"),
        (["--polygon", "POLYGON((0 0, 1 0, 0 1))"], "polygon, column 23: this ring is not closed"),
        (["face", "--thin", 1], "position"),
    ],
)
def test_mistakes_are_bad_usage(plymap, mesh, flags, cause):
    assert cause in plymap("query", mesh, *flags, status=2).stderr
