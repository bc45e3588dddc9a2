"""A count over a LAS file beside laspy, and its last point beside that of a file of 1 KB."""

from pathlib import Path
from typing import BinaryIO

import laspy
import numpy as np
from harness import PLYMAP, Contender, Report, clear_cache, command, output, python, race, require
from inputs import made
from jobs.on_demand import cache_bytes, get
from jobs.query import bare_pass, first_number, report_heap, warm

POINTS = 22_500_000
WHERE = "classification == 2 and z > 0"


def survey(count: int) -> Path:
    """LAS 1.2 with times and colours, which makes 34 bytes a point. A third of the points are ground."""

    def write(file: BinaryIO) -> None:
        generator = np.random.default_rng(4)
        header = laspy.LasHeader(version="1.2", point_format=3)
        header.scales, header.offsets = np.full(3, 0.001), np.array([500_000.0, 4_000_000.0, 0.0])
        with laspy.open(file, "w", header=header, closefd=False) as writer:
            for first in range(0, count, 1_000_000):
                size = min(1_000_000, count - first)
                points = laspy.ScaleAwarePointRecord.zeros(size, header=header)
                points.X, points.Y, points.Z = generator.integers(-1_000_000, 1_000_000, (3, size), np.int32)
                points.classification = generator.integers(1, 4, size, np.uint8)
                points.gps_time = np.arange(first, first + size) * 1e-5
                writer.write_points(points)

    return made(f"survey-{count}.las", write)


def with_laspy(way: str, path: Path) -> Contender:
    count = "print(np.count_nonzero((las.classification == 2) & (las.z > 0)))"
    return python("import laspy, numpy as np", f"las = laspy.{way}({str(path)!r})\n{count}")


def job_count(report: Report) -> None:
    path = warm(survey(POINTS))
    ours = command(PLYMAP, "query", path, "--where", WHERE, "--count", before=clear_cache)
    peers = [with_laspy(way, path) for way in ("read", "mmap")]
    require(all(first_number(peer) == first_number(ours) for peer in peers), "count")
    counted, passed, *theirs = race(ours, bare_pass(path), *peers, runs=9)
    fastest = min(theirs, key=lambda timing: timing.seconds)
    report.faster(f"count {WHERE} in a LAS", "laspy, read or mapped", counted, fastest, 4)
    report.within(f"count {WHERE} in a LAS", "a bare pass", counted, passed)
    report_heap(report, "a count in a LAS", counted)
    output(*ours.words)
    report.amount("cache after a count in a LAS", cache_bytes() / 1e6, "MB", 0)


def job_last_point(report: Report) -> None:
    path = survey(POINTS)
    with laspy.open(path) as reader:
        reader.seek(POINTS - 1)
        last = reader.read_points(1)
    printed = output(PLYMAP, "get", path, "vertex", "-1", "-p", "x,y,z", "--format", "raw")
    require(np.frombuffer(printed).tolist() == [last.x[0], last.y[0], last.z[0]], "the last point")
    ours, small = race(get(path, "vertex", "-1", clear_cache), get(survey(23), "vertex", "-1", clear_cache), runs=21)
    report.within("last point of a LAS, first open", "a file of 1 KB", ours, small, 2)
