"""Messages name options as Python spells them, and say what a wrong argument should be."""

import os
import pickle
import re
from pathlib import Path

import numpy as np
import plymap
import plymap.dask
import pytest
from plymap._wording import in_python_words

CUT = b"ply\nformat ascii 1.0\nelement e 2\nproperty int v\nend_header\n1\n"


def test_errors_and_warnings_name_keywords(tmp_path):
    with pytest.raises(plymap.FormatError, match="; partial=True reads the whole rows"):
        plymap.open(CUT).check()
    with pytest.raises(plymap.FormatError, match=r'; drop=\["e.a b"\] leaves it out'):
        plymap.write(tmp_path / "a.ply", {"e": {"a b": ["text"]}})
    with pytest.raises(ValueError, match="format= takes ply2"):
        plymap.write(tmp_path / "a.what", {})
    with pytest.warns(plymap.FileWarning, match="read the file with header_row=1"):
        plymap.write(tmp_path / "a.csv", {"e": {"1": [2]}})


def test_names_and_text_from_a_file_stay_as_they_are():
    with pytest.raises(plymap.FormatError, match=r'^a --partial: .* with "\\x01 --narrow"; format= forces one'):
        plymap.open(b"\1 --narrow", name="a --partial")


def test_every_flag_of_the_library_becomes_an_option_of_its_kind():
    source = Path(__file__).parents[2] / "src"
    options = "".join(path.read_text() for path in (source / "python" / "native").iterdir())
    options = options.replace("common_only", "common")  # as open_dataset takes it
    switches = set(re.findall(r"FIELD\((\w+), '\?'\)", options))
    known = {"drop", *re.findall(r"FIELD\((\w+)", options)}
    library = [path for path in source.rglob("*.c") if path.relative_to(source).parts[0] not in ("cli", "server")]
    literals = [text for path in library for text in re.findall(r'"(?:[^"\\\n]|\\.)*"', path.read_text())]
    flags = {flag for text in literals for flag in re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*[a-z0-9]", text)}
    assert "--partial" in flags
    for flag in flags:
        name, value = in_python_words(f"f: {flag}").removeprefix("f: ").split("=")
        assert name in known
        assert value == ("True" if name in switches else ""), flag


def test_write_has_the_formats_of_the_command_line(tmp_path):
    columns = {"v": np.array([1, 2], "i2"), "name": ["a", "bc"]}
    plymap.write(tmp_path / "a.jsonl", {"e": columns})
    assert (tmp_path / "a.jsonl").read_text() == '{"v":1,"name":"a"}\n{"v":2,"name":"bc"}\n'
    plymap.write(tmp_path / "a.npy", {"e": columns})
    assert np.load(tmp_path / "a.npy").tolist() == [(1, b"a"), (2, b"bc")]


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        (lambda path, e: plymap.dask.dataframe("*.ply"), r"takes elements, such as .*glob.*, not '\*.ply'"),
        (lambda path, e: plymap.dask.dataframe([path]), "takes elements"),
        (lambda path, e: plymap.dask.dataframe(e.file), "takes elements.*, not <plymap.File"),
        (lambda path, e: plymap.dask.array(path), "takes an element"),
        (lambda path, e: e.query(box=[0, 0, 1, 1]), "box takes six numbers"),
        (lambda path, e: e.count(box="0,0,0,1,1,1"), "box takes six numbers"),
        (lambda path, e: e.read(0), "chosen by a name"),
        (lambda path, e: e.file.map_colors([1], 5), "range takes two numbers"),
        (lambda path, e: plymap.open([path]), "open takes a path.*, not list"),
        (lambda path, e: plymap.open(path, position="x,y,z"), "position takes a list of three names"),
        (lambda path, e: plymap.open(path, threads="2"), "threads takes a whole number"),
        (lambda path, e: plymap.open(path, separator="tab"), "separator takes one ASCII character"),
        (lambda path, e: plymap.write(path, e[:]), "mapping from names to rows"),
        (lambda path, e: plymap.write(path, {"e": {"x": [1], "y": 2}}), "property 'y': .* for each row, not one int"),
        (lambda path, e: plymap.write(path, {"e": {"x": "text"}}), "for each row, not one str"),
        (lambda path, e: plymap.write(path, {"e": {0: [1]}}), "a name must be a string"),
        (lambda path, e: plymap.write(path, {}, meta={"m": None}), "the metadata 'm': .*no type"),
    ],
)
def test_a_wrong_argument_is_told_what_is_wanted(tmp_path, call, wanted):
    (tmp_path / "a.csv").write_text("x,y,z\n1,2,3\n")
    with pytest.raises((TypeError, ValueError), match=wanted):
        call(tmp_path / "a.csv", plymap.open(tmp_path / "a.csv")["point"])


def test_a_path_may_be_bytes(tmp_path):
    (tmp_path / "a.csv").touch()
    (entry,) = os.scandir(os.fsencode(tmp_path))
    with pytest.warns(plymap.FileWarning, match=f"^{re.escape(str(tmp_path))}/a.csv: "):
        plymap.write(entry, {"point": {"age": [7]}}, comments=["lost"])
    element = pickle.loads(pickle.dumps(plymap.open(entry)["point"]))
    assert plymap.dask.dataframe(element, "age").compute()["age"].tolist() == [7]
