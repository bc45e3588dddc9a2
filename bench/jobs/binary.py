"""Binary bodies, read where they lie: whole meshes, random rows and tiles."""

import bz2
import json
import math
import struct
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import inputs
import numpy as np
import pyminiply
from harness import (
    PLYMAP,
    Report,
    cache_dir,
    clear_cache,
    command,
    evict,
    output,
    program,
    python,
    race,
    require,
    self_timed,
)
from numpy.typing import NDArray


def job_mesh(report: Report) -> None:
    little, big = inputs.mesh(), inputs.mesh("binary_big_endian")
    vertices, triangles = pyminiply.read(str(little))[:2]
    saved = cache_dir().with_name("arrays")
    for path in little, big:
        output(program("load_mesh"), "arrays", path, 0, saved)
        require(saved.read_bytes() == vertices.tobytes() + triangles.tobytes(), path.name)
    saved.unlink()
    lengths = {"face": {"vertex_indices": 3}}
    by_plyfile = python("import plyfile", f"mesh = plyfile.PlyData.read({str(little)!r}, known_list_len={lengths})")
    total = python(
        "import plyfile",
        f"print(plyfile.PlyData.read({str(little)!r}, known_list_len={lengths})"
        "['face']['vertex_indices'].sum(dtype=int))",
    )
    require(int(output(*total.words).split()[0]) == triangles.sum(dtype=int), "plyfile")

    load = partial(self_timed, program("load_mesh"), before=clear_cache)
    arrays, arrays_alone, swapped, views, views_alone, miniply, mapped = race(
        load("arrays", little, 0),
        load("arrays", little, 1),
        load("arrays", big, 0),
        load("views", little, 0),
        load("views", little, 1),
        python("import pyminiply", f"mesh = pyminiply.read({str(little)!r})"),
        by_plyfile,
        runs=11,
    )
    report.faster("binary mesh into arrays", "pyminiply", arrays, miniply, 3)
    report.faster("binary mesh into arrays, one thread", "pyminiply", arrays_alone, miniply)
    report.within("big-endian mesh into arrays", "little-endian", swapped, arrays, 1.3)
    report.faster("binary mesh as views", "pyminiply", views, miniply, 10)
    report.faster("binary mesh as views, one thread", "pyminiply", views_alone, miniply)
    report.faster("binary mesh as views", "plyfile, told the lists' length", views, mapped)


def polygon_starts() -> tuple[NDArray[Any], NDArray[Any]]:
    """The lengths and first indices of 4.5 million triangles and quads in no order."""
    generator = np.random.default_rng(3)
    return generator.integers(3, 5, 4_500_000, np.uint8), generator.integers(0, 2_000_000, 4_500_000, np.int32)


def polygons() -> Path:
    def write(file: BinaryIO) -> None:
        lengths, firsts = polygon_starts()
        rows = np.empty(len(lengths), [("length", "u1"), ("indices", "<i4", 4)])
        rows["length"], rows["indices"] = lengths, firsts[:, None] + np.arange(4)
        used = np.arange(rows.itemsize) < 1 + 4 * lengths[:, None]
        file.write(inputs.mesh_header("binary_little_endian", 0, len(rows)))
        file.write(rows.view(np.uint8).reshape(len(rows), -1)[used].tobytes())

    return inputs.made("polygons.ply", write)


def sentence_starts() -> tuple[NDArray[Any], NDArray[Any]]:
    """The lengths and letters of half a million strings."""
    generator = np.random.default_rng(4)
    return generator.lognormal(4.7, 0.7, 500_000).astype(int) + 1, generator.integers(97, 123, 500_000)


def sentences() -> Path:
    def write(file: BinaryIO) -> None:
        lengths, letters = sentence_starts()
        file.write(b"ply\nformat binary_little_endian 2.0\nelement document %d\n" % len(lengths))
        file.write(b"property string:nat32 text\nend_header\n")
        for length, letter in zip(lengths.tolist(), letters.tolist(), strict=True):
            file.write(struct.pack("<I", length) + bytes([letter]) * length)

    return inputs.made("sentences.ply2", write)


def random_rows(count: int, among: int) -> Path:
    rows = np.random.default_rng(5).integers(0, among, count)
    return inputs.made(f"rows-{count}-of-{among}", lambda file: file.write(rows.tobytes()))


def job_random_row(report: Report) -> None:
    triangles = inputs.mesh_arrays()[1]
    fixed = self_timed(program("random_rows"), "value", inputs.mesh(), "face", random_rows(2_000_000, len(triangles)))
    for name, path, element, firsts in [
        ("mixed lists", polygons(), "face", polygon_starts()[1]),
        ("strings", sentences(), "document", sentence_starts()[1]),
    ]:
        clear_cache()
        rows = random_rows(2_000_000, len(firsts))
        mixed = self_timed(program("random_rows"), "value", path, element, rows)
        require(float(output(*mixed.words).split()[0]) == firsts[np.fromfile(rows, np.int64)].sum(dtype=int), name)
        index = sum(entry.stat().st_size for entry in cache_dir().rglob("*") if entry.is_file())
        ours, even = race(mixed, fixed, runs=5)
        report.within(f"one random row among {name}", "a fixed-size row", ours, even, 5)
        allowed = max(0.03 * path.stat().st_size / len(firsts), 1)
        report.amount(f"skip index of {name}", index / len(firsts), "bytes a row", round(allowed, 1))


def job_second_open(report: Report) -> None:
    def write_small(file: BinaryIO) -> None:
        vertices, triangles = inputs.mesh_arrays(5)
        file.write(inputs.mesh_header("ascii", len(vertices), len(triangles)))
        file.write(inputs.text_rows("%.5g %.5g %.5g\n", vertices) + inputs.text_rows("3 %d %d %d\n", triangles))

    packed = inputs.made("mesh.ply.bz2", lambda file: file.write(bz2.compress(inputs.mesh().read_bytes())))
    last = inputs.mesh_arrays()[1][-1].tolist()
    lengths, firsts = polygon_starts()
    files = {
        "binary": (inputs.mesh(), last),
        "mixed lists": (polygons(), [int(firsts[-1]) + i for i in range(lengths[-1])]),
        "text": (inputs.mesh("ascii"), last),
        "gzip": (inputs.gzipped(inputs.mesh()), last),
        "bzip2": (packed, last),
    }
    get = ["face", "-1", "--format", "jsonl"]
    for name, (path, face) in files.items():
        require(json.loads(output(PLYMAP, "get", path, *get))["vertex_indices"] == face, name)
    paths = [inputs.made("small.ply", write_small)] + [path for path, _ in files.values()]
    small, *large = race(*(command(PLYMAP, "get", path, *get) for path in paths), runs=101)
    for name, timing in zip(files, large, strict=True):
        report.within(f"second open and the last face, {name}", "a 1 KB file", timing, small, 2)


def job_cold_rows(report: Report) -> None:
    path, rows = inputs.cloud(), random_rows(20_000, inputs.CLOUD_POINTS)
    setup = f"import mmap, numpy as np\nrows = np.fromfile({str(rows)!r}, np.int64)"
    statement = (
        f"file = open({str(path)!r}, 'rb')\n"
        "mapping = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)\n"
        "mapping.madvise(mmap.MADV_RANDOM)\n"
        f"points = np.frombuffer(mapping, '<f4', offset={inputs.body_offset(path)}).reshape(-1, 3)[rows]\n"
        "print(points.sum(dtype=float))"
    )
    listed = inputs.made(f"{rows.name}.txt", lambda file: np.savetxt(file, np.fromfile(rows, np.int64), "%d"))
    whole = command(PLYMAP, "get", path, "--rows-from", listed, before=partial(evict, path))
    call = self_timed(program("random_rows"), "gather", path, "vertex", rows, before=partial(evict, path))
    theirs = python(setup, statement, partial(evict, path))
    expected = float(output(*theirs.words).split()[0])
    printed = np.loadtxt(output(*whole.words).splitlines(), np.float32, delimiter=",", skiprows=1)
    for total in printed.sum(dtype=float), float(output(*call.words).split()[0]):
        require(math.isclose(total, expected), "cold rows")
    by_command, by_call, faulted = race(whole, call, theirs, runs=5)
    beside = "NumPy on a mapping advised as random"
    report.faster("20,000 random rows, cold", beside, by_command, faulted, 4)
    report.faster("20,000 random rows, cold, the C call alone", beside, by_call, faulted)
    evict(path)


def image_header(height: int, width: int) -> bytes:
    start = f"ply\nformat binary_little_endian 2.0\ntype image.rgb\nelement pixel {height} {width}\n"
    return (start + "property nat8 red\nproperty nat8 green\nproperty nat8 blue\nend_header\n").encode()


def job_cold_tile(report: Report) -> None:
    height, width, top, left = 2048, 100_000, 900, 61_000

    def write(file: BinaryIO) -> None:
        generator = np.random.default_rng(6)
        file.write(image_header(height, width))
        file.writelines(generator.bytes(3 * width) for _ in range(height))

    path = inputs.made("wide.ply2", write)
    statement = (
        f"image = np.memmap({str(path)!r}, np.uint8, 'r', {inputs.body_offset(path)}, ({height}, {width}, 3))\n"
        f"print(np.array(image[{top}:{top + 256}, {left}:{left + 256}]).sum())"
    )
    ours = self_timed(program("read_tile"), path, top, left, before=partial(evict, path))
    theirs = python("import numpy as np", statement, partial(evict, path))
    require(output(*ours.words).split()[0] == output(*theirs.words).split()[0], "cold tile")
    fetched, faulted = race(ours, theirs)
    report.faster("256 x 256 tile of a wide image, cold", "numpy.memmap", fetched, faulted, 3)


def job_sparse_tile(report: Report) -> None:
    side, corner = 316_228, 200_000
    tile = np.random.default_rng(7).integers(0, 256, (64, 64, 3), np.uint8)

    def write_huge(file: BinaryIO) -> None:
        start = file.write(image_header(side, side))
        file.truncate(start + 3 * side * side)
        for row, pixels in enumerate(tile):
            file.seek(start + 3 * ((corner + row) * side + corner))
            file.write(pixels.tobytes())

    small = inputs.made("tile.ply2", lambda file: file.write(image_header(64, 64) + tile.tobytes()))
    box = f"{corner}:{corner + 64}"
    huge = command(PLYMAP, "get", inputs.made("sparse.ply2", write_huge), "pixel", f"{box},{box}", "--format", "raw")
    whole = command(PLYMAP, "get", small, "pixel", "0:64,0:64", "--format", "raw")
    require(output(*huge.words) == output(*whole.words) == tile.tobytes(), "sparse tile")
    from_huge, from_small = race(huge, whole, runs=101)
    report.within("64 x 64 tile of a sparse 300 GB image", "a 64 x 64 image", from_huge, from_small, 2)
