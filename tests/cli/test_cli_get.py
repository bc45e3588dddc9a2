"""Which rows get chooses, and how each format prints them."""

import json
import random
import struct

import numpy as np
import plyfile
import pytest
from cli_support import csv_rows, jsonl, npy, numbered, on_terminal, ply2, save, strings, table, write

HOSTILE = 'a\x1b[2J\x00\x7f\x9b\u202e\n\t"\\,é😀'


def random_term(rng, length):
    if rng.random() < 0.25:
        at = rng.randrange(-length, length)
        return str(at), at
    bounds = [rng.choice([None, rng.randint(-length - 2, length + 2)]) for _ in range(2)]
    bounds.append(rng.choice([None, 1, 2, 3, -1, -2, -5, 10**20, -(10**20)]))
    return ":".join("" if bound is None else str(bound) for bound in bounds), slice(*bounds)


@pytest.mark.parametrize("shape", [(11,), (5, 7), (3, 4, 5)])
def test_random_indexes_agree_with_numpy(plymap, tmp_path, shape):
    rows = numbered(tmp_path / "f", *shape)
    rng = random.Random(len(shape))
    for _ in range(20):
        head = rng.randint(0, len(shape))
        tail = rng.randint(0, len(shape) - head)
        terms = [random_term(rng, length) for length in shape[:head]]
        if tail or not head:
            terms += [("...", ...), *(random_term(rng, length) for length in shape[len(shape) - tail :])]
        text = ", ".join(term[0] for term in terms)
        wanted = rows["n"][tuple(term[1] for term in terms)]
        found = npy(plymap("get", "f", "e", text, "--format", "npy", "--row-numbers"))
        assert found.shape == wanted.shape, text
        assert found["n"].tolist() == found["row"].tolist() == wanted.tolist(), text


@pytest.mark.parametrize("shape", [(400_000,), (3, 150_000), (700, 600), (5, 300, 301)])
def test_a_box_of_many_batches_comes_in_order(plymap, tmp_path, shape):
    rows = numbered(tmp_path / "f", *shape)
    found = npy(plymap("get", "f", "e", "...,::-2", "--format", "npy", "--row-numbers"))
    assert np.array_equal(found["n"], rows["n"][..., ::-2])
    assert np.array_equal(found["row"], found["n"])


@pytest.fixture
def scalars(tmp_path):
    """Random bits of every type that NumPy has, with the extremes."""
    rng = np.random.default_rng(1)
    columns = {}
    for code in ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]:
        column = np.frombuffer(rng.bytes(200 * int(code[1])), code).copy()
        column[:3] = [np.inf, -np.inf, np.nan] if code[0] == "f" else [np.iinfo(code).min, np.iinfo(code).max, 0]
        columns[code] = column
    save(tmp_path / "f", rows := table(**columns))
    return rows


READERS = {
    "jsonl": lambda done: [list(json.loads(line, parse_float=str).values()) for line in done.stdout.splitlines()],
    "csv": lambda done: csv_rows(done)[1:],
    "table": lambda done: [line.split() for line in done.stdout.decode().splitlines()[1:]],
}


@pytest.mark.parametrize("kind", READERS)
def test_text_formats_read_back_as_the_same_values(plymap, scalars, kind):
    cells = READERS[kind](plymap("get", "f", "e", "--format", kind))
    for name, column in zip(scalars.dtype.names, zip(*cells, strict=True), strict=True):
        values = [float(cell) if name[0] == "f" else int(cell) for cell in column]
        assert np.array_equal(np.array(values, name), scalars[name], equal_nan=True), name


def test_binary_formats_keep_every_bit(plymap, scalars):
    assert plymap("get", "f", "e", "--format", "raw").stdout == scalars.tobytes()
    done = plymap("get", "f", "e", "--format", "npy")
    assert npy(done).dtype == scalars.dtype
    assert npy(done).tobytes() == scalars.tobytes()
    assert (len(done.stdout) - scalars.nbytes) % 64 == 0


def test_json_has_short_reals_and_words_for_those_that_are_not_finite(plymap, tmp_path):
    save(tmp_path / "f", table(v=np.array([0.1, np.nan, np.inf, -np.inf], "f4")))
    assert plymap.text("get", "f", "e", "--format", "jsonl") == '{"v":0.1}\n{"v":"nan"}\n{"v":"inf"}\n{"v":"-inf"}\n'


def test_128_bit_integers_have_all_their_digits(plymap, tmp_path):
    ply2(tmp_path / "f", ["element e 1", "property int128 v"], str(-(2**127)).encode(), "ascii")
    assert jsonl(plymap("get", "f", "e", "--format", "jsonl")) == [{"v": -(2**127)}]
    assert npy(plymap("get", "f", "e", "--format", "npy")).tobytes() == (2**127).to_bytes(16, "little")


def test_raw_is_little_endian_with_each_shape_before_its_items(plymap, tmp_path):
    lines = ["element e 1", "property array:2:nat16:int32 a", "property string:nat8 s", "property int16 v"]
    values = (2, 1, 7, -8, 2, b"hi", 300)
    ply2(tmp_path / "f", lines, struct.pack(">2H2iB2sh", *values), "binary_big_endian")
    assert plymap("get", "f", "e", "--format", "raw").stdout == struct.pack("<2H2iB2sh", *values)


def test_arrays_are_nested_lists(plymap, tmp_path):
    ply2(tmp_path / "f", ["element e 3", "property array:2:nat8:real32 a"], b"2 2 1 2 3 nan\n2 0\n0 3\n", "ascii")
    wanted = [[[1, 2], [3, "nan"]], [[], []], []]
    assert [row["a"] for row in jsonl(plymap("get", "f", "e", "--format", "jsonl"))] == wanted
    assert [json.loads(row[0]) for row in csv_rows(plymap("get", "f", "e"))[1:]] == wanted


def test_npy_holds_even_arrays_and_pads_strings(plymap, tmp_path):
    lines = ["element e 2", "property array:2:nat8:int16 a", "property string:nat8 größe"]
    ply2(tmp_path / "f", lines, b"1 2 5 6 1 a\n1 2 7 8 3 b c\n", "ascii")
    found = npy(plymap("get", "f", "e", "--format", "npy", "--rows-from", "-", input=b"0\n1\n0\n"))
    assert found["a"].tolist() == [[[5, 6]], [[7, 8]], [[5, 6]]]
    assert found["größe"].tolist() == [b"a", b"b c", b"a"]


def test_npy_refuses_uneven_arrays(plymap, tmp_path, mesh):
    assert "--format jsonl" in plymap("get", mesh, "face", "-o", "out.npy", status=1).stderr
    assert not (tmp_path / "out.npy").exists()


def test_npy_takes_more_properties_than_a_short_header_holds(plymap, tmp_path):
    save(tmp_path / "f", rows := table(**{f"p{i}": np.array([i], "u2") for i in range(5000)}))
    assert npy(plymap("get", "f", "e", "--format", "npy")) == rows


def test_long_and_short_strings_cross_batches(plymap, tmp_path):
    rng = random.Random(2)
    texts = [str(i) * rng.choice([0, 1, 50, 3000]) for i in range(1000)]
    texts[500] = "x" * 3_000_000
    strings(tmp_path / "f", [text.encode() for text in texts])
    assert [row["text"] for row in jsonl(plymap("get", "f", "e", "::-1", "--format", "jsonl"))] == texts[::-1]


@pytest.mark.parametrize(("name_length", "threads"), [(4, 1), (4, 5), (600, 4)])
def test_threads_print_the_same_lines_and_count_the_same_strings(plymap, tmp_path, name_length, threads):
    """With the long name, a thread's share does not fit its buffer."""
    texts = [b"%d" % i if i % 1000 else b"\xff" for i in range(40_000)]
    strings(tmp_path / "f", texts, name := "t" * name_length)
    wanted = "".join(f'{{"{name}":{json.dumps(text.decode(errors="replace"))}}}\n' for text in texts).encode()
    done = plymap("get", "f", "e", "--format", "jsonl", "--threads", threads)
    assert [done.stdout == wanted, "(40 in all)" in done.stderr] == [True, True]


def test_hostile_text_survives_json_and_csv(plymap, tmp_path):
    strings(tmp_path / "f", [HOSTILE.encode()], 'q"\\')
    done = plymap("get", "f", "e", "--format", "jsonl")
    assert jsonl(done) == [{'q"\\': HOSTILE}]
    assert done.stdout.decode()[:-1].isprintable()
    strings(tmp_path / "f", [HOSTILE.replace("\0", "").encode()])
    assert csv_rows(plymap("get", "f", "e")) == [["text"], [HOSTILE.replace("\0", "")]]


@pytest.mark.parametrize("kind", ["table", "csv", "jsonl"])
def test_control_characters_never_reach_a_terminal(plymap, tmp_path, kind):
    strings(tmp_path / "f", [HOSTILE.encode()])
    shown = on_terminal(plymap, "get", "f", "e", "--format", kind)
    assert "é😀" in shown
    assert not set(shown) & set("\x1b\x00\x7f\x9b")


@pytest.mark.parametrize(
    "bad", [b"\xff", b"\xc0\x80", b"\xed\xa0\x80", b"\xf4\x90\x80\x80", b"\xe2\x82", b"\xe0\x80\x80"]
)
def test_output_is_utf8_whatever_the_file_holds(plymap, tmp_path, bad):
    strings(tmp_path / "f", [b"a" + bad])
    done = plymap("get", "f", "e", "--format", "jsonl")
    assert jsonl(done) == [{"text": "a" + "\ufffd" * len(bad)}]
    assert "plymap: warning: f: strings that are not UTF-8" in done.stderr
    assert plymap.text("get", "f", "e", "--format", "table") == "text\na" + repr(bad)[2:-1] + "\n"
    assert plymap.text("get", "f", "e").startswith("text")


def test_formulas_are_inert_unless_verbatim(plymap, tmp_path):
    strings(tmp_path / "f", [b"=1+1"])
    done = plymap("get", "f", "e")
    assert csv_rows(done)[1] == ["'=1+1"]
    assert "--verbatim" in done.stderr
    done = plymap("get", "f", "e", "--verbatim")
    assert (csv_rows(done)[1], done.stderr) == (["=1+1"], "")


def test_a_terminal_gets_an_aligned_table_and_a_pipe_gets_csv(plymap, tmp_path):
    lines = ["element e 3", "property string:nat8 name", "property array:1:nat8:real32 list", "property real32 v"]
    ply2(tmp_path / "f", lines, "9 日本語 0 1.5\n2 é 2 1 inf -100\n0  1 3 7\n".encode(), "ascii")
    assert on_terminal(plymap, "get", "f", "e").splitlines() == [
        "name    list          v",
        "日本語  []          1.5",
        'é       [1,"inf"]  -100',
        "        [3]           7",
    ]
    assert csv_rows(plymap("get", "f", "e", "1", "-p", "v,name")) == [["v", "name"], ["-100", "é"]]


@pytest.mark.parametrize(("kind", "wanted"), [("table", ["x"]), ("csv", ["x"]), ("jsonl", []), ("raw", [])])
def test_no_rows_leave_only_the_names(plymap, mesh, kind, wanted):
    assert plymap.text("get", mesh, "vertex", "2:2", "-p", "x", "--format", kind).split() == wanted


def test_names_with_commas_and_a_property_called_row_stay_apart(plymap, tmp_path):
    ply2(tmp_path / "f", ["element e 1", "property int8 a,b", "property int8 row"], b"5 6", "ascii")
    assert jsonl(plymap("get", "f", "e", "-p", "a,b", "--format", "jsonl")) == [{"a,b": 5}]
    assert csv_rows(plymap("get", "f", "e", "--row-numbers")) == [["row_2", "a,b", "row"], ["0", "5", "6"]]


@pytest.mark.parametrize("kind", ["npy", "csv"])
def test_rows_from_keeps_order_and_repeats(plymap, tmp_path, kind):
    numbered(tmp_path / "f", 40, 25)
    picks = np.random.default_rng(3).integers(-1000, 1000, 70_000)
    write(tmp_path / "list", "\ufeff\r\n" + "\r\n ".join(map(str, picks)))
    done = plymap("get", "f", "e", "--rows-from", "list", "--format", kind)
    found = npy(done)["n"] if kind == "npy" else np.array(done.stdout.split()[1:], int)
    assert np.array_equal(found, picks % 1000)


@pytest.mark.parametrize("line", [b"4", b"-5", b"1 2", b"x", b"1.0", b"1\0", b"0" * 100 + b"1"])
def test_rows_from_names_the_bad_line(plymap, tmp_path, mesh, line):
    done = plymap("get", mesh, "vertex", "--rows-from", "-", "-o", "out.jsonl", input=b"0\n" + line, status=2)
    assert "stdin: line 2: " in done.stderr
    assert not (tmp_path / "out.jsonl").exists()


def test_index_and_rows_from_count_within_a_frame(plymap, frames):
    def xs(*arguments, **options):
        return npy(plymap("get", frames, "point", "--format", "npy", *arguments, **options))["position.x"].tolist()

    assert xs("--frame", 0) == [10, 11]
    assert xs("--frame", 1) == []
    assert xs("--frame", 2, "::-1") == [14, 13, 12]
    assert xs("--frame", 2, "--rows-from", "-", input=b"0\n-1\n") == [12, 14]
    assert "has shape [2]" in plymap("get", frames, "point", 2, "--frame", 0, status=2).stderr
    plymap("get", frames, "point", "--frame", 3, status=2)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.csv", "csv"), ("a.JSONL", "jsonl"), ("a.npy", "npy"), ("a.raw", "raw"), ("a.bin", "raw"), ("a.txt", "table")],
)
def test_the_extension_picks_the_format(plymap, tmp_path, mesh, name, kind):
    assert plymap("get", mesh, "vertex", "-o", name).stdout == b""
    assert (tmp_path / name).read_bytes() == plymap("get", mesh, "vertex", "--format", kind, "-o", "-").stdout
    assert {path.name for path in tmp_path.iterdir()} == {mesh, name}


def test_rows_can_be_written_as_a_file_format(plymap, tmp_path, mesh):
    plymap("get", mesh, "vertex", "::-2", "-p", "red,x", "-o", "part.ply")
    assert plyfile.PlyData.read(tmp_path / "part.ply")["vertex"].data.tolist() == [(240, np.float32(0.1)), (20, 1.5)]
    numbered(tmp_path / "f", 5, 7)
    tile = plymap("get", "f", "e", "1:3,4:", "--to", "ply2", "--encoding", "ascii").stdout
    assert b"element e 2 3\n" in tile
    assert tile.split(b"end_header")[1].split() == b"11 12 13 18 19 20".split()
