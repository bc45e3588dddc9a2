"""Writes meshes and splats for the tests of the server and of the page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SQUARE = ["-1 -1 0", "1 -1 0", "1 1 0", "-1 1 0"]
POSITION = "float x, float y, float z"
CORNERS = "list uchar int vertex_indices"
COLOR = "uchar red, uchar green, uchar blue"
SPLAT = [*"xyz", *(f"f_dc_{i}" for i in range(3)), "opacity", *(f"scale_{i}" for i in range(3))]
SPLAT += [f"rot_{i}" for i in range(4)]


def write_ply(path: Path, comments: Sequence[str] = (), **elements: tuple[str, Sequence[str]]) -> Path:
    """Each element is its properties, with commas between them, and its lines."""
    lines = ["ply", "format ascii 1.0", *(f"comment {comment}" for comment in comments)]
    for name, (properties, rows) in elements.items():
        lines += [f"element {name} {len(rows)}", *(f"property {each}" for each in properties.split(", "))]
    path.write_text("\n".join([*lines, "end_header", *(row for _, rows in elements.values() for row in rows), ""]))
    return path


def textured_square(path: Path, *textures: str) -> Path:
    """One quad, with the corners of the first texture at its own."""
    face = (f"{CORNERS}, list uchar float texcoord", ["4 0 1 2 3 8 0 0 1 0 1 1 0 1"])
    return write_ply(path, [f"TextureFile {name}" for name in textures], vertex=(POSITION, SQUARE), face=face)


def terrain(side: int) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """A flat grid from 0 to 1, with two triangles for each cell."""
    y, x = np.divmod(np.arange(side * side), side)
    first = np.flatnonzero((x < side - 1) & (y < side - 1))
    triangles = np.column_stack([first, first + 1, first + side, first + 1, first + side + 1, first + side])
    return (np.column_stack([x, y, 0 * x]) / (side - 1)).astype(np.float32), triangles.reshape(-1, 3)


def write_mesh(path: Path, vertices: NDArray[np.float32], triangles: NDArray[np.int64]) -> Path:
    faces = np.empty(len(triangles), [("length", "u1"), ("corners", "<i4", 3)])
    faces["length"], faces["corners"] = 3, triangles
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element face {len(faces)}\nproperty {CORNERS}\nend_header\n"
    path.write_bytes(header.encode() + vertices.astype("<f4").tobytes() + faces.tobytes())
    return path


def splats(positions: Any, size: float) -> NDArray[np.void]:
    """Round, opaque and white ones, with a deviation of `size`."""
    rows = np.zeros(len(positions), [(name, "<f4") for name in SPLAT])
    rows["x"], rows["y"], rows["z"] = np.transpose(positions)
    rows["opacity"], rows["rot_0"] = 10, 1
    for i in range(3):
        rows[f"f_dc_{i}"], rows[f"scale_{i}"] = np.sqrt(np.pi), np.log(size)
    return rows
