"""Meshes, single rows and writing from Python."""

from typing import BinaryIO

import inputs
import numpy as np
import plymap
import pyminiply
from harness import Report, clear_cache, python, race, require
from jobs.write import remove, scratch

READ = """
file = plymap.open({path!r}, threads={threads})
vertices = file["vertex"].read(["x", "y", "z"], dtype="f4")
triangles = file.triangles()
"""
VIEW = """
file = plymap.open({path!r}, threads={threads})
vertices, triangles = file["vertex"][:], file["face"]["vertex_indices"]
"""
LOOP_ROWS = 1_000_000
LOOP = """
import numpy, plymap
rows = {rows}
numbers = numpy.random.default_rng(3).integers({count}, size={count}).tolist()
def loop():
    for i in numbers:
        rows[i]
loop()
"""
WRITTEN_POINTS = 20_000_000
POINTS = """
import numpy, os, plymap
rows = numpy.random.default_rng(2).random(3 * {count}, "f4").view([(name, "f4") for name in "xyz"])
"""
TOFILE = """
with open({path!r}, "wb") as file:
    rows.tofile(file)
    os.fsync(file.fileno())
"""


def job_meshes(report: Report) -> None:
    for name, encoding, target in ("binary mesh", "binary_little_endian", 10), ("text mesh, first open", "ascii", 3):
        path = str(inputs.mesh(encoding))
        vertices, triangles = pyminiply.read(path)[:2]
        with plymap.open(path) as file:
            require(np.array_equal(file["vertex"].read(["x", "y", "z"], dtype="f4"), vertices), name)
            require(np.array_equal(file["face"]["vertex_indices"], triangles), name)
        views, alone, arrays, peer = race(
            python("import plymap", VIEW.format(path=path, threads=0), clear_cache),
            python("import plymap", VIEW.format(path=path, threads=1), clear_cache),
            python("import plymap", READ.format(path=path, threads=0), clear_cache),
            python("import pyminiply", f"mesh = pyminiply.read({path!r})"),
            runs=5,
        )
        report.faster(f"Python: {name}, as views", "pyminiply", views, peer, target)
        report.faster(f"Python: {name}, as views, one thread", "pyminiply", alone, peer)
        report.faster(f"Python: {name}, copied into arrays", "pyminiply", arrays, peer)


def job_rows(report: Report) -> None:
    def write_ragged(file: BinaryIO) -> None:
        items = np.arange(5, dtype="i4")
        columns = {
            "list": [items[: 3 + i % 3] for i in range(LOOP_ROWS)],
            "text": [f"row {i}" for i in range(LOOP_ROWS)],
        }
        plymap.write(file, {"e": columns}, format="ply2")

    cloud, ragged = inputs.cloud(LOOP_ROWS), inputs.made(f"ragged-{LOOP_ROWS}.ply2", write_ragged)
    dtype, offset = [(name, "<f4") for name in "xyz"], inputs.body_offset(cloud)
    require(plymap.open(cloud)["vertex"][-7] == np.memmap(cloud, dtype, "r", offset)[-7], "one row")
    require(plymap.open(ragged)["e"]["text"][77] == "row 77", "one string")
    sources = [
        f"numpy.memmap({str(cloud)!r}, {dtype}, 'r', {offset})",
        f"plymap.open({str(cloud)!r})['vertex']",
        f"plymap.open({str(ragged)!r})['e']['list']",
        f"plymap.open({str(ragged)!r})['e']['text']",
    ]
    peer, fixed, lists, texts = race(*(python(LOOP.format(rows=rows, count=LOOP_ROWS), "loop()") for rows in sources))
    report.within("Python: a million random rows, one by one", "numpy.memmap", fixed, peer, 3)
    report.within("Python: a million random lists of a Ragged", "numpy.memmap", lists, peer, 10)
    report.within("Python: a million random strings of a Ragged", "numpy.memmap", texts, peer, 10)


def job_filter(report: Report) -> None:
    source, target = inputs.cloud(inputs.CLOUD_POINTS), scratch("half.ply")
    setup = f"import plymap\nselection = plymap.open({str(source)!r})['vertex'].select(where='z < 0.5')"
    expected = sum(int((piece[:, 2] < 0.5).sum()) for piece in inputs.cloud_pieces(inputs.CLOUD_POINTS))
    for way, elements in ("a selection", "selection"), ("its batches", "{'vertex': selection.batches()}"):
        [ours] = race(python(setup, f"plymap.write({str(target)!r}, {elements})", lambda: remove(target)), runs=1)
        with plymap.open(target) as file:
            require(len(file["vertex"]) == file["vertex"].count("z < 0.5") == expected, way)
        report.amount(
            f"Python: heap to filter 100 million points into a file, by {way}", ours.heap_bytes / 1e6, "MB", 128
        )


def job_write(report: Report) -> None:
    raw, cloud, setup = scratch("rows.bin"), scratch("rows.ply"), POINTS.format(count=WRITTEN_POINTS)
    ours, theirs = race(
        python(setup, f"plymap.write({str(cloud)!r}, {{'vertex': rows}})", lambda: remove(cloud)),
        python(setup, TOFILE.format(path=str(raw)), lambda: remove(raw)),
    )
    require(cloud.read_bytes()[inputs.body_offset(cloud) :] == raw.read_bytes(), "writing a cloud")
    report.within("Python: writing a binary cloud", "tofile and fsync", ours, theirs, 1.2)
