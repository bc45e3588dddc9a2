"""An ordered file on a server: how little of it a box fetches, and ordering one that does not fit the cache."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[1] / "remote"))
import remote_servers

pytestmark = pytest.mark.skipif(not remote_servers.NGINX, reason="nginx is not installed")

COUNT = 1_500_000


@pytest.fixture
def server(plymap: Any, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[remote_servers.Nginx]:
    for name in filter(remote_servers.is_steering, list(os.environ)):
        monkeypatch.delenv(name)
    points = np.random.default_rng(1).random((COUNT, 3), np.float32)
    properties = "".join(f"property float {axis}\n" for axis in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {COUNT}\n{properties}end_header\n"
    (tmp_path / "cloud.ply").write_bytes(header.encode() + points.tobytes())
    plymap("convert", "cloud.ply", "ordered.ply", "--spatial-order")
    (tmp_path / "nginx").mkdir()
    with remote_servers.nginx(tmp_path, tmp_path / "nginx") as running:
        yield running


def test_a_small_box_fetches_little(plymap: Any, server: remote_servers.Nginx) -> None:
    def rows(source: str) -> list[str]:
        return sorted(plymap.text("query", source, "--box", "0.3,0.3,0.3,0.33,0.33,0.33").splitlines())

    assert len(rows("cloud.ply")) > 10
    assert rows(f"{server.http}/ordered.ply") == rows("cloud.ply")
    assert sum(size for _, size in server.requests()) < (server.root / "ordered.ply").stat().st_size / 20


def test_a_source_that_does_not_fit_the_cache_gets_the_same_order(plymap: Any, server: remote_servers.Nginx) -> None:
    plymap("convert", f"{server.http}/cloud.ply", "again.ply", "--spatial-order", "--max-cache-bytes", "2M")
    assert (server.root / "again.ply").read_bytes() == (server.root / "ordered.ply").read_bytes()
