"""Writes a sample from the pictures in docs/, which the file's name chooses.

python tests/viewer/sample.py island.ply [POINTS]   a cloud
python tests/viewer/sample.py shell.ply             a mesh, with its texture in shell.png
python tests/viewer/sample.py tree.ply              Gaussian splats
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

HEIGHTS = [0, 0.004, 0.02, 0.12, 0.22, 0.3, 0.36]
LAND = [
    (226, 208, 160),
    (214, 198, 146),
    (104, 160, 84),
    (58, 112, 66),
    (132, 120, 100),
    (150, 146, 146),
    (250, 250, 255),
]
DEPTHS = [-0.12, -0.03, 0]
SEA = [(20, 58, 110), (32, 122, 168), (120, 212, 208)]


def noise(x, y, generator):
    """Smooth values from -1 to 1, on a grid of unit cells."""
    grid = generator.uniform(-1, 1, (256, 256))
    (i, u), (j, v) = np.divmod(x, 1), np.divmod(y, 1)
    u, v = u * u * (3 - 2 * u), v * v * (3 - 2 * v)
    corners = [(a, b, u if a else 1 - u, v if b else 1 - v) for a in (0, 1) for b in (0, 1)]
    return sum(grid[(i.astype(int) + a) % 256, (j.astype(int) + b) % 256] * s * t for a, b, s, t in corners)


def island(count):
    generator = np.random.default_rng(11)
    radius, angle = np.sqrt(np.random.default_rng(1).random(count)), np.arange(count) * 2.399963
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    ridges = sum((0.6 - abs(noise(x * 2.1**k + 9, y * 2.1**k + 9, generator))) / 1.9**k for k in range(1, 8))
    z = (0.17 + 0.75 * ridges) * np.exp(-3.2 * radius**2) - 0.13 * radius**2 + 0.08 * ridges - 0.02
    rows = np.zeros(count, [(axis, "<f4") for axis in "xyz"] + [(name, "u1") for name in ("red", "green", "blue")])
    rows["x"], rows["y"], rows["z"] = 1000 * x, 1000 * y, 1000 * np.maximum(z, 0)
    for name, land, sea in zip(rows.dtype.names[3:], zip(*LAND, strict=True), zip(*SEA, strict=True), strict=True):
        rows[name] = np.where(z > 0, np.interp(z, HEIGHTS, land), np.interp(z, DEPTHS, sea))
    return rows


def ply_file(path: Path, rows: NDArray[np.void], rest: str = "", body: bytes = b"", comment: str = "") -> None:
    """Vertices of floats and bytes, and then the `rest` of the header with its `body`."""
    header = f"ply\nformat binary_little_endian 1.0\n{comment}element vertex {len(rows)}\n"
    for name in rows.dtype.names or ():
        header += f"property {'float' if rows.dtype[name].kind == 'f' else 'uchar'} {name}\n"
    path.write_bytes(f"{header}{rest}end_header\n".encode() + rows.tobytes() + body)


def floats(names: str, columns: NDArray[np.float64]) -> NDArray[np.void]:
    return np.ascontiguousarray(columns, "<f4").view([(name, "<f4") for name in names.split()]).ravel()


def shell_texture(path: Path) -> None:
    v, u = np.mgrid[1:0:256j, 0:1:2048j]
    generator = np.random.default_rng(5)
    waves = np.sin(u * 420 + 5 * np.sin(v * 31) + 4 * noise(u * 90, v * 9, generator))
    band = np.clip(2 * waves + 1.5 * np.cos(v * 44) - 0.4, 0, 1)[..., None]
    Image.fromarray((band * (166, 74, 38) + (1 - band) * (250, 232, 204)).astype(np.uint8)).save(path)


def write_shell(path: Path, along: int = 900, around: int = 90) -> None:
    """A ribbed tube on a logarithmic spiral, as quads with normals and a texture."""
    u, v = np.mgrid[0 : 1 : along * 1j, 0 : 1 : around * 1j]
    turn, ring = 12 * np.pi * u, 2 * np.pi * v
    size = np.exp(0.085 * (turn - turn.max()))
    tube = size * (0.8 + 0.03 * np.cos(14 * ring) + 0.07 * np.cos(5.5 * turn) ** 6 * (1 + np.sin(ring)))
    out = 0.8 * size + tube * np.cos(ring)
    points = np.stack([1.25 * tube * np.sin(ring) - 3.2 * size, out * np.cos(turn + 2), out * np.sin(turn + 2)], -1)
    normals = np.cross(*np.gradient(points, axis=(0, 1)))
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    rows = floats("x y z nx ny nz s t", np.dstack([points, normals, u, v]))
    first = np.arange(along * around).reshape(along, around)[:-1, :-1].ravel()
    faces = np.empty(len(first), [("length", "u1"), ("corners", "<i4", 4)])
    faces["length"], faces["corners"] = 4, first[:, None] + [0, around, around + 1, 1]
    rest = f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
    ply_file(path, rows, rest, faces.tobytes(), "comment TextureFile <this>.png\n")
    shell_texture(path.with_suffix(".png"))


def gaussians(centres: Any, axes: Any, lengths: Any, widths: Any, colors: Any, opacity: float) -> NDArray[np.float64]:
    """Each is `lengths` long along its axis, and has the columns of a trained scene."""
    axes = np.broadcast_to(axes, centres.shape) / np.linalg.norm(axes, axis=-1, keepdims=True)
    turns = np.column_stack([1 + axes[:, 0], 0 * axes[:, 0], -axes[:, 2], axes[:, 1]])
    ones = np.ones(len(centres))
    sizes = np.log(np.column_stack([lengths * ones, widths * ones, widths * ones]))
    turns /= np.linalg.norm(turns, axis=1, keepdims=True)
    return np.column_stack([centres, (colors - 0.5) * 2 * np.sqrt(np.pi), opacity * ones, sizes, turns])


def write_tree(path: Path) -> None:
    """A tree in blossom on a patch of grass, as Gaussian splats. Y points down, as in a trained scene."""
    generator = np.random.default_rng(4)
    starts, ways, parts = np.zeros((1, 3)), np.array([[0.08, -1.0, 0]]), []
    for depth in range(7):
        length, width = 0.62 * 0.76**depth, 0.05 * 0.6**depth
        steps = (starts + ways * length * np.linspace(0, 1, 9)[:, None, None]).reshape(-1, 3)
        bark = generator.uniform(0.7, 1.2, (len(steps), 1)) * [0.36, 0.26, 0.2]
        parts.append(gaussians(steps, np.tile(ways, (9, 1)), length / 9, width, bark, 4))
        starts = np.repeat(starts + ways * length, 3, 0)
        ways = np.repeat(ways, 3, 0) + generator.normal(0, 0.62, starts.shape) * [1, 0.5, 1] - [0, 0.06, 0]
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    petals = np.repeat(starts, 14, 0) + generator.normal(0, 0.06, (14 * len(starts), 3))
    light = np.clip(
        0.45 - 0.55 * (petals[:, 1:2] - petals[:, 1].mean()) + generator.normal(0, 0.2, (len(petals), 1)), 0, 1
    )
    pink = light * [1, 0.92, 0.95] + (1 - light) * [0.72, 0.25, 0.45]
    parts.append(gaussians(petals, generator.normal(size=petals.shape), 0.012, 0.006, pink, 1))
    radius, angle = 1.15 * np.sqrt(generator.random(20_000)), generator.uniform(0, 2 * np.pi, 20_000)
    lawn = np.column_stack([radius * np.cos(angle), 0.08 * radius**2, radius * np.sin(angle)])
    green = (0.5 + 0.4 * radius[:, None]) * generator.uniform(0.6, 1.2, (len(lawn), 1)) * [0.4, 0.66, 0.27]
    parts.append(gaussians(lawn, generator.normal([0, -1, 0], 0.3, lawn.shape), 0.03, 0.005, green, 2))
    names = "x y z f_dc_0 f_dc_1 f_dc_2 opacity scale_0 scale_1 scale_2 rot_0 rot_1 rot_2 rot_3"
    ply_file(path, floats(names, np.concatenate(parts)))


if __name__ == "__main__":
    target = Path(sys.argv[1])
    if target.stem == "shell":
        write_shell(target)
    elif target.stem == "tree":
        write_tree(target)
    else:
        ply_file(target, island(int(sys.argv[2]) if len(sys.argv) > 2 else 3_000_000))
