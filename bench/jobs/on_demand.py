"""What a few rows of a large text, gzip or binary file cost, beside a file of 1 KB and beside `wc -l`."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from harness import PLYMAP, Contender, Report, Word, cache_dir, clear_cache, command, evict, output, race, require
from inputs import gzipped, made, mesh, mesh_arrays, mesh_header, text_rows
from jobs.csv_files import ROWS, Style, table

TIMES = 10
LIMIT = ("--max-cache-bytes", "64M")


def small_mesh() -> Path:
    def write(file: BinaryIO) -> None:
        vertices, triangles = mesh_arrays(4)
        file.write(mesh_header("ascii", len(vertices), len(triangles)))
        file.write(text_rows("%.7g %.7g %.7g\n", vertices) + text_rows("3 %d %d %d\n", triangles))

    return made("mesh-small.ply", write)


def get(path: Path, element: str, index: str, before: Callable[[], object] | None = None) -> Contender:
    return command(PLYMAP, "get", path, element, index, before=before)


def cache_bytes() -> int:
    return sum(entry.stat().st_blocks * 512 for entry in cache_dir().glob("*"))


def job_first_rows(report: Report) -> None:
    text = mesh("ascii", TIMES)
    small, *large = race(
        *(get(path, "vertex", ":5", clear_cache) for path in [small_mesh(), text, gzipped(text)]), runs=21
    )
    for name, timing in zip(["text", "gzip"], large, strict=True):
        report.within(f"five rows of a {name} mesh, first open", "a file of 1 KB", timing, small, 10)
    tables = table(Style("plain"), ROWS, TIMES), table(Style("plain"), 25)
    ours, theirs = race(*(command(PLYMAP, "head", path, before=clear_cache) for path in tables), runs=21)
    report.within("head of a CSV, first open", "a file of 1 KB", ours, theirs, 10)


def job_first_face(report: Report) -> None:
    path = mesh(times=TIMES)

    def make_cold() -> None:
        clear_cache()
        evict(path)

    face, vertex = race(get(path, "face", "0", make_cold), get(path, "vertex", "0", make_cold))
    report.within("first face of a binary mesh, cold", "its first vertex", face, vertex, 5)


def any_row(report: Report, name: str, path: Path, target: float) -> None:
    """The slowest of some rows that no process has asked for, after one count of the file."""
    clear_cache()
    output(PLYMAP, "get", path, "face", "-1")

    def forget_rows() -> None:
        for entry in cache_dir().glob("*-rows.sparse"):
            entry.unlink()

    rows = [("vertex", "1234567"), ("vertex", "20000003"), ("face", "7654321"), ("face", "30000001"), ("face", "-2")]
    small, *large = race(get(small_mesh(), "vertex", "3"), *(get(path, *row, forget_rows) for row in rows), runs=15)
    slowest = max(large, key=lambda timing: timing.seconds)
    report.within(f"any row of a {name} mesh, after a count", "a file of 1 KB", slowest, small, target)


def job_last_face(report: Report) -> None:
    text = mesh("ascii", TIMES)
    packed = gzipped(text)
    expected = output(PLYMAP, "get", mesh(times=TIMES), "face", "-1")
    ours, theirs = race(get(text, "face", "-1", clear_cache), command("wc", "-l", text))
    report.within("last face of a text mesh, first open", "wc -l", ours, theirs, 1)
    for name, path, share, target in [("text", text, 1, 5), ("gzip", packed, 3, 10)]:
        clear_cache()
        require(output(PLYMAP, "get", path, "face", "-1") == expected, f"the last face of {path.name}")
        report.amount(
            f"cache after the last face of a {name} mesh", 100 * cache_bytes() / path.stat().st_size, "%", share
        )
        any_row(report, name, path, target)


def peak_disk(*words: Word) -> int:
    """The most room that a command's files take, named or not, while it runs."""
    clear_cache()
    peak = 0
    with subprocess.Popen([str(word) for word in words], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                held = [link.stat() for link in Path(f"/proc/{process.pid}/fd").iterdir()]
                peak = max(peak, cache_bytes() + sum(file.st_blocks * 512 for file in held if file.st_nlink == 0))
            except OSError:  # a file was closed meanwhile
                continue
            time.sleep(0.002)
    require(process.returncode == 0, str(words))
    return max(peak, cache_bytes())


def job_small_cache(report: Report) -> None:
    text = mesh("ascii", TIMES)
    scans: dict[str, list[Word]] = {
        "count": [PLYMAP, "query", text, "vertex", "--where", "z > 0.5", "--count"],
        "stats": [PLYMAP, "stats", text],
    }
    for name, words in scans.items():
        clear_cache()
        require(output(*words, *LIMIT) == output(*words, "--no-cache"), f"the {name} with a small cache")
        job = f"{name} of a text mesh with a cache of 64 MB"
        ours, theirs = race(command(*words, *LIMIT, before=clear_cache), command(*words, before=clear_cache), runs=3)
        report.within(job, "a large cache", ours, theirs)
        report.amount(f"{job}, disk", peak_disk(*words, *LIMIT) / 1e6, "MB", 128)
        report.amount(f"{job}, heap", ours.heap_bytes / 1e6, "MB", 64)
