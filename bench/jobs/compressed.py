"""First opens of gzip and bzip2 files, cache write included, beside decompressing them to nowhere; and single rows of
seekable zstd."""

import bz2
import gzip
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import inputs
from harness import PLYMAP, Contender, Report, clear_cache, command, output, race, require
from jobs.on_demand import TIMES, get, small_mesh

POINTS = 2_250_000


def _first_open(path: Path, *flags: str) -> Contender:
    return command(PLYMAP, "index", path, *flags, before=clear_cache)


def _require_same_rows(path: Path, tool: str, *elements: str) -> None:
    clear_cache()
    ours = b"".join(output(PLYMAP, "get", path, element, "--format", "raw") for element in elements)
    require(ours == output(tool, "-dc", path).partition(b"end_header\n")[2], f"{path.name} through {tool}")


def _bzip2_cloud() -> Path:
    plain = inputs.cloud(POINTS)
    return inputs.made(plain.name + ".bz2", lambda file: file.write(bz2.compress(plain.read_bytes())))


def _ten_times(name: str, pack: Callable[[bytes], bytes], plain: Path, row_bytes: dict[int, int]) -> Path:
    """`plain` with each element's rows ten times over, a member each time. `row_bytes` is keyed by row count."""

    def members() -> list[bytes]:
        header, mark, body = plain.read_bytes().partition(b"end_header\n")
        packed = []
        for count, size in row_bytes.items():
            header = header.replace(b" %d\n" % count, b" %d\n" % (10 * count))
            packed += [pack(body[: count * size])] * 10
            body = body[count * size :]
        return [pack(header + mark), *packed]

    return inputs.made(name, lambda file: file.writelines(members()))


def _report_growth(report: Report, job: str, small: Path, large: Path, element: str) -> None:
    once, tenfold = race(_first_open(small), _first_open(large), runs=3)
    last_rows = [output(PLYMAP, "get", path, element, "-1") for path in (large, small)]
    require(last_rows[0] == last_rows[1], job)
    report.within(f"{job}, ten times the size", "the usual size", tenfold, once, 12)
    report.amount(f"{job}, ten times the size, heap", tenfold.heap_bytes / 1e6, "MB", 64)


def job_gzip(report: Report) -> None:
    path = inputs.gzipped(inputs.mesh())
    _require_same_rows(path, "igzip", "vertex", "face")
    peer = command("igzip", "-dc", path)
    ours, alone, igzip = race(_first_open(path), _first_open(path, "--threads", "1"), peer, runs=15)
    report.faster("gzip mesh, first open", "igzip -dc", ours, igzip, 0.85)
    report.faster("gzip mesh, first open, one thread", "igzip -dc", alone, igzip)


def job_gzip_last_face(report: Report) -> None:
    """Every row before it has to be inflated and counted. The peers only inflate, each on all cores that it can use."""
    path = inputs.gzipped(inputs.mesh("ascii", TIMES))
    clear_cache()
    faces = [output(PLYMAP, "get", file, "face", "-1") for file in (path, inputs.mesh())]
    require(faces[0] == faces[1], f"the last face of {path.name}")
    rapidgzip = Path(sys.executable).with_name("rapidgzip")
    peers = {
        "igzip -dc": command("igzip", "-dc", path),
        "rapidgzip -dc": command(rapidgzip, "-dc", "-P", len(os.sched_getaffinity(0)), path),
    }
    ours, *theirs = race(get(path, "face", "-1", clear_cache), *peers.values(), runs=3)
    for name, timing in zip(peers, theirs, strict=True):
        report.faster("last face of a gzip text mesh, first open", name, ours, timing, 1)


def job_bzip2(report: Report) -> None:
    path = _bzip2_cloud()
    _require_same_rows(path, "lbzip2", "vertex")
    peers = command("bzip2", "-dc", path), command("lbzip2", "-dc", path)
    ours, alone, bzip2, lbzip2 = race(_first_open(path), _first_open(path, "--threads", "1"), *peers, runs=5)
    report.faster("bzip2 cloud, first open", "bzip2 -dc", ours, bzip2, 1.7)
    report.faster("bzip2 cloud, first open", "lbzip2 -dc", ours, lbzip2)
    report.faster("bzip2 cloud, first open, one thread", "bzip2 -dc", alone, bzip2)


def job_gzip_growth(report: Report) -> None:
    rows = {inputs.SIDE**2: 12, 2 * (inputs.SIDE - 1) ** 2: 13}
    large = _ten_times("mesh-10.ply.gz", lambda data: gzip.compress(data, 6), inputs.mesh(), rows)
    _report_growth(report, "gzip mesh, first open", inputs.gzipped(inputs.mesh()), large, "face")


def job_bzip2_growth(report: Report) -> None:
    large = _ten_times("cloud-10.ply.bz2", bz2.compress, inputs.cloud(POINTS), {POINTS: 12})
    _report_growth(report, "bzip2 cloud, first open", _bzip2_cloud(), large, "vertex")


def _seekable(encoding: str) -> Path:
    plain = inputs.mesh(encoding, TIMES)
    words = [str(PLYMAP), "convert", str(plain), "-", "--to", "ply", "--encoding", encoding, "--compress", "zstd"]
    return inputs.made(plain.name + ".zst", lambda file: subprocess.run(words, stdout=file, check=True))


def job_zstd_rows(report: Report) -> None:
    for kind, encoding, target in [("binary", "binary_little_endian", 10), ("text", "ascii", None)]:
        path = _seekable(encoding)
        elements = ["vertex", "face"]
        for element in elements:
            rows = [output(PLYMAP, "get", file, element, "-1") for file in (path, inputs.mesh(encoding))]
            require(rows[0] == rows[1], f"the last {element} of {path.name}")
        lasts = [get(path, element, "-1", clear_cache) for element in elements]
        small, vertex, face = race(get(small_mesh(), "vertex", "-1", clear_cache), *lasts, runs=21)
        mesh = f"a seekable zstd mesh in {kind}, first open"
        report.within(f"last vertex of {mesh}", "a file of 1 KB", vertex, small, target)
        report.within(f"last face of {mesh}", "a file of 1 KB", face, small)


def job_zstd(report: Report) -> None:
    path = _seekable("binary_little_endian")
    ours, zstd = race(_first_open(path), command("zstd", "-dc", path), runs=5)
    report.faster("zstd mesh, first open", "zstd -dc", ours, zstd)
