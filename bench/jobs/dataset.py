"""The large cloud as a folder of 1,000 tiles: a box that meets four of them, a count over all, merging and drawing."""

import contextlib
import resource
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from harness import PLYMAP, Report, cache_dir, command, output, race, require
from inputs import CLOUD_POINTS, XYZ, made
from numpy.typing import NDArray

COLUMNS, TILES = 40, 1000
TILE_POINTS = CLOUD_POINTS // TILES
BOX = "20.5,10.5,0,21.5,11.5,1"
MET = [row * COLUMNS + column for row in (10, 11) for column in (20, 21)]
# No bounds decide this for any tile or block, so every row is read.
EVERYWHERE = "floor(x) + z > x"


def tile_points(number: int) -> NDArray[np.float32]:
    """Points in no order, within a unit cube on a grid."""
    corner = np.array([number % COLUMNS, number // COLUMNS, 0])
    return np.asarray(np.random.default_rng(number).random((TILE_POINTS, 3)) + corner, np.float32)


def tiles() -> Path:
    def write(mark: BinaryIO) -> None:
        folder = Path(mark.name).with_name(name)
        folder.mkdir(exist_ok=True)
        header = f"ply\nformat binary_little_endian 1.0\nelement vertex {TILE_POINTS}\n{XYZ}end_header\n".encode()
        for number in range(TILES):
            (folder / f"tile{number}.ply").write_bytes(header + tile_points(number).tobytes())

    name = f"tiles-{TILE_POINTS}"
    return made(f"{name}.whole", write).with_name(name)


@contextlib.contextmanager
def few_descriptors() -> Iterator[None]:
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def job_box(report: Report) -> None:
    folder = tiles()
    bounds = np.array(BOX.split(","), np.float32)
    points = np.concatenate([tile_points(number) for number in MET])
    expected = np.all((points >= bounds[:3]) & (points <= bounds[3:]), axis=1).sum()
    in_box, everywhere = ((PLYMAP, "query", folder, *way) for way in [("--box", BOX), ("--where", EVERYWHERE)])
    with few_descriptors():
        output(PLYMAP, "index", folder)
        require(int(output(*in_box, "--count")) == expected, "a box in a folder of tiles")
        planned = int(output(*in_box, "--explain").split(b"rows: ")[1].split()[0])
        box, count = race(command(*in_box, "--count"), command(*everywhere, "--count"), runs=15)
    report.amount("a box that meets 4 of 1,000 indexed tiles", planned / TILE_POINTS, "tiles read", len(MET))
    report.faster("a box that meets 4 of 1,000 indexed tiles", "a count over all", box, count, 20)


def job_merge(report: Report) -> None:
    folder = tiles()
    merged = cache_dir().with_name("merged.ply")
    concatenate = 'cat "$0"/*.ply > "$1" && sync "$1"', folder, merged

    def remove() -> None:
        merged.unlink(missing_ok=True)

    theirs, ours = race(
        command("sh", "-c", *concatenate, before=remove),
        command(PLYMAP, "merge", folder, "-o", merged, before=remove),
        runs=3,
    )
    report.within("merge 1,000 tiles", "cat and sync", ours, theirs)
    counts = [(PLYMAP, "query", source, "--where", EVERYWHERE, "--count") for source in (folder, merged)]
    require(output(*counts[0]) == output(*counts[1]), "a count over tiles and over their merged file")
    ours, theirs = race(*(command(*words) for words in counts))
    report.within("a count over 1,000 tiles", "their merged file", ours, theirs)
    remove()


def job_render(report: Report) -> None:
    folder = tiles()
    large, small, picture = (cache_dir().with_name(name) for name in ("large.ply", "small.ply", "picture.png"))
    output(PLYMAP, "merge", folder, "-o", large, "--spatial-order")
    output(PLYMAP, "merge", folder / "tile?.ply", "-o", small, "--spatial-order")
    ours, theirs = race(*(command(PLYMAP, "render", path, "-o", picture) for path in (large, small)), runs=5)
    report.within("render an ordered cloud", "one of a hundredth its size", ours, theirs)
    large.unlink()
