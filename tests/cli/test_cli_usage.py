"""Parsing, help, the manual page and completion."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cli_support import FRAMES, MESH, on_terminal, save, table, write

COMMANDS = [
    "info",
    "head",
    "get",
    "check",
    "stats",
    "query",
    "convert",
    "merge",
    "render",
    "index",
    "cache",
    "serve",
    "view",
]
ROOT = Path(__file__).parents[2]


def flags_of(plymap, command):
    return set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", plymap.text(command, "--help"), re.MULTILINE))


def flags_of_manual(executable):
    manual = (executable.parent / "src/cli/plymap.1").read_text().replace("\\-", "-")
    return set(re.findall(r"\\fB\\&(--[\w-]+)", manual))


def complete(executable, *words):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _plymap; echo "${COMPREPLY[@]}"'
    command = ["bash", "-c", script, executable.parent / "src/cli/plymap.bash", "plymap", *words]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_version_is_that_of_the_project(plymap):
    version = re.search(r"  version: '(.*)'", (ROOT / "meson.build").read_text())[1]
    assert plymap.text("--version") == f"plymap {version}\n"


def test_overview_lists_the_commands(plymap):
    overview = plymap.text("--help")
    assert re.findall(r"^  (?!plymap)([a-z]+) ", overview, re.MULTILINE) == COMMANDS
    assert plymap.text("help") == plymap.text("-h") == plymap(status=2).stderr == overview
    assert plymap.text("help", "get") == plymap.text("get", "--help") != overview


def test_help_manual_completion_and_reference_have_the_same_flags(plymap, executable):
    flags = {"--version"}
    for command in COMMANDS:
        flags |= (own := flags_of(plymap, command))
        assert set(complete(executable, command, "--")) == own
    assert flags_of_manual(executable) == flags
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]+", (ROOT / "docs/cli.md").read_text())) == flags


def test_messages_of_the_library_name_only_flags_that_exist(executable):
    named = set()
    for source in (ROOT / "src").rglob("*.c"):
        for literal in re.findall(r'"(?:[^"\\\n]|\\.)*"', source.read_text()):
            named |= set(re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*[a-z0-9]", literal))
    assert "--partial" in named
    assert named <= flags_of_manual(executable)


@pytest.mark.parametrize(
    ("words", "offers"),
    [
        (["c"], ["check", "convert", "cache"]),
        (["cache", ""], ["list", "clear"]),
        (["get", "--format", "j"], ["jsonl"]),
        (["get", "--format", "=", "n"], ["npy"]),
        (["get", "-o", ""], []),
        (["get", ""], []),
    ],
)
def test_completion_offers_commands_and_choices(executable, words, offers):
    assert complete(executable, *words) == offers


@pytest.mark.parametrize("command", COMMANDS[:-2])
def test_the_examples_in_help_work(plymap, tmp_path, command):
    for name in ["scan.ply", "text.ply", "cut.ply"]:
        write(tmp_path / name, MESH)
    plymap("convert", "scan.ply", "scan.ply.gz")
    (tmp_path / "tiles").mkdir()
    write(tmp_path / "tiles/1.ply", MESH)
    write(tmp_path / "picked.txt", "1\n")
    write(tmp_path / "heat.cmap", "2\n0 0 0 1\n1 0 0 1\n")
    write(tmp_path / "sparks.pcache", FRAMES.replace("elements", "elements" + " 0" * 10))
    save(tmp_path / "volume.ply2", table(density=np.zeros((41, 2, 2), "f4")), "voxel")
    with save(tmp_path / "map.ply2", table(grey=np.zeros((1, 1), "u1")), "pixel").open("r+b") as image:
        header = image.read().replace(b"pixel 1 1", b"pixel 5000 9000")
        image.seek(0)
        image.truncate(image.write(header) - 1 + 5000 * 9000)
    examples = re.findall(r"^  plymap (.*)", plymap.text(command, "--help"), re.MULTILINE)
    assert len(examples) >= 2
    for example in examples:
        plymap(*shlex.split(example))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gte", 'unknown command "gte"; did you mean get?'),
        ("mesh.ply", "did you mean plymap info mesh.ply?"),
        ("--json info mesh.ply", "--json goes after the command"),
        ("--", "no command"),
        ("info", "info needs FILE"),
        ("convert mesh.ply", "convert needs IN OUT"),
        ("index mesh.ply more", 'unexpected "more"'),
        ("info mesh.ply --jsno", "did you mean --json?"),
        ("info mesh.ply -z", "unknown option -z"),
        ("info mesh.ply --limit 1", "info takes no option --limit"),
        ("info mesh.ply --json=yes", "--json takes no value"),
        ("info mesh.ply --threads", "--threads needs a value"),
        ("info mesh.ply --threads -1", 'from 0 to 4096, not "-1"'),
        ("info mesh.ply --max-elements 0", "a number above 0"),
        ("info mesh.ply --max-elements 1KB", "a number above 0"),
        ("info mesh.ply --max-elements 16777216T", "a number above 0"),
        ("info mesh.ply --position x,y", "three names"),
        ("info mesh.ply --position x,,z", "three names"),
        ("info mesh.ply --separator ab", "one ASCII character"),
        ("info mesh.ply --header-row 0", "a line number from 1, or none"),
        ("info mesh.ply --format-in laz", "one of ply2 ply pcache"),
        ("render mesh.ply -o out.jpg", "end the name in .png"),
        ("serve mesh.ply --port 65536", "from 0 to 65535"),
        ("cache purge", 'list or clear, not "purge"'),
        ("get mesh.ply -o out.csv", "has vertex, face"),
        ("get mesh.ply 0:2", "get needs an ELEMENT"),
        ("get mesh.ply vertex x,y", "properties go after -p"),
        ("get mesh.ply vertex -o out.json", "--format takes table, jsonl"),
        ("query mesh.ply x>0", "goes after --where"),
        ("get mesh.ply edge -o out.csv", "vertex"),
        ("get mesh.ply vertex -p x,w -o out.csv", "red"),
        ("get mesh.ply vertex -p x,x -o out.csv", "twice"),
        ("get mesh.ply vertex -p x -p y -o out.csv", "--properties is given twice"),
        ("get mesh.ply vertex 4 -o out.npy", 'index 4 is out of range: element "vertex" has shape [4]'),
        ("get mesh.ply vertex -5 -o out.ply", "out of range"),
        ("get mesh.ply vertex 99999999999999999999999", "out of range"),
        ("get mesh.ply vertex 1,1", "too many dimensions"),
        ("get mesh.ply vertex ::0", "a step of 0"),
        ("get mesh.ply vertex 1:2:3:4", "is not an index"),
        ("get mesh.ply vertex 1.5", "is not an index"),
        ("get mesh.ply vertex ...,...", "is not an index"),
        ("get mesh.ply vertex 1 --rows-from list", "not both"),
        ("get - vertex --rows-from -", "both the file and the row numbers"),
        ("get mesh.ply vertex --frame 0 -o out.csv", "frame"),
        ("get mesh.ply vertex --format js", "one of table csv jsonl"),
        ("get mesh.ply vertex --format csv --to ply -o out", "not both"),
        ("get mesh.ply vertex -o out.xyz", "--to"),
        ("get mesh.ply vertex --range 0,1 -o out.csv", "--range is for PNG output"),
        ("get mesh.ply vertex --compress gzip -o out.npy", "--compress does not apply to npy"),
        ("get mesh.ply vertex -p x,y -o out.png", "one property"),
        ("get mesh.ply vertex --format raw -o mesh.ply", "is the input"),
        ("query mesh.ply --box 0,0,0,1,1 -o out.csv", "X0,Y0,Z0,X1,Y1,Z1"),
        ("query mesh.ply --box 0,0,0,1,1,nan", "X0,Y0,Z0,X1,Y1,Z1"),
        ("query mesh.ply --where x> -o out.ply", "^"),
        ("query mesh.ply --count -o out.csv", "--output does not apply"),
        ("query mesh.ply -o out.png", "use get"),
        ("stats mesh.ply edge", "vertex"),
        ("convert mesh.ply -", "--to FORMAT"),
        ("convert mesh.ply mesh.ply", "mesh.ply"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(plymap, tmp_path, mesh, line, message):
    done = plymap(*line.split(), status=2, input=MESH.encode())
    assert done.stderr.startswith("plymap: error: ")
    assert message in done.stderr
    assert not done.stdout
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(mesh, MESH)]


def test_flags_may_be_joined_to_their_values_and_stand_anywhere(plymap, tmp_path):
    write(tmp_path / "-m.ply", MESH)
    assert plymap.text("get", "-pred", "--format=jsonl", "--", "-m.ply", "vertex", "-1") == '{"red":240}\n'
    assert plymap.text("get", "./-m.ply", "-p", "red", "vertex", "--format", "jsonl", "-1:") == '{"red":240}\n'


def test_a_terminal_is_neither_read_as_a_file_nor_sent_bytes(plymap, mesh):
    assert "pipe a file" in on_terminal(plymap, "info", "-", streams=("stdin", "stderr"), status=2)
    assert "not for a terminal" in on_terminal(plymap, "get", mesh, "vertex", "--format", "raw", status=2)
    assert "not for a terminal" in on_terminal(plymap, "convert", mesh, "-", "--to", "ply", status=2)
