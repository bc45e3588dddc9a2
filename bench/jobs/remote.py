"""What a cloud of 1.2 GB costs behind a web server, in requests, in bytes, and in time beside curl."""

import contextlib
import mmap
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import (
    BUILD,
    PLYMAP,
    ROOT,
    Report,
    Word,
    cache_dir,
    clear_cache,
    command,
    output,
    race,
    require,
    run_once,
    warn_once,
)
from inputs import CLOUD_POINTS, body_offset, cloud

sys.path.append(str(ROOT / "tests" / "remote"))
from remote_servers import Nginx, faulty, nginx

POINTS = CLOUD_POINTS
ROW_BYTES = 12
RELEASE_1_0 = "3dee566"

os.environ["no_proxy"] = "127.0.0.1"


@contextlib.contextmanager
def served() -> Iterator[tuple[Nginx, Path, str]]:
    path = cloud(POINTS)
    # A file that was written within this second takes a wait and one more request.
    time.sleep(max(path.stat().st_mtime + 2 - time.time(), 0))
    with tempfile.TemporaryDirectory() as folder, nginx(path.parent, Path(folder)) as server:
        yield server, path, f"{server.http}/{path.name}"


def job_requests(report: Report) -> None:
    with served() as (server, path, url):
        output(PLYMAP, "info", url)
        report.amount("info of a URL", len(server.requests()), "requests", 2)
        clear_cache()
        row = "vertex", POINTS * 2 // 3
        require(output(PLYMAP, "get", url, *row) == output(PLYMAP, "get", path, *row), "a row over HTTP")
        requests = server.requests()
        report.amount("one row of a URL", len(requests), "requests", 3)
        report.amount("one row of a URL, fetched", sum(size for _, size in requests) / 1e3, "KB", 512)
        output(PLYMAP, "get", url, *row)
        report.amount("one row of a URL, from a second process", len(server.requests()), "requests", 1)


def job_random_rows(report: Report) -> None:
    path = cloud(POINTS)
    rows = np.random.default_rng(3).integers(POINTS, size=2000)
    with tempfile.TemporaryDirectory() as folder, faulty() as server, path.open("rb") as file:
        server.files["/cloud.ply"] = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), '"cloud"'
        server.latency = 0.02
        url, listed, script = f"{server.url}/cloud.ply", Path(folder, "rows"), Path(folder, "curl")
        listed.write_text("\n".join(map(str, rows)))
        starts = body_offset(path) + rows * ROW_BYTES
        script.write_text("next\n".join(f"url {url}\nrange {at}-{at + ROW_BYTES - 1}\n" for at in starts))
        wanted: list[Word] = ["vertex", "--rows-from", listed]
        require(output(PLYMAP, "get", url, *wanted) == output(PLYMAP, "get", path, *wanted), "rows over HTTP")
        fetched = sum(len(exchange.body) for exchange in server.seen)
        (ours,) = race(command(PLYMAP, "get", url, *wanted, before=clear_cache), runs=3)
        theirs = run_once(command("curl", "--silent", "--fail", "--config", script))
        report.faster("2,000 random rows with 20 ms of latency", "curl, one after another", ours, theirs, 10)
        report.amount("2,000 random rows, fetched for each", fetched / len(rows) / 1e3, "KB", 64)


def job_count(report: Report) -> None:
    with served() as (_, path, url):
        count = "--where", "z > 0.5", "--count"
        require(output(PLYMAP, "query", url, *count) == output(PLYMAP, "query", path, *count), "a count over HTTP")
        copy = cache_dir().parent / "copy.ply"

        def clear() -> None:
            clear_cache()
            copy.unlink(missing_ok=True)

        ours, theirs = race(
            command(PLYMAP, "query", url, *count, before=clear),
            command("curl", "--silent", "--fail", "-o", copy, url, before=clear),
            runs=5,
        )
        clear()
        report.faster("a count over all of a URL", "curl -o FILE", ours, theirs, 0.8)


def release_1_0() -> Path | None:
    """Builds its command from the project's history."""
    folder = BUILD / "release-1.0"
    if not (folder / "build" / "plymap").exists():
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE_1_0], capture_output=True, check=False)
        if archive.returncode != 0:
            return None
        folder.mkdir(exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        output("meson", "setup", folder / "build", folder, "-Dviewer=disabled")
        output("ninja", "-C", folder / "build", "plymap")
    return folder / "build" / "plymap"


def job_local_row(report: Report) -> None:
    """Whoever opens no URL should not pay for them."""
    if not (earlier := release_1_0()):
        warn_once("SKIPPED the comparison with release 1.0, which is not in this copy's history")
        return
    row = "get", cloud(POINTS), "vertex", POINTS * 2 // 3
    ours, theirs = race(command(PLYMAP, *row), command(earlier, *row), runs=201)
    report.within("one row of a local file, as a whole command", "release 1.0", ours, theirs, 1.2)
