"""How the time to decode and to encode 3PB grows with the mesh."""

import io
from pathlib import Path
from typing import BinaryIO

import inputs
import numpy as np
from harness import PLYMAP, Report, clear_cache, command, output, race, require
from numpy.typing import NDArray


def terrain(side: int) -> Path:
    def write(file: BinaryIO) -> None:
        vertices, triangles = inputs.mesh_arrays(side)
        faces = np.empty(len(triangles), [("length", "u1"), ("indices", "<i4", 3)])
        faces["length"], faces["indices"] = 3, triangles
        file.write(inputs.mesh_header("binary_little_endian", len(vertices), len(triangles)))
        file.writelines([vertices.tobytes(), faces.tobytes()])

    return inputs.made(f"terrain-{side}.ply", write)


def oriented(vertices: NDArray[np.float32], triangles: NDArray[np.int32]) -> NDArray[np.uint64]:
    """A hash of each triangle's positions that tells its winding but not its first corner, sorted."""
    x, y, z = np.ascontiguousarray(vertices).view(np.uint32).astype(np.uint64).T
    corners = ((x << np.uint64(32) | y) * np.uint64(0x9E3779B97F4A7C15) + z)[triangles]
    hashes: NDArray[np.uint64] = (corners * (np.roll(corners, 1, axis=1) >> np.uint64(7))).sum(axis=1)
    return np.sort(hashes)


def require_whole(path: Path, side: int) -> None:
    vertices = np.load(io.BytesIO(output(PLYMAP, "get", path, "vertex", "--format", "npy")))
    faces = np.frombuffer(output(PLYMAP, "get", path, "face", "--format", "raw"), [("n", "u1"), ("indices", "<i4", 3)])
    decoded = oriented(vertices.view("<f4").reshape(-1, 3), faces["indices"])
    require(np.array_equal(decoded, oriented(*inputs.mesh_arrays(side))), path.name)


def encoded(side: int) -> Path:
    return inputs.made(
        f"terrain-{side}.3pb", lambda file: file.write(output(PLYMAP, "convert", terrain(side), "-", "--to", "3pb"))
    )


def job_decode(report: Report) -> None:
    sides = 1000, 316
    for side in sides:
        require_whole(encoded(side), side)
    large, small = race(*(command(PLYMAP, "index", encoded(side), before=clear_cache) for side in sides))
    report.within("3PB decode, a million vertices", "the same at 100,000", large, small, 15)


def job_encode(report: Report) -> None:
    targets = {side: terrain(side).with_name(f"terrain-{side}-written.3pb") for side in (709, 225)}
    large, small = race(*(command(PLYMAP, "convert", terrain(side), path) for side, path in targets.items()), runs=3)
    for side, path in targets.items():
        require_whole(path, side)
        path.unlink()
    report.within("3PB encode, a million triangles", "the same at 100,000", large, small, 20)
