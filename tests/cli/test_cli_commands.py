"""The commands other than get, and the options that they pass to the library."""

import gzip
import json
import os
import signal
import struct
import time
import urllib.request

import numpy as np
import plyfile
import pytest
from cli_support import MESH, csv_rows, jsonl, npy, ply2, save, table, text_cloud, write


def test_info_shows_the_header(plymap, tmp_path):
    lines = ["type image", "comment a\x1bb", "meta real64 gamma 2.2", "element pixel 1000 2", "property nat8 grey"]
    ply2(tmp_path / "f", [*lines, "property int16 z"], bytes(6000))
    assert plymap.text("info", "f").splitlines() == [
        "f: ply2 2.0, binary_little_endian",
        "type: image",
        "comment: a\\x1bb",
        "meta: gamma = 2.2 (real64)",
        "",
        "element pixel: 1,000 x 2 = 2,000 rows",
        "  grey  nat8",
        "  z     int16",
    ]


def test_info_as_json_decodes_nothing(plymap, tmp_path):
    lines = ["type mesh text", 'comment "hi"', "meta array:2:nat8:int8 grid 1 2 3 -4", "meta string:nat8 by 2 me"]
    lines += ["compress gzip", "element face 6", "property array:1:nat8:int32 vertex_indices"]
    ply2(tmp_path / "f", lines, gzip.compress(b"no rows at all"), "ascii")
    assert json.loads(plymap.text("info", "f", "--json")) == {
        "format": "ply2",
        "version": "2.0",
        "encoding": "ascii",
        "compression": "gzip",
        "types": ["mesh", "text"],
        "comments": ['"hi"'],
        "meta": [
            {"key": "grid", "type": "array:2:nat8:int8", "value": [[3, -4]]},
            {"key": "by", "type": "string:nat8", "value": "me"},
        ],
        "frames": None,
        "elements": [
            {"name": "face", "shape": [6], "properties": [{"name": "vertex_indices", "type": "array:1:nat8:int32"}]}
        ],
    }


def test_info_lists_frames(plymap, frames):
    assert json.loads(plymap.text("info", frames, "--json"))["frames"] == [2, 0, 3]
    assert "3 frames" in plymap.text("info", frames)


def test_check_tells_sound_from_doubtful_and_damaged(plymap, tmp_path, mesh):
    done = plymap("check", mesh)
    assert (done.stdout, done.stderr) == (b"mesh.ply: ok\n", "")
    write(tmp_path / "cut.ply", MESH[:-10])
    done = plymap("check", "cut.ply", status=1)
    assert done.stderr.startswith("plymap: error: cut.ply: ")
    assert not done.stdout
    done = plymap("check", "cut.ply", "--partial")
    assert done.stderr.startswith("plymap: warning: cut.ply: ")
    assert done.stdout == b"cut.ply: readable, with 1 warning\n"


def test_get_prints_warnings_but_nothing_of_a_damaged_element(plymap, tmp_path):
    write(tmp_path / "f", MESH.replace("1.5", "1,5"))
    assert plymap("get", "f", "vertex").stderr.count("plymap: warning: f: ") == 1
    write(tmp_path / "f", MESH.replace("240", "256"))
    for kind in ["table", "csv", "npy"]:
        assert not plymap("get", "f", "vertex", "--format", kind, status=1).stdout


def test_a_message_escapes_the_names_in_it(plymap):
    message = plymap("info", os.fsdecode(b"no\x1b\xff"), status=1).stderr
    assert message[:-1].isprintable()
    assert "No such file" in message


def test_a_dash_reads_standard_input(plymap):
    assert csv_rows(plymap("get", "-", "vertex", 1, "-p", "x", input=gzip.compress(MESH.encode())))[1] == ["1.5"]
    assert plymap.text("info", "-", "--name", "a.speck", input=b"1 2 3\n").startswith("a.speck: speck")
    assert plymap("info", "-", input=b"", status=1).stderr.startswith("plymap: error: stdin: ")


@pytest.mark.parametrize(
    ("content", "flags", "row"),
    [
        (b"a|b\n1|2\n", "--separator |", {"a": 1, "b": 2}),
        (b"a,c\tb\n1\t2\n", "--separator tab", {"a,c": 1, "b": 2}),
        (b"a;b\n1.234;2,5\n", "--decimal ,", {"a": 1234, "b": 2.5}),
        (b"a,b\n7,8\n1,2\n", "--header-row 2", {"7": 1, "8": 2}),
        (b"a,b\n", "--header-row none", {"x": "a", "y": "b"}),
        ("ж,b\n1,2\n".encode("koi8-r"), "--charset KOI8-R", {"ж": 1, "b": 2}),
        (b"1 2 3\n", "--format-in speck --threads 1", {"x": 1, "y": 2, "z": 3, "comment": ""}),
    ],
)
def test_reading_options_reach_the_library(plymap, tmp_path, content, flags, row):
    write(tmp_path / "f.csv", content)
    assert jsonl(plymap("get", "f.csv", "point", "--format", "jsonl", *flags.split())) == [row]


def test_real128_may_be_read_as_x87(plymap, tmp_path):
    ply2(tmp_path / "f", ["element e 1", "property real128 v"], struct.pack("<QQ", 3 << 62, 16383))
    assert jsonl(plymap("get", "f", "e", "--format", "jsonl", "--real128-x87")) == [{"v": 1.5}]


def test_splits_give_a_coarser_mesh(plymap, tmp_path):
    corners = ["1 0 0", "-1 0 0", "0 1 0", "0 -1 0", "0 0 1", "0 0 -1"]
    faces = ["3 " + " ".join(face) for face in ["024", "214", "134", "304", "205", "125", "315", "035"]]
    lines = ["element vertex 6", *(f"property real32 {axis}" for axis in "xyz"), "element face 8"]
    ply2(
        tmp_path / "f",
        [*lines, "property array:1:nat8:nat32 vertex_indices"],
        "\n".join(corners + faces).encode(),
        "ascii",
    )
    plymap("convert", "f", "f.3pb")
    counts = [
        int(plymap.text("query", "f.3pb", "vertex", "--count", *more))
        for more in (["--splits", 0], ["--splits", 1], [])
    ]
    assert counts[0] + 1 == counts[1] <= counts[2] == 6


@pytest.mark.parametrize("limit", ["header-bytes", "elements", "properties", "decoded-bytes"])
def test_a_limit_refuses_and_names_its_flag(plymap, mesh, limit):
    assert f"--max-{limit}" in plymap("check", mesh, f"--max-{limit}", 1, status=1).stderr
    plymap("check", mesh, f"--max-{limit}", "1k")


def test_sizes_count_in_powers_of_1024(plymap, tmp_path):
    write(tmp_path / "f.csv", "a,b\n1," + "x" * (2**20 - 9000) + "\n")
    plymap("check", "f.csv", "--max-line-bytes", "1M")
    assert "--max-line-bytes" in plymap("check", "f.csv", "--max-line-bytes", "1000K", status=1).stderr


@pytest.fixture
def cloud(tmp_path):
    rng = np.random.default_rng(5)
    rows = table(**{axis: rng.random(150_000, "f4") for axis in "xyz"}, id=rng.integers(2**62, 2**63, 150_000))
    rows["z"][::100] = np.nan
    save(tmp_path / "f", rows)
    return rows


def test_stats_agree_with_numpy(plymap, cloud):
    (element,) = json.loads(plymap.text("stats", "f", "--json"))["elements"]
    assert (element["name"], element["rows"]) == ("e", len(cloud))
    for found, name in zip(element["properties"], cloud.dtype.names, strict=True):
        values = cloud[name][~np.isnan(cloud[name])]
        assert (found["name"], found["count"], found["missing"]) == (name, len(values), len(cloud) - len(values))
        assert np.array([found["minimum"], found["maximum"]], values.dtype).tolist() == [values.min(), values.max()]
        assert [found["mean"], found["deviation"]] == pytest.approx([values.mean(dtype="f8"), values.std(dtype="f8")])


def test_stats_show_lengths_and_figures_that_do_not_exist(plymap, tmp_path, mesh):
    assert plymap.text("stats", mesh, "face").splitlines() == [
        "element face: 2 rows",
        "  property             count  missing  minimum  maximum  mean  deviation",
        "  len(vertex_indices)      2        0        3        4   3.5        0.5",
    ]
    assert [e["properties"][0]["of"] for e in json.loads(plymap.text("stats", mesh, "--json"))["elements"]] == [
        "values",
        "lengths",
    ]
    save(tmp_path / "f", table(v=np.array([np.nan])))
    assert plymap.text("stats", "f").split()[-7:] == ["v", "0", "1", "-", "-", "-", "-"]
    assert json.loads(plymap.text("stats", "f", "--json"))["elements"][0]["properties"][0]["mean"] is None


def test_query_agrees_with_numpy_with_and_without_indexes(plymap, cloud):
    where = ["--where", "x > 0.25 and not z < 0.1"]
    wanted = np.flatnonzero((cloud["x"] > 0.25) & ~(cloud["z"] < 0.1))
    inside = (cloud["x"] <= 0.5) & (cloud["y"] <= 0.25) & (cloud["z"] >= 0.75)
    for _ in range(2):
        found = npy(plymap("query", "f", *where, "--format", "npy", "--row-numbers", "-p", "id"))
        assert np.array_equal(found["row"], wanted)
        assert np.array_equal(found["id"], cloud["id"][wanted])
        assert plymap.text("query", "f", "--box", "-1,-inf,0.75,0.5,0.25,1", "--count") == f"{inside.sum()}\n"
        assert "not finite (1500 in all)" in plymap("index", "f", "--stats", "--spatial").stderr


def test_query_limits_frames_and_positions(plymap, tmp_path, mesh, frames):
    assert csv_rows(plymap("query", mesh, "--where", "red > 10", "--limit", 2, "-p", "red")) == [
        ["red"],
        ["20"],
        ["30"],
    ]
    assert plymap.text("query", mesh, "--limit", 0, "--count") == "0\n"
    assert plymap.text("query", frames, "--frame", 2, "--where", "position.x < 14", "--count") == "2\n"
    assert plymap.text("query", mesh, "--position", "red,y,z", "--box", "15,-9,0,35,9,0", "--count") == "2\n"
    plymap("query", mesh, "face", "--where", "len(vertex_indices) > 3", "-o", "part.ply")
    assert [list(row[0]) for row in plyfile.PlyData.read(tmp_path / "part.ply")["face"]] == [[0, 1, 2, 3]]


def test_query_prefers_the_element_with_positions(plymap, tmp_path):
    lines = ["element a 2", "property int8 v", "element b 1", *(f"property int8 {axis}" for axis in "xyz")]
    ply2(tmp_path / "f", lines, bytes(5))
    assert plymap.text("query", "f", "--count") == "1\n"


def test_the_caret_stands_under_the_mistake(plymap, mesh):
    *_, expression, caret = plymap("query", mesh, "--where", "x > 1 and rde < 2", status=2).stderr.splitlines()
    assert expression[caret.index("^") :].startswith("rde")


@pytest.mark.parametrize(
    ("encoding", "order"), [("ascii", "="), ("binary_little_endian", "<"), ("binary_big_endian", ">")]
)
def test_convert_writes_what_plyfile_reads(plymap, tmp_path, mesh, encoding, order):
    plymap("convert", mesh, "out", "--to", "ply", "--encoding", encoding, "--compress", "gzip")
    found = plyfile.PlyData.read(write(tmp_path / "plain", gzip.decompress((tmp_path / "out").read_bytes())))
    assert found.byte_order == order
    assert found["vertex"].data.tolist() == plyfile.PlyData.read(tmp_path / mesh)["vertex"].data.tolist()


@pytest.mark.parametrize(
    ("lines", "flag"),
    [
        (["element e 1", "property int64 v"], "--narrow"),
        (["element e 1 1", "property real64 v"], "--flatten"),
        (["meta array:2:nat8:int8 grid 1 1 7", "element e 1", "property real64 v"], "--drop-meta"),
    ],
)
def test_convert_names_the_flag_that_lets_it_lose_something(plymap, tmp_path, lines, flag):
    ply2(tmp_path / "f", lines, bytes(8))
    assert flag in plymap("convert", "f", "out.pcache", status=1).stderr
    assert not (tmp_path / "out.pcache").exists()
    plymap("convert", "f", "out.pcache", flag)


def test_convert_drops_renames_and_mirrors_on_request(plymap, mesh):
    def last_point(*flags):
        drops = ["--drop", "face", "--drop", "vertex.red"]
        converted = plymap("convert", mesh, "-", "--to", "pcache", *drops, *flags).stdout
        return jsonl(plymap("get", "-", "point", -1, "--format", "jsonl", input=converted))[0]

    assert last_point("--left-handed") == {"position.x": 0.1, "position.y": 0.5, "position.z": -100}
    assert last_point("--keep-names") == {"x": 0.1, "y": 0.5, "z": 100}


def cached(plymap, *flags):
    return json.loads(plymap.text("cache", "list", "--json", *flags))


def test_index_fills_the_cache_and_clear_empties_it(plymap, tmp_path):
    source = text_cloud(tmp_path / "f")
    sizes = []
    for flags in [[], ["--stats"], ["--spatial"]]:
        assert plymap.text("index", "f", *flags) == ""
        (item,) = cached(plymap)
        sizes.append(item["size"])
    assert item["source"] == str(source)
    assert 480_000 <= sizes[0] <= sizes[1] < sizes[2]
    assert abs(item["last_use"] - time.time()) < 3600
    assert plymap.text("cache", "list").splitlines()[1].endswith(f"  {source}")
    plymap("cache", "clear")
    assert (cached(plymap), plymap.text("cache", "list")) == ([], "")


def test_cache_options_move_bound_and_bypass_it(plymap, tmp_path):
    for name in "ab":
        text_cloud(tmp_path / name)
    plymap("index", "a", "--no-cache")
    plymap("index", "a", "--cache-dir", "other")
    assert (len(cached(plymap)), len(cached(plymap, "--cache-dir", "other"))) == (0, 1)
    plymap("index", "b", "--cache-dir", "other", "--max-cache-bytes", "700K")
    assert [item["source"][-1] for item in cached(plymap, "--cache-dir", "other")] == ["b"]


@pytest.mark.parametrize("repair", [["check", "f"], ["index", "f", "--verify-cache"]])
def test_a_second_run_reads_the_entry_and_check_verifies_it(plymap, tmp_path, cache_dir, repair):
    """A value that is planted in the entry shows that the text was not decoded again."""
    text_cloud(tmp_path / "f")
    get = ["get", "f", "vertex", 23456, "-p", "x", "--format", "jsonl"]
    assert jsonl(plymap(*get)) == [{"x": 23456}]
    entry = max((path for path in cache_dir.rglob("*") if path.is_file()), key=lambda path: path.stat().st_size)
    before = entry.stat()
    with entry.open("r+b") as file:
        file.seek(file.read().index(struct.pack("<3f", 23456, 23456 % 7, 0.5)))
        file.write(struct.pack("<f", -1))
    os.utime(entry, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert jsonl(plymap(*get)) == [{"x": -1}]
    plymap(*repair)
    assert jsonl(plymap(*get)) == [{"x": 23456}]


def test_index_spatial_needs_positions_or_an_image(plymap, tmp_path):
    save(tmp_path / "f", table(grey=np.zeros((20, 20), "u1")))
    plymap("index", "f", "--spatial")
    save(tmp_path / "f", table(grey=np.zeros(20, "u1")))
    assert "--position" in plymap("index", "f", "--spatial", status=2).stderr


def test_serve_prints_its_address_and_stops_on_ctrl_c(plymap, mesh):
    with plymap.start("serve", mesh, "--allow-origin", "http://localhost:5173") as server:
        try:
            url = server.stdout.readline().decode().strip()
            assert url.startswith("http://127.0.0.1:")
            request = urllib.request.Request(url + "info", headers={"Origin": "http://localhost:5173"})
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                assert response.headers["Access-Control-Allow-Origin"] == "http://localhost:5173"
                assert json.load(response)["format"] == "ply"
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0


def test_view_starts_the_browser_or_says_that_the_page_is_not_built(plymap, tmp_path, mesh, monkeypatch):
    """A build without Node.js has no page."""
    write(tmp_path / "browser", '#!/bin/sh\necho "opened $1"\n').chmod(0o700)
    monkeypatch.setenv("BROWSER", str(tmp_path / "browser"))
    with plymap.start("view", mesh) as server:
        try:
            url, message = server.stdout.readline(), server.stderr.readline()
        finally:
            server.send_signal(signal.SIGINT)
    assert message == b"opened " + url if url else b"without its page" in message


@pytest.mark.parametrize("encoding", ["binary_little_endian", "binary_big_endian"])
def test_convert_finds_a_face_past_the_vertices_in_either_byte_order(plymap, tmp_path, encoding):
    header = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nelement face 1\n"
    header += "property list uchar int vertex_indices\nend_header\n1\n2\n3\n"
    (tmp_path / "good.ply").write_text(header + "3 0 1 2\n")
    (tmp_path / "bad.ply").write_text(header + f"3 0 0 {1 << 24}\n")  # 1, with its bytes swapped
    assert plymap("convert", "good.ply", "out.ply", "--encoding", encoding).stderr == ""
    assert "16,777,216" in plymap("convert", "bad.ply", "out.ply", "--encoding", encoding).stderr
