"""Building the octree, and serving its points."""

import json
import random
import statistics
import struct
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import inputs
import numpy as np
from harness import (
    PLYMAP,
    Report,
    Timing,
    cache_dir,
    clear_cache,
    command,
    output,
    private_bytes,
    program,
    python,
    race,
    require,
    run_once,
)
from numpy.typing import NDArray

RECORD = 12  # the bytes of a served point that has only a position
LINK = 2  # the kind of a record in the hierarchy that leads to another chunk

# 21 bits an axis, as plymap's keys have, in pieces that stay in the processor's cache.
MORTON = """
def morton(points):
    low, high = [np.array([end(points[:, axis]) for axis in range(3)]) for end in (np.min, np.max)]
    scale = np.float32((2**21 - 1) / (high - low).max())
    steps = [(32, 0x1F00000000FFFF), (16, 0x1F0000FF0000FF), (8, 0x100F00F00F00F00F), (4, 0x10C30C30C30C30C3),
             (2, 0x1249249249249249)]
    codes = np.zeros(len(points), np.uint64)
    for first in range(0, len(points), 16384):
        for axis in range(3):
            bits = ((points[first : first + 16384, axis] - low[axis]) * scale).astype(np.uint64)
            for shift, mask in steps:
                bits |= bits << np.uint64(shift)
                bits &= np.uint64(mask)
            codes[first : first + 16384] |= bits << np.uint64(axis)
    return codes
"""


def mapped_points(path: Path, count: int) -> NDArray[np.float32]:
    return np.asarray(np.memmap(path, "<f4", "r", inputs.body_offset(path), (count, 3)))


def listed_rows(path: Path, count: int) -> NDArray[np.int64]:
    return np.frombuffer(output(program("octree-rows"), path, count), np.int64)


@contextmanager
def serving(path: Path | str) -> Iterator[tuple[int, int]]:
    """Gives the port and the process of a server."""
    with subprocess.Popen([PLYMAP, "serve", path], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield int(server.stdout.readline().strip("/\n").split(":")[2]), server.pid
        finally:
            server.terminate()


def fetch(connection: HTTPConnection, route: str, first: int = 0, size: int = 0) -> bytes:
    connection.request("GET", route, headers={"Range": f"bytes={first}-{first + size - 1}"} if size else {})
    return connection.getresponse().read()


def first_points(port: int, count: int) -> tuple[dict[str, Any], list[bytes]]:
    """As a viewer starts: the metadata, the hierarchy, and then a request for each node, from the root on."""
    connection = HTTPConnection("127.0.0.1", port)
    metadata = json.loads(fetch(connection, "/potree/metadata.json"))
    end = count * RECORD
    chunks = [(0, metadata["hierarchy"]["firstChunkSize"])]
    ranges: list[tuple[int, int]] = []
    while chunks and sum(size for _, size in ranges) < end:
        hierarchy = b"".join(fetch(connection, "/potree/hierarchy.bin", *chunk) for chunk in chunks)
        records = list(struct.iter_unpack("<BBIqq", hierarchy))
        chunks = [(first, size) for kind, _, _, first, size in records if kind == LINK]
        ranges += [(first, size) for kind, _, _, first, size in records if kind != LINK and first < end and size > 0]
    nodes = [fetch(connection, "/potree/octree.bin", at, min(size, end - at)) for at, size in sorted(ranges)]
    connection.close()
    return metadata, nodes


def require_points(metadata: dict[str, Any], served: bytes, expected: NDArray[np.float32]) -> None:
    positions = np.frombuffer(served, "<i4").reshape(-1, 3) * metadata["scale"] + metadata["offset"]
    require(np.abs(positions - expected).max() <= metadata["scale"][0] / 2, "served points")


def job_octree(report: Report) -> None:
    path, count = inputs.cloud(), inputs.CLOUD_POINTS
    [ours] = race(command(PLYMAP, "index", "--spatial", path, before=clear_cache), runs=3)
    mapping = f"points = np.asarray(np.memmap({str(path)!r}, '<f4', 'r', {inputs.body_offset(path)}, ({count}, 3)))"
    theirs = run_once(python(f"import numpy as np\n{MORTON}\n{mapping}", "np.argsort(morton(points))"))
    report.faster("octree of 100 million points", "NumPy, Morton codes and argsort", ours, theirs, 1)
    report.amount("octree, speed", count / ours.seconds / 1e6, "million points a second")
    report.amount("octree, heap", ours.heap_bytes / 1e6, "MB", 1000)
    stored = sum(entry.stat().st_size for entry in cache_dir().rglob("*") if entry.is_file())
    report.amount("octree, size", stored / count, "bytes a point", 6)
    seen = np.zeros(count, bool)
    seen[listed_rows(path, count)] = True
    require(seen.all(), "the octree's rows")


def job_first_million(report: Report) -> None:
    path, count = inputs.cloud(), 1_000_000
    rows = listed_rows(path, count)
    records = mapped_points(path, inputs.CLOUD_POINTS).view(f"V{RECORD}").ravel()  # NumPy's fastest way to gather
    ours, theirs = [], []
    with serving(path) as (port, _):
        for _ in range(12):
            start = time.perf_counter()
            metadata, nodes = first_points(port, count)
            middle = time.perf_counter()
            gathered = records.take(rows)
            ours.append(middle - start)
            theirs.append(time.perf_counter() - middle)
    require_points(metadata, b"".join(nodes), gathered.view("<f4").reshape(-1, 3))
    warm = Timing(ours[1:]), Timing(theirs[1:])
    report.within("first million points over HTTP", "NumPy, gather from a warm mapping", *warm, 2)
    report.within("the same from a new server", "NumPy, from a new mapping", Timing(ours[:1]), Timing(theirs[:1]))


def job_soak(report: Report, clients: int = 64, seconds: int = 30) -> None:
    """Each client asks for random ranges of points and rows, and now and then connects anew."""
    path, count = inputs.mesh(), inputs.SIDE**2
    points = mapped_points(path, count)

    def run_client(seed: int) -> tuple[int, int]:
        choose = random.Random(seed).randrange
        connection = HTTPConnection("127.0.0.1", port)
        replies = wrong = 0
        while time.monotonic() < end:
            first, row, size = choose(len(whole)), choose(count), 1 + choose(1 << choose(21))
            wrong += fetch(connection, "/potree/octree.bin", first, size) != whole[first : first + size]
            stop = min(row + size // RECORD, count)
            wrong += fetch(connection, f"/rows/vertex/{row}:{stop}?format=raw") != points[row:stop].tobytes()
            replies += 2
            if choose(20) == 0:
                connection.close()
        connection.close()
        return replies, wrong

    with serving(path) as (port, pid), ThreadPoolExecutor(clients) as pool:
        metadata, _ = first_points(port, 1)
        whole = fetch(HTTPConnection("127.0.0.1", port), "/potree/octree.bin")
        require_points(metadata, whole, points[listed_rows(path, count)])
        end = time.monotonic() + seconds
        results = pool.map(run_client, range(clients))
        heaps = []
        while time.monotonic() < end:
            heaps.append(private_bytes(pid))
            time.sleep(0.1)
        replies, wrong = np.sum(list(results), axis=0)
    third = len(heaps) // 3
    job = f"{clients} clients for {seconds} s"
    report.amount(f"{job}, replies", replies / 1000, "thousand")
    report.amount(f"{job}, wrong replies", wrong, "replies", 0)
    report.amount(f"{job}, peak heap", max(heaps) / 1e6, "MB")
    growth = statistics.median(heaps[-third:]) / statistics.median(heaps[third:-third])
    report.amount(f"{job}, heap in the last third", growth, "times that in the second", 1.1)
