"""Datasets and pictures whose files lie in S3 or behind HTTP."""

import json
import signal
import time

import distributed
import numpy as np
import plymap as package
import pytest
from plymap import dask as package_dask
from remote_files import cloud, publish

ROWS = 20_000


@pytest.fixture(scope="module")
def tiles(moto):
    """In tile i, y counts up from 100,000 i."""
    moto.put("tiles/notes.txt", b"Not a tile.")
    moto.put("tiles/old/t[1].ply", cloud(5))
    return [moto.put(f"tiles/t{i}.ply", cloud(ROWS, 100_000 * i)) for i in (1, 2, 10)]


def test_a_prefix_and_a_glob_list_their_objects_in_natural_order(plymap, s3, tiles):
    def count(source):
        return int(plymap.text("query", source, "--count"))

    for source in "s3://survey/tiles/", "s3://survey/tiles":
        done = plymap("query", source, "--where", "x == 0", "--file-column", "file", "-p", "file")
        assert done.stdout.decode().split() == ["file", *tiles]
        assert "left out (2 in all, first s3://survey/tiles/notes.txt)" in done.stderr
    assert count("s3://survey/tiles") == 3 * ROWS
    assert count("s3://survey/tiles/t?.ply") == 2 * ROWS
    assert count("s3://survey/til*/**/*.ply") == 3 * ROWS + 5
    assert count("s3://survey/tiles/old/t[1].ply") == 5
    assert "404" in plymap("info", "s3://survey/nothing", status=1).stderr


def test_an_object_that_is_replaced_gives_a_new_dataset(plymap, s3):
    for rows in 10, 11:
        s3.put("changing/a.ply", cloud(5))
        s3.put("changing/b.ply", cloud(rows))
        stats = json.loads(plymap.text("stats", "s3://survey/changing/", "--json"))["elements"][0]
        assert (stats["rows"], stats["properties"][0]["maximum"]) == (5 + rows, rows - 1)


def test_a_cluster_of_processes_computes_a_mean_over_tiles(s3, tiles, tmp_path):
    y = package_dask.array(package.open_dataset("s3://survey/tiles/t*.ply"), "y", chunks=ROWS // 2)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(local_directory=str(tmp_path), **options) as cluster,
        distributed.Client(cluster),
    ):
        assert y.mean(dtype="f8").compute() == pytest.approx((ROWS - 1) / 2 + 100_000 * 13 / 3, rel=1e-12)


def test_a_query_fetches_only_members_that_can_match_and_shows_no_secret(plymap, faulty, tmp_path):
    urls = [faulty.put(f"t{i}.ply", cloud(ROWS, 100_000 * i)) + "?signature=hidden" for i in range(4)]
    (tmp_path / "list").write_text("\n".join(urls))
    plymap("stats", "@list")
    done = plymap("query", "@list", "--where", "y == 200007", "--file-column", "file", "-p", "x,file")
    assert done.stdout.decode().split() == ["x,file", f"7,{faulty.url}/t2.ply"]
    assert f"rows: {ROWS} of" in plymap.text("query", "@list", "--where", "y * 2 == 400014", "--explain")
    assert "hidden" not in plymap.text("cache", "list") + plymap.text("info", "@list", "--json")
    del faulty.files["/t3.ply"]
    failure = plymap("info", "@list", status=1).stderr
    assert "/t3.ply" in failure
    assert "hidden" not in failure


@pytest.mark.parametrize("slow", range(3))
def test_an_interrupt_ends_the_wait_for_any_member(plymap, faulty, tmp_path, slow):
    def stall(exchange):
        if exchange.path == f"/{slow}.ply":
            exchange.cut, exchange.stalls = -1, True

    (tmp_path / "list").write_text("\n".join(faulty.put(f"{i}.ply", cloud(1)) for i in range(4)))
    faulty.fault, faulty.latency = stall, 0.05
    process = plymap.start("info", "@list")
    assert faulty.stalled.wait(30)
    time.sleep(0.2)  # until the others are open, and their threads wait too
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=20)
    assert process.returncode == -signal.SIGINT


def test_a_picture_of_an_ordered_cloud_fetches_only_its_start(plymap, nginx, tmp_path):
    points = np.random.default_rng(1).random((2, 600_000), "f4")
    columns = {"x": points[0], "y": points[1], "z": np.zeros_like(points[0])}
    package.write(tmp_path / "ground.ply", {"vertex": columns}, spatial_order=True)
    content = (tmp_path / "ground.ply").read_bytes()
    url = publish(nginx, "ground.ply", content)
    nginx.requests()
    plymap("render", url, "--size", 64, "-o", "remote.png")
    assert sum(size for _, size in nginx.requests()) < len(content) / 4
    plymap("render", "ground.ply", "--size", 64, "-o", "local.png")
    assert (tmp_path / "remote.png").read_bytes() == (tmp_path / "local.png").read_bytes()
