"""The examples in the README and in docs/ run."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import plymap
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
INCLUDES = [
    "stdio.h",
    "stdlib.h",
    "string.h",
    *(f"plymap/{path.name}" for path in (ROOT / "include" / "plymap").iterdir()),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def samples(tmp_path):
    """The files that the examples speak of."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [0.5, 1, 0], [0, 0, 1]], "f4")
    faces = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]], "i4")
    mesh = {"vertex": dict(zip("xyz", corners.T, strict=True)), "face": {"vertex_indices": faces}}
    plymap.write(tmp_path / "scan.ply", mesh)
    plymap.write(tmp_path / "scan.ply.gz", mesh, encoding="ascii")
    (tmp_path / "tiles").mkdir()
    for name in "1.ply", "2.ply":
        plymap.write(tmp_path / "tiles" / name, mesh)
    plymap.write(tmp_path / "volume.ply2", {"voxel": np.zeros((4, 50, 4), [("density", "f4")])})
    (tmp_path / "heat.cmap").write_text("2\n0 0 0 1\n1 0.5 0 1\n")
    with (tmp_path / "map.ply2").open("w") as image:
        image.write("ply\nformat binary_little_endian 2.0\nelement pixel 4400 8500\nproperty nat8 grey\nend_header\n")
        image.truncate(image.tell() + 4400 * 8500)


def test_the_program_of_the_readme_prints_the_last_vertex(shell, samples, tmp_path):
    (tmp_path / "main.c").write_text(blocks(PAGES[0], "c")[0])
    shell("cc -Wall -Werror main.c $(pkg-config --cflags --libs plymap)")
    assert shell("./a.out scan.ply.gz") == "4 vertices; the last is at 0 0 1\n"


@pages_with("c")
def test_c_examples_compile_and_whole_programs_run(page, shell, samples, tmp_path):
    for block in blocks(page, "c"):
        (tmp_path / "main.c").write_text(block)
        if "int main(" in block:
            shell("cc -Wall -Werror main.c $(pkg-config --cflags --libs plymap) && ./a.out scan.ply")
        else:
            shell(f"cc -Wall -Werror -c main.c $(pkg-config --cflags plymap) -include {' -include '.join(INCLUDES)}")


@pages_with("python")
def test_python_examples_run(page, shell, samples):
    for block in blocks(page, "python"):
        assert shell(f"{sys.executable} -W error -c {shlex.quote(block)}")


def test_commands_run(shell, samples):
    """Those that serve until Ctrl-C are left to the tests of the server."""
    lines = {line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()}
    commands = sorted(line for line in lines if re.match(r"plymap (?!view|serve)", line))
    assert len(commands) > 10
    for command in commands:
        shell(command)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
