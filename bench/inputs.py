"""Makes the inputs that several jobs share, from fixed seeds, and keeps them for the next run."""

import gzip
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from harness import BUILD
from numpy.typing import NDArray

SIDE = 1500
CLOUD_POINTS = 100_000_000
XYZ = "property float x\nproperty float y\nproperty float z\n"


def made(name: str, write: Callable[[BinaryIO], object]) -> Path:
    """The input called `name`, which `write` fills if it does not exist yet."""
    folder = Path(os.environ.get("PLYMAP_BENCH_DIR", BUILD / "bench-inputs"))
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / name
    if not path.exists():
        draft = folder / f"{name}.{os.getpid()}.part"
        with draft.open("wb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        draft.rename(path)
    return path


def text_rows(pattern: str, rows: NDArray[Any]) -> bytes:
    """Each row through a printf pattern."""
    pieces = np.array_split(rows, len(rows) // 50_000 + 1)
    return "".join((pattern * len(piece)) % tuple(piece.ravel().tolist()) for piece in pieces).encode()


def body_offset(path: Path) -> int:
    with path.open("rb") as file:
        return file.read(65536).index(b"end_header\n") + len(b"end_header\n")


def mesh_arrays(side: int = SIDE) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """A noisy terrain of `side` squared vertices, with two triangles for each cell."""
    noise = np.random.default_rng(1).normal(size=(side * side, 3))
    v, u = np.divmod(np.arange(side * side), side)
    x, y = (u - side / 2) * 0.0137, (v - side / 2) * 0.0137
    vertices = np.column_stack([x, y, np.sin(x) * np.cos(0.7 * y)]) + 0.002 * noise
    a = np.flatnonzero((u < side - 1) & (v < side - 1))
    triangles = np.column_stack([a, a + 1, a + side, a + 1, a + side + 1, a + side]).reshape(-1, 3)
    return vertices.astype(np.float32), triangles.astype(np.int32)


def mesh_header(encoding: str, vertex_count: int, face_count: int) -> bytes:
    return (
        f"ply\nformat {encoding} 1.0\nelement vertex {vertex_count}\n{XYZ}"
        f"element face {face_count}\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()


def mesh(encoding: str = "binary_little_endian", times: int = 1) -> Path:
    """2.25 million vertices and 4.5 million triangles, each repeated `times` times."""

    def write(file: BinaryIO) -> None:
        vertices, triangles = mesh_arrays()
        file.write(mesh_header(encoding, len(vertices) * times, len(triangles) * times))
        if encoding == "ascii":
            parts = [text_rows("%.7g %.7g %.7g\n", vertices), text_rows("3 %d %d %d\n", triangles)]
        else:
            order = ">" if encoding == "binary_big_endian" else "<"
            faces = np.empty(len(triangles), [("length", "u1"), ("indices", f"{order}i4", 3)])
            faces["length"], faces["indices"] = 3, triangles
            parts = [vertices.astype(f"{order}f4").tobytes(), faces.tobytes()]
        for part in parts:
            file.writelines([part] * times)

    return made(f"mesh-{encoding}-{times}.ply", write)


def gzipped(source: Path) -> Path:
    """`source` as one gzip member, at gzip's usual level."""

    def write(file: BinaryIO) -> None:
        with source.open("rb") as plain, gzip.GzipFile("", "wb", 6, file, 0) as packed:
            shutil.copyfileobj(plain, packed, 1 << 22)

    return made(source.name + ".gz", write)


def cloud_pieces(count: int) -> Iterator[NDArray[np.float32]]:
    """Points spread evenly over the unit cube, in no order."""
    generator = np.random.default_rng(2)
    for first in range(0, count, 1_000_000):
        yield generator.random((min(1_000_000, count - first), 3), np.float32)


def cloud(count: int = CLOUD_POINTS) -> Path:
    def write(file: BinaryIO) -> None:
        file.write(f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{XYZ}end_header\n".encode())
        file.writelines(piece.tobytes() for piece in cloud_pieces(count))

    return made(f"cloud-{count}.ply", write)
