"""Converting the standard mesh. Every contender syncs its file, and finds none in its way."""

import hashlib
import os
from pathlib import Path

import inputs
from harness import PLYMAP, Contender, Report, Word, cache_dir, command, output, program, race, require, self_timed


def scratch(name: str) -> Path:
    cache_dir().mkdir(parents=True, exist_ok=True)
    return cache_dir() / name


def remove(path: Path) -> None:
    """Also waits for the file system to free its blocks, which the next sync would pay for."""
    path.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def convert(source: Path, target: Path, *options: Word) -> Contender:
    return command(PLYMAP, "convert", source, target, *options, before=lambda: remove(target))


def values(path: Path) -> list[bytes]:
    elements = ("vertex", "face")
    return [hashlib.sha256(output(PLYMAP, "get", path, name, "--format", "npy")).digest() for name in elements]


def job_binary(report: Report) -> None:
    source, copy, same, swapped = inputs.mesh(), scratch("copy.ply"), scratch("same.ply2"), scratch("swapped.ply")
    # A file system that shares blocks would write nothing at all.
    cp = command("sh", "-c", 'cp --reflink=never "$0" "$1" && sync "$1"', source, copy, before=lambda: remove(copy))
    theirs, ours, swapping = race(
        cp, convert(source, same), convert(source, swapped, "--encoding", "binary_big_endian")
    )
    require(values(copy) == values(same) == values(swapped), "binary to binary")
    report.within("binary PLY to ply2", "cp and sync", ours, theirs, 2)
    report.within("binary PLY to big-endian", "cp and sync", swapping, theirs, 2)


def job_text(report: Report) -> None:
    source, plain, text = inputs.mesh(), scratch("fprintf.ply"), scratch("text.ply")
    theirs, ours, alone = race(
        self_timed(program("fprintf_mesh"), source, plain, before=lambda: remove(plain)),
        convert(source, text, "--encoding", "ascii"),
        convert(source, text, "--encoding", "ascii", "--threads", 1),
        runs=5,
    )
    require(values(source) == values(plain) == values(text), "writing the text mesh")
    report.faster("writing the text mesh", "fprintf loop", ours, theirs, 5)
    report.faster("writing the text mesh, one thread", "fprintf loop", alone, theirs)
