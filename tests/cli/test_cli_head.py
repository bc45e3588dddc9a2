"""The head command, and what commands leave in the cache when they need few rows."""

import gzip
import json
import time

import numpy as np
import pytest
from cli_support import numbered

HEADER = "ply\nformat ascii 1.0\nelement vertex {0}\nproperty int x\nproperty int y\nelement face {0}\n"
HEADER += "property list uchar int vertex_indices\nend_header\n"


def test_head_shows_the_first_rows_of_the_first_element(plymap, mesh):
    assert plymap.text("head", mesh) == plymap.text("get", mesh, "vertex", ":")
    assert plymap.text("head", mesh, "face", "-n", "1") == plymap.text("get", mesh, "face", ":1")
    assert plymap.text("head", mesh, "-n0", "-p", "x") == "x\n"
    assert 'no element "edge"' in plymap("head", mesh, "edge", status=2).stderr


def test_head_takes_ten_rows_whatever_the_shape(plymap, tmp_path):
    numbered(tmp_path / "f", 4, 3)
    assert plymap.text("head", "f").splitlines() == plymap.text("get", "f").splitlines()[:11]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_head_of_a_table_has_the_types_of_its_rows_and_reads_no_further(plymap, tmp_path, cache_dir, pack):
    rows = "".join(f"{n},{n},{n},{n}\n" for n in range(30000))
    (tmp_path / "t").write_bytes(pack(f'x,y,z,id\n{rows}1,2,3,a\n"never closed\n'.encode()))
    done = plymap("head", "t", "-n", "2", "--format", "jsonl")
    assert [json.loads(line)["id"] for line in done.stdout.splitlines()] == [0, 1]
    assert (done.stderr, list(cache_dir.glob("*"))) == ("", [])


@pytest.mark.parametrize("pack", [bytes, lambda text: gzip.compress(text, 1)])
def test_a_few_rows_take_little_room_and_index_takes_all(plymap, tmp_path, cache_dir, pack):
    values = np.random.default_rng(1).integers(0, 200_000, (200_000, 3)).tolist()
    text = HEADER.format(len(values)) + "".join(f"{a} {b}\n" for a, b, _ in values)
    text += "".join(f"3 {a} {b} {c}\n" for a, b, c in values)
    (tmp_path / "m").write_bytes(pack(text.encode()))
    time.sleep(0.03)

    def listed():
        return json.loads(plymap.text("cache", "list", "--json"))

    assert json.loads(plymap.text("get", "m", "face", "-1", "--format", "jsonl")) == {"vertex_indices": values[-1]}
    taken = sum(entry.stat().st_blocks * 512 for entry in cache_dir.glob("*.sparse"))
    (rows,) = cache_dir.glob("*-rows.sparse")
    assert 0 < rows.stat().st_blocks * 512 < len(values) * 21 / 10
    assert str(taken) in json.dumps(listed())
    plymap("index", "m")
    assert not list(cache_dir.glob("*.sparse"))
    assert sum(entry.stat().st_size for entry in cache_dir.glob("*")) > len(values) * 21
