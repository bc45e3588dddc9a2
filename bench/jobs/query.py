"""Counts, statistics and boxes over 100 million points, as whole commands."""

import json
import math
import os
from pathlib import Path
from typing import BinaryIO

import inputs
import numpy as np
from harness import (
    PLYMAP,
    Contender,
    Report,
    Timing,
    cache_dir,
    clear_cache,
    command,
    evict,
    output,
    program,
    python,
    race,
    require,
)

WHERE = "x > 0.25 and z < 0.5"
MOST_HEAP_MB = 64


def warm(path: Path, in_small_pages: bool = False) -> Path:
    """Reads a file into the page cache anew. How it got there decides the size of its pages, and so a scan's faults."""
    evict(path)
    with path.open("rb", buffering=0) as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM if in_small_pages else os.POSIX_FADV_NORMAL)
        buffer = bytearray(1 << 22)
        while file.readinto(buffer):
            pass
    return path


def on_mapping(path: Path, statement: str) -> Contender:
    """NumPy, with the columns x, y and z of a new mapping."""
    mapping = f"x, y, z = np.memmap({str(path)!r}, '<f4', 'r', {inputs.body_offset(path)}).reshape(-1, 3).T"
    return python("import numpy as np", f"{mapping}\n{statement}")


def first_number(contender: Contender) -> int:
    return int(output(*contender.words).split()[0])


def report_heap(report: Report, job: str, *timings: Timing) -> None:
    report.amount(f"heap of {job}", max(timing.heap_bytes for timing in timings) / 1e6, "MB", MOST_HEAP_MB)


def bare_pass(path: Path) -> Contender:
    return command(program("bare_pass"), path, len(os.sched_getaffinity(0)))


def job_count(report: Report) -> None:
    path = warm(inputs.cloud())
    ours = command(PLYMAP, "query", path, "--where", WHERE, "--count")
    theirs = on_mapping(path, "print(np.count_nonzero((x > 0.25) & (z < 0.5)))")
    require(first_number(ours) == first_number(theirs), "count")
    counted, passed, alone, masked = race(ours, bare_pass(path), command(*ours.words, "--threads", 1), theirs, runs=15)
    report.faster(f"count {WHERE}", "NumPy on a mapping", counted, masked, 4)
    report.within(f"count {WHERE}", "a bare pass", counted, passed, 1.2)
    report.faster(f"count {WHERE}, one thread", "NumPy on a mapping", alone, masked)
    report_heap(report, "a count", counted)
    warm(path, in_small_pages=True)
    counted, passed, masked = race(ours, bare_pass(path), theirs, runs=9)
    report.faster(f"count {WHERE}, in small pages", "NumPy on a mapping", counted, masked)
    report.within(f"count {WHERE}, in small pages", "a bare pass", counted, passed, 1.2)
    evict(path)


def job_rows(report: Report) -> None:
    path = warm(inputs.cloud())
    ours = command(PLYMAP, "query", path, "--where", WHERE, "-p", "y", "--format", "raw")
    select = "rows = y[(x > 0.25) & (z < 0.5)]"
    dumped = output(*on_mapping(path, f"{select}\nimport sys\nsys.stdout.buffer.write(rows.tobytes() + b'|')").words)
    require(output(*ours.words) == dumped.rpartition(b"|")[0], "matching rows")
    listed, masked = race(ours, on_mapping(path, select), runs=3)
    report.faster("one property of 37 million matching rows", "NumPy on a mapping", listed, masked)
    report_heap(report, "streaming rows", listed)


def job_stats(report: Report) -> None:
    path = warm(inputs.cloud())
    ours = command(PLYMAP, "stats", path, "--json", before=clear_cache)
    found = json.loads(output(*ours.words))["elements"][0]["properties"]
    # NumPy is timed in float32, which is faster, and is the judge in float64.
    exact = "for c in x, y, z: print(float(c.min()), float(c.max()), c.mean(dtype=float), c.std(dtype=float))"
    for stats, line in zip(found, output(*on_mapping(path, exact).words).splitlines()[:3], strict=True):
        low, high, mean, deviation = map(float, line.split())
        require([float(np.float32(stats[key])) for key in ("minimum", "maximum")] == [low, high], "extremes")
        require(math.isclose(stats["mean"], mean) and math.isclose(stats["deviation"], deviation), "moments")
    measured, reduced = race(ours, on_mapping(path, "for c in x, y, z: c.min(), c.max(), c.mean(), c.std()"), runs=3)
    report.faster("stats", "NumPy's min, max, mean and std", measured, reduced, 4)
    report_heap(report, "stats", measured)


def scan() -> Path:
    """A noisy terrain over the unit square, swept line by line."""
    side, lines = math.isqrt(inputs.CLOUD_POINTS), 100

    def write(file: BinaryIO) -> None:
        generator = np.random.default_rng(8)
        file.write(f"ply\nformat binary_little_endian 1.0\nelement vertex {side**2}\n{inputs.XYZ}end_header\n".encode())
        for first in range(0, side, lines):
            points = generator.random((lines, side, 3), np.float32)
            points[..., 0] += np.arange(side, dtype=np.float32)
            points[..., 1] += np.arange(first, first + lines, dtype=np.float32)[:, None]
            points /= side
            points[..., 2] += np.sin(9 * points[..., 0]) * np.cos(7 * points[..., 1])
            file.write(points.tobytes())

    return inputs.made(f"scan-{side**2}.ply", write)


def job_box(report: Report) -> None:
    path, summaries = warm(scan()), cache_dir() / "summarised"
    low, high = 0.4, 0.4 + math.sqrt(0.001)
    query = command(PLYMAP, "query", path, "--box", f"{low},{low},-2,{high},{high},2")
    inside = f"({low} <= x) & (x <= {high}) & ({low} <= y) & (y <= {high}) & (-2 <= z) & (z <= 2)"
    expected = first_number(on_mapping(path, f"print(np.count_nonzero({inside}))"))
    require(math.isclose(expected, inputs.CLOUD_POINTS / 1000, rel_tol=0.01), "the box's share")
    (indexed,) = race(command(PLYMAP, "index", path, "--stats", "--cache-dir", summaries, before=clear_cache), runs=1)
    report_heap(report, "building summaries", indexed)

    plain = command(*query.words, "--count")
    skipping = command(*plain.words, "--cache-dir", summaries)
    require(first_number(plain) == first_number(skipping) == expected, "box count")
    skipped, scanned = race(skipping, plain, runs=21)
    report.faster("count a box of 0.1% with summaries", "without", skipped, scanned, 10)

    plain = command(*query.words, "--format", "raw")
    skipping = command(*plain.words, "--cache-dir", summaries)
    rows = output(*skipping.words)
    require(rows == output(*plain.words) and len(rows) == 12 * expected, "box rows")
    skipped, scanned = race(skipping, plain, runs=21)
    report.faster("read a box of 0.1% with summaries", "without", skipped, scanned, 10)
