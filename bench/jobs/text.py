"""The first open of text PLY files: the mesh beside its peers, ten times its size, and what real writers print."""

import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import inputs
import numpy as np
import pyminiply
from harness import (
    PLYMAP,
    Contender,
    Report,
    Timing,
    Word,
    cache_dir,
    clear_cache,
    command,
    output,
    program,
    python,
    race,
    require,
    self_timed,
    warn_once,
)
from numpy.typing import NDArray

HEAP_MB = 64
FACE = "property list uchar int vertex_indices\n"


def first_open(path: Path, *options: str) -> Contender:
    """The whole command: decoding, indexing and saving the cache entry."""
    return command(PLYMAP, "index", path, *options, before=clear_cache)


def job_mesh(report: Report) -> None:
    path = inputs.mesh("ascii")
    vertices, triangles = pyminiply.read(str(path))[:2]
    loop: list[Word] = [program("strtod_loop"), path, inputs.body_offset(path), len(vertices), len(triangles)]
    saved = cache_dir().with_name("arrays")
    output(program("load_mesh"), "arrays", path, 0, saved)
    ours = saved.read_bytes()
    output(*loop, saved)
    require(ours == saved.read_bytes(), "text mesh, strtod")
    require(ours == vertices.tobytes() + triangles.tobytes(), "text mesh, pyminiply")

    every, one, plain, peer = race(
        first_open(path),
        first_open(path, "--threads", "1"),
        self_timed(*loop),
        python("import pyminiply", f"pyminiply.read({str(path)!r})"),
    )
    report.faster("text mesh, first open", "strtod loop", every, plain, 5)
    report.faster("text mesh, first open", "pyminiply", every, peer, 3)
    report.faster("text mesh, first open, one thread", "strtod loop", one, plain)
    report.faster("text mesh, first open, one thread", "pyminiply", one, peer)
    report.amount("text mesh, heap of the first open", every.heap_bytes / 1e6, "MB", HEAP_MB)


def job_arrays(report: Report) -> None:
    """No registry has PLYwoot, so the user supplies a program with the arguments and output of load_mesh."""
    plywoot = os.environ.get("PLYMAP_BENCH_PLYWOOT")
    if not plywoot:
        warn_once("SKIPPED the rows beside PLYwoot, since PLYMAP_BENCH_PLYWOOT names no program")
        return
    saved = cache_dir().with_name("arrays")
    for kind, encoding, target in ("text", "ascii", 3), ("binary", "binary_little_endian", None):
        path = inputs.mesh(encoding)
        arrays = []
        for loader in program("load_mesh"), Path(plywoot):
            output(loader, "arrays", path, 0, saved)
            arrays.append(saved.read_bytes())
            saved.unlink()
        require(arrays[0] == arrays[1], f"{kind} mesh, PLYwoot")
        every, one, peer = race(
            self_timed(program("load_mesh"), "arrays", path, 0, before=clear_cache),
            self_timed(program("load_mesh"), "arrays", path, 1, before=clear_cache),
            self_timed(plywoot, "arrays", path, 0, before=clear_cache),
            runs=15,
        )
        report.faster(f"{kind} mesh into arrays, first open", "PLYwoot", every, peer, target)
        report.faster(f"{kind} mesh into arrays, first open, one thread", "PLYwoot", one, peer)


def job_scale(report: Report) -> None:
    small, large = inputs.mesh("ascii"), inputs.mesh("ascii", 10)
    for element in ("vertex", "face"):
        last_rows = [output(PLYMAP, "get", path, element, "-1000:") for path in (small, large)]
        require(last_rows[0] == last_rows[1], "text mesh at ten times the size")
    once, tenfold = race(first_open(small), first_open(large), runs=5)
    report.within("text mesh at ten times the size, first open", "the mesh", tenfold, once, 12)
    report.amount("text mesh at ten times the size, heap", tenfold.heap_bytes / 1e6, "MB", HEAP_MB)


@dataclass(frozen=True)
class Part:
    """A few megabytes of an element's rows. `types` has a NumPy type for each scalar, and is None for faces."""

    name: str
    properties: str
    types: list[str] | None
    text: bytes

    def row_count(self) -> int:
        return self.text.count(b"\n")

    def expected(self) -> bytes:
        """The scalars as packed rows, or the faces as JSON lines, by NumPy's and Python's own parsers."""
        if self.types:
            return np.loadtxt(io.BytesIO(self.text), np.dtype([("", kind) for kind in self.types])).tobytes()
        lists = (b",".join(b"%d" % int(word) for word in line.split()[1:]) for line in self.text.splitlines())
        return b"".join(b'{"vertex_indices":[%s]}\n' % items for items in lists)


def sample(rows: NDArray[Any], count: int = 100_000) -> NDArray[Any]:
    """Stretches of rows from all over an array."""
    return np.concatenate([piece[: count // 50] for piece in np.array_split(rows, 50)])


def vertex_part(pattern: str, rows: NDArray[Any], types: list[str]) -> Part:
    names = {"<f4": "float", "<f8": "double", "u1": "uchar"}
    properties = "".join(f"property {names[kind]} p{index}\n" for index, kind in enumerate(types))
    return Part("vertex", properties, types, inputs.text_rows(pattern, rows))


def positions() -> NDArray[np.float64]:
    """The factor fills all the bits of a double."""
    return np.asarray(sample(inputs.mesh_arrays()[0]), np.float64) * 1.000001


def points(number: str, kind: str) -> list[Part]:
    return [vertex_part(f"{number} {number} {number}\n", positions(), [kind] * 3)]


def mesh_ending(line_end: str) -> list[Part]:
    faces = inputs.text_rows("3 %d %d %d" + line_end, sample(inputs.mesh_arrays()[1], 200_000))
    return [vertex_part("%.7g %.7g %.7g" + line_end, positions(), ["<f4"] * 3), Part("face", FACE, None, faces)]


def colours() -> list[Part]:
    rows = np.column_stack([positions(), np.random.default_rng(3).integers(256, size=(100_000, 3))])
    return [vertex_part("%.6f %.6f %.6f %d %d %d\n", rows, ["<f4"] * 3 + ["u1"] * 3)]


def mixed_faces() -> list[Part]:
    """Triangles and quads in no order, which no branch predictor can learn."""
    triangles = sample(inputs.mesh_arrays()[1], 200_000).tolist()
    quads = np.random.default_rng(4).random(len(triangles)) < 0.5
    lines = (
        f"4 {a} {b} {c + 1} {c}\n" if quad else f"3 {a} {b} {c}\n"
        for (a, b, c), quad in zip(triangles, quads, strict=True)
    )
    return [*points("%.7g", "<f4"), Part("face", FACE, None, "".join(lines).encode())]


def splats() -> list[Part]:
    """Position, a normal of zeros, colour, 45 small harmonics, opacity, scale and rotation."""
    spreads = np.repeat([5, 0, 1, 0.03, 3, 2, 0.5], [3, 3, 3, 45, 1, 3, 4])
    rows = np.random.default_rng(5).normal(0, spreads, (10_000, 62)).astype(np.float32)
    return [vertex_part(" ".join(["%.9g"] * 62) + "\n", rows, ["<f4"] * 62)]


SHAPES: dict[str, Callable[[], list[Part]]] = {
    "17-digit doubles": partial(points, "%.17g", "<f8"),
    "exponents": partial(points, "%e", "<f4"),
    "CRLF": partial(mesh_ending, "\r\n"),
    "trailing spaces": partial(mesh_ending, " \n"),
    "colours among floats": colours,
    "triangles and quads": mixed_faces,
    "62-column splats": splats,
}


def checked_shape(name: str, size: int) -> Path:
    """A file of about `size` bytes that repeats the shape's parts. plymap must read the last repeat right."""
    parts = SHAPES[name]()
    times = size // sum(len(part.text) for part in parts)

    def write(file: BinaryIO) -> None:
        elements = "".join(f"element {part.name} {part.row_count() * times}\n{part.properties}" for part in parts)
        file.write(f"ply\nformat ascii 1.0\n{elements}end_header\n".encode())
        file.writelines(part.text for part in parts for _ in range(times))

    path = inputs.made(f"text-{name.replace(' ', '-')}.ply", write)
    for part in parts:
        rows = output(
            PLYMAP, "get", path, part.name, f"-{part.row_count()}:", "--format", "raw" if part.types else "jsonl"
        )
        require(rows == part.expected(), name)
    return path


def job_shapes(report: Report) -> None:
    """Each time is scaled to the size of the mesh, which its file nearly has."""
    mesh = inputs.mesh("ascii")
    size = mesh.stat().st_size
    paths = [checked_shape(name, size) for name in SHAPES]
    usual, *timings = race(*map(first_open, [mesh, *paths]), runs=15)
    for name, path, timing in zip(SHAPES, paths, timings, strict=True):
        scaled = Timing([run * size / path.stat().st_size for run in timing.runs], timing.heap_bytes)
        report.within(f"text with {name}, first open per byte", "the mesh", scaled, usual, 1.1)
