"""Writes the island of docs/viewer.png: python tests/viewer/sample.py island.ply [POINTS]"""

import sys
from pathlib import Path

import numpy as np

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


if __name__ == "__main__":
    points = island(int(sys.argv[2]) if len(sys.argv) > 2 else 3_000_000)
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
    header += "".join(f"property {'float' if name in 'xyz' else 'uchar'} {name}\n" for name in points.dtype.names)
    Path(sys.argv[1]).write_bytes(f"{header}end_header\n".encode() + points.tobytes())
