"""Meshes from Python."""

import inputs
import numpy as np
import plymap
import pyminiply
from harness import Report, clear_cache, python, race, require

READ = """
file = plymap.open({path!r}, threads={threads})
vertices = file["vertex"].read(["x", "y", "z"], dtype="f4")
triangles = file.triangles()
"""
VIEW = """
file = plymap.open({path!r}, threads={threads})
vertices, triangles = file["vertex"][:], file["face"]["vertex_indices"]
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
