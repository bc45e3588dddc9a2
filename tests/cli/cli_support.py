"""Makes input files, reads the command's output, and runs it on a terminal."""

import contextlib
import csv
import io
import json
import os
import pty
import struct
import tty

import numpy as np

KINDS = {"i": "int", "u": "nat", "f": "real"}

MESH = """ply
format ascii 1.0
comment made for a test
element vertex 4
property float x
property float y
property float z
property uchar red
element face 2
property list uchar int vertex_indices
end_header
0 0 0 10
1.5 0 0 20
0 -2.25 0 30
0.1 0.5 100 240
3 0 1 2
4 0 1 2 3
"""

FRAMES = """pcache
format ascii 2.0
elements 2 0 3
global float fps 24
property float position.x
property float position.y
property float position.z
end_header
10 0 0
11 0 0
12 0 0
13 0 0
14 0 0
"""


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def ply2(path, lines, body, encoding="binary_little_endian"):
    header = "\n".join(["ply", f"format {encoding} 2.0", *lines, "end_header\n"])
    return write(path, header.encode() + body)


def table(**columns):
    """A structured array from arrays of one shape."""
    rows = np.empty(np.shape(next(iter(columns.values()))), [(name, a.dtype) for name, a in columns.items()])
    for name, values in columns.items():
        rows[name] = values
    return rows


def save(path, rows, name="e"):
    """Writes a structured array of scalars as the one element of a ply2 file."""
    lines = [f"element {name} {' '.join(map(str, rows.shape))}"]
    lines += [f"property {KINDS[rows.dtype[n].kind]}{8 * rows.dtype[n].itemsize} {n}" for n in rows.dtype.names]
    return ply2(path, lines, rows.tobytes())


def numbered(path, *shape):
    """An element "e" whose property "n" holds each row's number."""
    rows = table(n=np.arange(np.prod(shape), dtype="u4").reshape(shape))
    save(path, rows)
    return rows


def strings(path, texts, name="text"):
    body = b"".join(struct.pack("<I", len(text)) + text for text in texts)
    return ply2(path, [f"element e {len(texts)}", f"property string:nat32 {name}"], body)


def sparse(path, count):
    """A file of `count` rows of zeros that takes no disk."""
    ply2(path, [f"element e {count}", "property nat32 n"], b"")
    os.truncate(path, path.stat().st_size + 4 * count)
    return path


def text_cloud(path, count=40_000):
    """A text file whose body is large enough for the cache."""
    header = f"ply\nformat ascii 1.0\nelement vertex {count}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + "end_header\n"
    return write(path, header + "".join(f"{i} {i % 7} 0.5\n" for i in range(count)))


def jsonl(done):
    return [json.loads(line) for line in done.stdout.decode().split("\n")[:-1]]


def csv_rows(done):
    return list(csv.reader(io.StringIO(done.stdout.decode(), newline=""), strict=True))


def npy(done):
    return np.load(io.BytesIO(done.stdout), max_header_size=1 << 24)


@contextlib.contextmanager
def terminal(plymap, *arguments, streams=("stdout", "stderr"), **options):
    """Yields the running process, and the descriptor from which to read its terminal."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    options |= dict.fromkeys(streams, theirs)
    with plymap.start(*arguments, env=os.environ | {"TERM": "xterm"}, **options) as process:
        os.close(theirs)
        try:
            yield process, ours
        finally:
            process.kill()
            os.close(ours)


def read_screen(screen, until=None):
    """Reads a terminal until it shows `until`, or else until it closes."""
    shown = b""
    with contextlib.suppress(OSError):
        while not (until and until in shown) and (more := os.read(screen, 1 << 16)):
            shown += more
    return shown.decode()


def on_terminal(plymap, *arguments, status=0, **options):
    with terminal(plymap, *arguments, **options) as (process, screen):
        shown = read_screen(screen)
        assert process.wait() == status, shown
    return shown
