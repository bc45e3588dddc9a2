"""Large PNG and TIFF files to ply2, on a first open, beside only reading them with Pillow and tifffile."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from harness import PLYMAP, Contender, Report, cache_dir, clear_cache, command, python, race, require
from inputs import body_offset, made
from numpy.typing import NDArray
from PIL import Image

SIDE = 20_000
MOST_HEAP_MB = 64
BAND = 250


def _picture() -> NDArray[np.uint8]:
    """Smooth colours with a little noise, which shrink to about half, as a photograph's do."""
    generator = np.random.default_rng(5)
    pixels = np.empty((SIDE, SIDE, 3), np.uint8)
    across = np.sin(np.arange(SIDE, dtype=np.float32)[:, None] / np.array([90, 170, 310], np.float32))
    for top in range(0, SIDE, BAND):
        band = pixels[top : top + BAND]
        down = np.cos(np.arange(top, top + len(band), dtype=np.float32) / 130)[:, None, None]
        band[:] = (120 + 100 * across * down).astype(np.uint8) + generator.integers(0, 6, band.shape, np.uint8)
    return pixels


def _write_interlaced(file: BinaryIO) -> None:
    """Pillow writes no interlaced PNG. These lines are not filtered."""

    def add(kind: bytes, data: bytes) -> None:
        file.write(struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data)))

    pixels, packer = _picture(), zlib.compressobj(1)
    file.write(b"\x89PNG\r\n\x1a\n")
    add(b"IHDR", struct.pack(">IIBBBBB", SIDE, SIDE, 8, 2, 0, 0, 1))
    for x, y, across, down in [
        (0, 0, 8, 8),
        (4, 0, 8, 8),
        (0, 4, 4, 8),
        (2, 0, 4, 4),
        (0, 2, 2, 4),
        (1, 0, 2, 2),
        (0, 1, 1, 2),
    ]:
        for line in pixels[y::down, x::across]:
            add(b"IDAT", packer.compress(b"\0" + line.tobytes()))
    add(b"IDAT", packer.flush())
    add(b"IEND", b"")


def _tiff(name: str, **options: Any) -> Path:
    return made(f"picture-{SIDE}-{name}.tif", lambda file: tifffile.imwrite(file, _picture(), **options))


def _conversion(path: Path) -> Contender:
    def start_afresh() -> None:
        clear_cache()
        _converted().unlink(missing_ok=True)

    return command(PLYMAP, "convert", path, _converted(), before=start_afresh)


def _converted() -> Path:
    return cache_dir().with_name("picture.ply2")


def _require_same_pixels(path: Path, read: Callable[[Path], NDArray[Any]]) -> None:
    """Compares the outcome of the last conversion."""
    ours = np.memmap(_converted(), np.uint8, "r", body_offset(_converted())).reshape(SIDE, SIDE, 3)
    theirs = read(path)
    require(
        all(np.array_equal(ours[top : top + BAND], theirs[top : top + BAND]) for top in range(0, SIDE, BAND)), path.name
    )
    _converted().unlink()


def _read_with_pillow(path: Path) -> NDArray[Any]:
    Image.MAX_IMAGE_PIXELS = None
    with Image.open(path) as image:
        return np.asarray(image)


def _compare(report: Report, kind: str, path: Path) -> None:
    is_png = path.suffix == ".png"
    if is_png:
        peer = python("from PIL import Image; Image.MAX_IMAGE_PIXELS = None", f"Image.open({str(path)!r}).load()")
    else:
        peer = python("import imagecodecs, os, tifffile", f"tifffile.imread({str(path)!r}, maxworkers=os.cpu_count())")
    ours, theirs = race(_conversion(path), peer, runs=3)
    _require_same_pixels(path, _read_with_pillow if is_png else tifffile.imread)
    job = f"{kind} of {SIDE:,} by {SIDE:,} to ply2"
    report.faster(job, "Pillow, reading" if is_png else "tifffile, reading", ours, theirs, 1)
    report.amount(f"{job}, heap", ours.heap_bytes / 1e6, "MB", MOST_HEAP_MB)


def job_png(report: Report) -> None:
    path = made(f"picture-{SIDE}.png", lambda file: Image.fromarray(_picture()).save(file, "png", compress_level=3))
    _compare(report, "PNG", path)


def job_interlaced_png(report: Report) -> None:
    _compare(report, "interlaced PNG", made(f"picture-{SIDE}-interlaced.png", _write_interlaced))


def job_tiff(report: Report) -> None:
    _compare(report, "tiled TIFF", _tiff("tiles", tile=(256, 256), compression="zlib", predictor=True))


def job_one_strip_tiff(report: Report) -> None:
    _compare(report, "one-strip TIFF", _tiff("strip", rowsperstrip=SIDE, compression="zlib", predictor=True))


def job_plain_tiff(report: Report) -> None:
    _compare(report, "uncompressed TIFF", _tiff("plain"))
