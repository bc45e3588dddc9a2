"""Neighbours and small boxes through the octree, on 100 million random points and the 22.5 million of a scan."""

from collections.abc import Iterator
from pathlib import Path

import inputs
import numpy as np
import plymap
from harness import (
    PLYMAP,
    Report,
    cache_dir,
    clear_cache,
    command,
    output,
    program,
    python,
    race,
    require,
    run_once,
    self_timed,
)
from numpy.typing import NDArray

K = 8
QUERIES = 100_000
BOX_POINTS = 15

PLACES = """
import numpy as np
points = np.asarray(np.memmap({path!r}, "<f4", "r", {offset}, ({count}, 3)))
generator = np.random.default_rng(5)
places = points[generator.integers({count}, size={queries})] + generator.normal(0, 1e-3, ({queries}, 3)).astype("f4")
"""
# Each with its quickest settings for one build and one search, on all cores.
SEARCHES = {
    "plymap": ("import plymap", "found, _ = plymap.open({path!r})['vertex'].nearest(places, {k})"),
    "pykdtree": ("from pykdtree.kdtree import KDTree", "found, _ = KDTree(points, 32).query(places, {k})"),
    "SciPy": (
        "from scipy.spatial import KDTree",
        "found, _ = KDTree(points, 32, compact_nodes=False, balanced_tree=False).query(places, {k}, workers=-1)",
    ),
}


def clouds() -> Iterator[tuple[str, Path, NDArray[np.float32]]]:
    for name, path in ("random points", inputs.cloud()), ("scan", inputs.mesh(times=10)):
        with plymap.open(path) as file:
            count = len(file["vertex"])
        yield name, path, np.asarray(np.memmap(path, "<f4", "r", inputs.body_offset(path), (count, 3)))


def listed(*words: str | int | Path) -> list[int]:
    """The numbers of the rows that a query prints."""
    return [int(line.split(b",")[0]) for line in output(*words, "--row-numbers").splitlines()[1:]]


def nearest_by_numpy(points: NDArray[np.float32], place: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    pieces = np.array_split(points, len(points) // 1_000_000 + 1)
    squares = np.concatenate([((piece - place) ** 2).sum(axis=1) for piece in pieces])
    rows = np.flatnonzero(squares <= np.partition(squares, count)[count])
    return np.asarray(rows[np.argsort(squares[rows], kind="stable")][:count])


def job_many(report: Report) -> None:
    """The peers take up to a minute, so each runs once."""
    for name, path, points in clouds():
        fields = {"path": str(path), "offset": inputs.body_offset(path), "count": len(points)}
        timings, distances = {}, {}
        for contender, (setup, search) in SEARCHES.items():
            saved = cache_dir().parent / f"distances-{contender}.npy"
            statement = f"{search.format(k=K, **fields)}\nnp.save({str(saved)!r}, found)"
            ready = f"{setup}\n{PLACES.format(queries=QUERIES, **fields)}\npoints.max()"
            timings[contender] = run_once(python(ready, statement, clear_cache), watch_memory=True)
            distances[contender] = np.load(saved)
            saved.unlink()
        ours = timings.pop("plymap")
        job = f"{name}: index, then the {K} nearest for {QUERIES:,} points"
        for peer, theirs in timings.items():
            require(np.allclose(distances["plymap"], distances[peer], 1e-5, 0), f"distances beside {peer}")
            report.faster(job, peer, ours, theirs, 1)
            report.amount(f"{job}, heap", ours.heap_bytes / theirs.heap_bytes, f"of {peer}'s", 0.25)


def job_one(report: Report) -> None:
    """Each from a new process."""
    for name, path, points in clouds():
        clear_cache()
        output(PLYMAP, "index", "--spatial", path)
        row = len(points) // 3 + 500
        place = points[row].astype(float) + 1e-4
        rows = nearest_by_numpy(points, place, BOX_POINTS)

        near = command(PLYMAP, "query", path, "--near", ",".join(map(str, place)), "--nearest", K)
        require(listed(*near.words) == rows[:K].tolist(), "one point's neighbours")
        searched, got = race(near, command(PLYMAP, "get", path, "vertex", row), runs=51)
        report.within(f"{name}: the {K} nearest to one point, with the index", "one row", searched, got, 10)

        corners = [*points[rows].min(axis=0).tolist(), *points[rows].max(axis=0).tolist()]
        box = command(PLYMAP, "query", path, "--box", ",".join(map(str, corners)))
        scan = command(*box.words, "--no-cache")
        inside = listed(*box.words)
        require(inside == listed(*scan.words) and set(inside) >= set(rows.tolist()), "a small box's rows")
        job = f"{name}: a box of {len(inside)} points, with the index"
        indexed, scanned, got = race(box, scan, command(PLYMAP, "get", path, "vertex", row), runs=21)
        report.faster(job, "a scan", indexed, scanned, 15)
        report.within(job, "one row", indexed, got)

        calls = [self_timed(program("read_box"), path, *corners, *plan) for plan in ([], ["scan"])]
        require(all(int(output(*call.words).split()[0]) == sum(inside) for call in calls), "a small box's rows in C")
        indexed, scanned = race(*calls, runs=21)
        report.faster(f"{job}, from open to close in C", "a scan", indexed, scanned, 15)
