"""Putting points in spatial order, and how little of such a file a question then reads."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import inputs
import numpy as np
from harness import (
    PLYMAP,
    ROOT,
    Report,
    Timing,
    clear_cache,
    command,
    evict,
    output,
    race,
    require,
    resident_fraction,
)
from jobs.spatial import RECORD, first_points, mapped_points, require_points, serving
from jobs.write import convert, remove
from numpy.typing import NDArray

sys.path.append(str(ROOT / "tests" / "remote"))
import remote_servers

SCAN_TIMES = 10
FIRST_POINTS = 1_000_000

# Each box has a thousandth of the points. The first of each lies where the most nodes meet.
CLOUD_BOXES = ["0.45,0.45,0.45,0.55,0.55,0.55", "0.2,0.33,0.61,0.3,0.43,0.71"]
SCAN_BOXES = ["-0.325,-0.325,-9,0.325,0.325,9", "3.1,-6.4,-9,3.75,-5.75,9"]


def sources() -> list[tuple[str, Path, int, list[str]]]:
    return [
        ("100 million random points", inputs.cloud(inputs.CLOUD_POINTS), inputs.CLOUD_POINTS, CLOUD_BOXES),
        ("a scan of 22.5 million vertices", inputs.mesh(times=SCAN_TIMES), inputs.SIDE**2 * SCAN_TIMES, SCAN_BOXES),
    ]


def ordered(source: Path) -> Path:
    """It is made anew by each run, so that it has the layout of the code that is measured."""
    return source.with_name(f"ordered-{source.name}")


def rows_in(path: Path | str, box: str) -> NDArray[np.void]:
    return np.sort(np.frombuffer(output(PLYMAP, "query", path, f"--box={box}", "--format", "raw"), f"V{RECORD}"))


def time_ordering(report: Report, name: str, source: Path) -> None:
    copy = source.with_name("copy.ply")
    cp = command("sh", "-c", 'cp --reflink=never "$0" "$1" && sync "$1"', source, copy, before=lambda: remove(copy))
    index = command(PLYMAP, "index", "--spatial", source, before=clear_cache)
    copying, building, ours = race(cp, index, convert(source, ordered(source), "--spatial-order"), runs=3)
    remove(copy)
    allowed = Timing([4 * copied + built for copied, built in zip(copying.runs, building.runs, strict=True)])
    report.within(f"spatial order of {name}", "4 times cp and sync, plus the octree's build", ours, allowed, 1)
    report.amount("the same, heap", ours.heap_bytes / 1e6, "MB", 1000)
    require(output(PLYMAP, "check", ordered(source)).endswith(b"ok\n"), "the node table")


@contextmanager
def places(path: Path) -> Iterator[list[tuple[str, str, Callable[[], float]]]]:
    """Each way to reach the file, with what gives the bytes that were read from it since it was last called."""

    def bytes_in_memory() -> float:
        size = resident_fraction(path) * path.stat().st_size
        evict(path)
        return size

    with tempfile.TemporaryDirectory() as folder, remote_servers.nginx(path.parent.resolve(), Path(folder)) as server:
        yield [
            ("cold", str(path), bytes_in_memory),
            ("over HTTP", f"{server.http}/{path.name}", lambda: sum(size for _, size in server.requests())),
        ]


def count_bytes(report: Report, source: Path, count: int, boxes: list[str]) -> None:
    path = ordered(source)
    expected = {box: rows_in(source, box) for box in boxes}
    first = np.array(mapped_points(path, count)[:FIRST_POINTS])
    with places(path) as ways:
        for way, place, bytes_read in ways:
            sizes = []
            for box in boxes:
                clear_cache()
                bytes_read()
                require(np.array_equal(rows_in(place, box), expected[box]), "the rows in a box")
                sizes.append(bytes_read())
            # The faces of the scan would flatter the figure.
            report.amount(f"a box with 0.1% of it, {way}", 100 * max(sizes) / (count * RECORD), "% of the points", 2)
            clear_cache()
            with serving(place) as (port, _):
                metadata, nodes = first_points(port, FIRST_POINTS)
            served = b"".join(nodes)
            report.amount(f"its first million points served, {way}", bytes_read() / len(served), "times their bytes", 3)
            require_points(metadata, served, first)


def job_order(report: Report) -> None:
    for name, source, count, boxes in sources():
        time_ordering(report, name, source)
        count_bytes(report, source, count, boxes)
        remove(ordered(source))
