"""Every command writes every format through one way out, and convert has the formats of get."""

import gzip
import json
import os
import re

import numpy as np
import pytest
from cli_support import ply2, save, table, write
from PIL import Image

FORMATS = "ply2 ply pcache 3pb 3pj speck label cmap table csv jsonl npy raw png".split()  # noqa: SIM905
COLUMNS = {"label": "x y z text", "cmap": "red green blue", "png": "grey"}


def line_for(command, kind, folder):
    """A command line that lacks only its output, on a file that the format holds."""
    names = COLUMNS.get(kind, "x y z").split()
    lines = [f"property {'string:nat8' if name == 'text' else 'nat8'} {name}" for name in names]
    body = " ".join("1 a" if name == "text" else "7" for name in names).encode()
    ply2(folder / "f", [f"element vertex 1{' 1' * (kind == 'png')}", *lines], body, "ascii")
    return [command, "f", "--to", kind, *{"convert": [], "get": ["vertex", "-o"], "query": ["-o"]}[command]]


every_output = pytest.mark.parametrize(
    ("command", "kind"),
    [(each, kind) for each in ("convert", "get", "query") for kind in FORMATS if (each, kind) != ("query", "png")],
)


def test_these_are_all_the_formats_that_are_written(plymap):
    assert re.search(r"are written:(.*?)\n\n", plymap.text("--help"), re.DOTALL)[1].split() == FORMATS


@every_output
def test_a_redirected_stdout_is_appended_to(plymap, tmp_path, command, kind):
    line = line_for(command, kind, tmp_path)
    log = write(tmp_path / "log", "old\n")
    with log.open("ab") as stdout:
        plymap(*line, "/dev/stdout", stdout=stdout)
    assert log.read_bytes() == b"old\n" + plymap(*line, "-").stdout != b"old\n"


@every_output
def test_a_read_only_file_is_refused(plymap, tmp_path, command, kind):
    write(tmp_path / "kept", "old").chmod(0o444)
    assert (
        "kept: cannot write: Permission denied" in plymap(*line_for(command, kind, tmp_path), "kept", status=1).stderr
    )
    assert (tmp_path / "kept").read_text() == "old"


@pytest.mark.parametrize("name", ["/dev/stdout", "//dev/./stdout", "/dev/fd/1", "/proc/self/fd/1", "link"])
def test_any_name_for_stdout_shares_its_offset(plymap, tmp_path, mesh, name):
    (tmp_path / "link").symlink_to(os.path.relpath("/dev/stdout", tmp_path))
    with (tmp_path / "log").open("wb", buffering=0) as stdout:
        stdout.write(b"before\n")
        plymap("get", mesh, "vertex", 1, "-p", "x", "--format", "jsonl", "-o", name, stdout=stdout)
        stdout.write(b"after\n")
    assert (tmp_path / "log").read_text() == 'before\n{"x":1.5}\nafter\n'


def test_convert_writes_json_lines_and_numpy_files(plymap, tmp_path, mesh):
    assert "--drop face" in plymap("convert", mesh, "a.jsonl", status=1).stderr
    assert "comments" in plymap("convert", mesh, "a.jsonl.gz", "--drop", "face").stderr
    lines = gzip.decompress((tmp_path / "a.jsonl.gz").read_bytes()).splitlines()
    assert [json.loads(line) for line in lines][1::2] == [
        {"x": 1.5, "y": 0, "z": 0, "red": 20},
        {"x": 0.1, "y": 0.5, "z": 100, "red": 240},
    ]
    plymap("convert", mesh, "a.npy", "--drop", "face")
    assert np.load(tmp_path / "a.npy")["red"].tolist() == [10, 20, 30, 240]


def test_convert_keeps_an_image_in_npy_and_png(plymap, tmp_path):
    pixels = np.random.default_rng(1).integers(0, 256, (30, 20, 3), "u1")
    save(tmp_path / "f", rows := table(blue=pixels[..., 2], red=pixels[..., 0], green=pixels[..., 1]))
    plymap("convert", "f", "a.npy")
    assert np.array_equal(np.load(tmp_path / "a.npy"), rows)
    plymap("convert", "f", "a.png")
    assert np.array_equal(Image.open(tmp_path / "a.png"), pixels)
    save(tmp_path / "f", table(grey=np.zeros((2, 2), "f4")))
    assert "`plymap get` draws" in plymap("convert", "f", "b.png", status=1).stderr


def test_rows_without_properties_are_empty_objects(plymap, tmp_path):
    ply2(tmp_path / "f", ["element e 2"], b"")
    assert plymap.text("get", "f", "e", "--format", "jsonl") == "{}\n{}\n"
