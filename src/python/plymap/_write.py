"""Writes arrays, or an open file, in any of the formats."""

import math
import os
from collections.abc import Container, Generator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from plymap import _native
from plymap._columns import Column, about, encoding_of, numbers, table
from plymap._errors import warn
from plymap._file import File
from plymap._types import Array, Progress, address, native_options

Steps: TypeAlias = Generator[tuple[object, ...], None, None]

_BATCH_ROWS = 1 << 20
_BATCH_BYTES = 8 << 20


def _meta_steps(key: str, value: Any) -> Steps:
    if isinstance(value, list):
        for each in value:
            yield from _meta_steps(key, each)
        return
    with about(f"the metadata {key!r}"):
        if isinstance(value, str | bytes):
            items = np.frombuffer(value.encode() if isinstance(value, str) else value, np.uint8)
            encoding = "string:nat32"
        else:
            items = numbers(value)
            encoding = encoding_of(items.shape, items.dtype)
    shape = np.array(items.shape, np.int64)
    yield "m", key, encoding, address(shape), address(items)


def _row_steps(element: int, columns: dict[str, Column], start: int, stop: int) -> Steps:
    step = min(_BATCH_BYTES // (sum(column.row_bytes for column in columns.values()) or 1) or 1, _BATCH_ROWS)
    for first in range(start, stop, step):
        end = min(first + step, stop)
        kept: list[Array] = []
        yield (
            "a",
            element,
            end - first,
            [column.batch(i, first, end, kept) for i, column in enumerate(columns.values())],
        )


def _element_steps(elements: Mapping[str, Any], frames: Sequence[int], images: Container[str]) -> Steps:
    tables = [table(name, rows, name in images) for name, rows in elements.items()]
    if frames and [shape for shape, _ in tables] not in ([(sum(frames),)], [(sum(frames),), (len(frames),)]):
        raise ValueError("with frames, the first element has all their points, and a second has one row for each")
    for name, (shape, columns) in zip(elements, tables, strict=True):
        lengths = np.array(shape, np.int64)
        yield "e", name, 0 if frames else len(shape), address(lengths)
        yield from (("p", key, column.encoding) for key, column in columns.items())
    if not frames:
        for element, (shape, columns) in enumerate(tables):
            yield from _row_steps(element, columns, 0, math.prod(shape))
    start = 0
    for frame, count in enumerate(frames):
        yield ("f",)
        if len(tables) > 1:
            yield from _row_steps(1, tables[1][1], frame, frame + 1)
        yield from _row_steps(0, tables[0][1], start, start + count)
        start += count


def _images(path: str, elements: Mapping[str, Any], types: Sequence[str], format: object) -> Container[str]:
    """The names of the elements that are images."""
    if format == "png" or (format is None and path.lower().endswith(".png")):
        return elements
    return ["pixel"] if any(type.partition(".")[0] == "image" for type in types) else []


def write(
    path: str | os.PathLike[str] | os.PathLike[bytes],
    elements: Mapping[str, Any],
    *,
    types: Sequence[str] = (),
    comments: Sequence[str] = (),
    meta: Mapping[str, Any] | None = None,
    frames: Sequence[int] = (),
    drop: Sequence[str] = (),
    progress: Progress | None = None,
    **options: Any,
) -> None:
    """Writes a file in the format that the path's extension names. It appears whole or not at all.

    `elements` is an open file to convert, or maps each element's name to a structured array or to a mapping from
    property names to arrays. The options are the fields of plymap_write_options, such as `encoding` and `narrow`.
    """
    if any(isinstance(texts, str) for texts in (types, comments, drop)):
        raise TypeError("types, comments and drop are lists of strings")
    if not isinstance(elements, Mapping):
        raise TypeError('elements is an open file, or a mapping from names to rows, such as {"vertex": rows}')
    if isinstance(elements, File) and (types or comments or meta or frames):
        raise ValueError("a file is converted with its own types, comments, metadata and frames")

    def steps() -> Steps:
        if isinstance(elements, File):
            with elements._use() as handle:
                yield "v", handle
            return
        yield from (("t", type) for type in types)
        yield from (("c", comment) for comment in comments)
        for key, value in (meta or {}).items():
            yield from _meta_steps(key, value)
        yield from _element_steps(
            elements, list(frames), _images(os.fsdecode(path), elements, types, options.get("format"))
        )

    names = [np.frombuffer(name.encode() + b"\0", np.uint8) for name in drop]
    pointers = np.array([address(name) for name in names], np.uintp)
    for text in _native.write(
        os.fsencode(path), native_options(options), address(pointers), len(names), steps(), progress
    ):
        warn(f"{os.fsdecode(path)}: {text}")
