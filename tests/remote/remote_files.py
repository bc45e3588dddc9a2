"""Files for the tests of URLs. Row i of a cloud is (i, i + shift, -i)."""

import os
import time

import numpy as np

POINT = "property float x\nproperty float y\nproperty float z\n"


def points(rows, shift=0):
    x = np.arange(rows, dtype="<f4")
    return np.stack([x, x + shift, 0 - x], axis=1)


def cloud(rows, shift=0):
    head = f"ply\nformat binary_little_endian 1.0\nelement vertex {rows}\n{POINT}end_header\n"
    return head.encode() + points(rows, shift).tobytes()


def text_cloud(rows):
    head = f"ply\nformat ascii 1.0\nelement vertex {rows}\n{POINT}end_header\n"
    return (head + "".join(f"{i} {i} {-i}\n" for i in range(rows))).encode()


def mesh(rows):
    """A triangle and a quadrilateral in turn."""
    faces = np.zeros(rows // 2, [("three", "u1"), ("a", "<i4", 3), ("four", "u1"), ("b", "<i4", 4)])
    faces["three"], faces["four"] = 3, 4
    faces["a"] = np.arange(len(faces))[:, None] + [0, 1, 2]
    faces["b"] = np.arange(len(faces))[:, None] + [0, 1, 2, 3]
    more = f"element face {rows}\nproperty list uchar int vertex_indices\nend_header".encode()
    return cloud(rows).replace(b"end_header", more, 1) + faces.tobytes()


def publish(nginx, name, content, age=100):
    """Returns the file's URL. One that was written in this very second would make an open wait."""
    path = nginx.root / name
    path.write_bytes(content)
    os.utime(path, (time.time() - age,) * 2)
    return f"{nginx.http}/{name}"


def row(plymap, url, number, *arguments, **options):
    """Runs `get` on one vertex. Its `values` are those that it printed."""
    done = plymap("get", url, "vertex", number, "--format", "csv", *arguments, **options)
    done.values = [float(value) for line in done.stdout.splitlines()[1:] for value in line.split(b",")]
    return done


def cached_bytes(folder):
    return b"".join(path.name.encode() + path.read_bytes() for path in folder.iterdir())
