"""Writes arrays, streams of rows, a selection or an open file, in any of the formats."""

import io
import os
from collections.abc import Callable, Container, Generator, Iterable, Mapping, Sequence
from typing import IO, Any, TypeAlias

import numpy as np

from plymap import _native
from plymap._columns import Batch, about, array_columns, column_batches, encoding_of, is_plain_array, numbers
from plymap._element import Element
from plymap._errors import warn
from plymap._file import File
from plymap._selection import Selection
from plymap._tables import table_of
from plymap._types import Array, Progress, address, native_options

Steps: TypeAlias = Generator[tuple[object, ...], None, None]
Destination: TypeAlias = str | os.PathLike[str] | os.PathLike[bytes] | IO[bytes]

_COMPRESSED = (".gz", ".bz2", ".zst", ".xz")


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


def _declaring_steps(name: str, shape: tuple[int, ...] | None, encodings: dict[str, str]) -> Steps:
    lengths = np.array(shape or (), np.int64)
    yield "e", name, len(lengths), address(lengths)
    yield from (("p", key, encoding) for key, encoding in encodings.items())


def _row_steps(element: int, batches: Iterable[Batch]) -> Steps:
    yield from (("a", element, count, columns) for count, columns in batches)


def _element_steps(elements: Mapping[str, Any], images: Container[str]) -> Steps:
    tables = [table_of(name, rows, name in images) for name, rows in elements.items()]
    for name, table in zip(elements, tables, strict=True):
        yield from _declaring_steps(name, table.shape, table.encodings)
    for element, table in enumerate(tables):
        yield from _row_steps(element, table.batches)


def _frame_steps(elements: Mapping[str, Any], frames: Sequence[int]) -> Steps:
    if not all(isinstance(rows, Mapping | Sequence) or hasattr(rows, "__array__") for rows in elements.values()):
        raise TypeError("with frames, an element is a structured array or a mapping from names to arrays")
    tables = [array_columns(name, rows, is_image=False) for name, rows in elements.items()]
    if [shape for shape, _ in tables] not in ([(sum(frames),)], [(sum(frames),), (len(frames),)]):
        raise ValueError("with frames, the first element has all their points, and a second has one row for each")
    for name, (_, columns) in zip(elements, tables, strict=True):
        yield from _declaring_steps(name, None, {key: column.encoding for key, column in columns.items()})
    start = 0
    for frame, count in enumerate(frames):
        yield ("f",)
        if len(tables) > 1:
            yield from _row_steps(1, column_batches(tables[1][1], frame, frame + 1))
        yield from _row_steps(0, column_batches(tables[0][1], start, start + count))
        start += count


def _copying_steps(source: File | Selection) -> Steps:
    if isinstance(source, File):
        with source._use() as handle:
            yield "v", handle
    else:
        positions = source._positions()
        with source._use() as chosen:
            yield "s", _native.cursor_open(*chosen), address(positions), len(positions)


def _format(name: str, options: Mapping[str, Any]) -> str:
    """As far as this module must know: the option, or else the extension."""
    return str(options.get("format") or _uncompressed(name.lower()).rpartition(".")[2])


def _uncompressed(name: str) -> str:
    return name.rpartition(".")[0] if name.endswith(_COMPRESSED) else name


def _images(format: str, elements: Mapping[str, Any], types: Sequence[str]) -> Container[str]:
    """The names of the elements that are images."""
    if format == "png":
        return elements
    return ["pixel"] if any(type.partition(".")[0] == "image" for type in types) else []


def _is_image(thing: Any, format: str) -> bool:
    """An (n, 3) array is more likely points, so two dimensions count only where the format is for images."""
    return is_plain_array(thing) and (thing.ndim > 2 or format == "png")


def _image_types(format: str, elements: Mapping[str, Any]) -> list[str]:
    """What ply2 calls an image that was given as one array."""
    image: Any = elements.get("pixel")
    if format != "ply2" or not is_plain_array(image):
        return []
    return ["image.rgb" if image.shape[2:] in ((3,), (4,)) else "image"]


def _sender(stream: IO[bytes]) -> Callable[[bytes], None]:
    """A raw file may take only some of the bytes."""

    def send(data: bytes) -> None:
        while data:
            count = stream.write(data)
            if count == 0 or (count is None and isinstance(stream, io.RawIOBase)):
                raise BlockingIOError("the file object took no bytes; it must be one that waits")
            data = data[count:] if isinstance(count, int) else b""

    return send


def _destination(path: Any) -> tuple[str, bytes | Callable[[bytes], None]]:
    """Its name, and the path or the function that takes its bytes."""
    if isinstance(path, str | bytes | os.PathLike):
        return os.fsdecode(path), os.fsencode(path)
    if isinstance(path, io.TextIOBase):
        raise TypeError("the file object must be binary: open it with 'wb'")
    if not hasattr(path, "write"):
        raise TypeError(f"write takes a path or a binary file object, not {type(path).__name__}")
    name = getattr(path, "name", None)
    name = os.fsdecode(name) if name and isinstance(name, str | bytes) else "output"
    # A wrapper such as GzipFile has its file's name, but compresses by itself.
    return name if isinstance(getattr(path, "raw", path), io.FileIO) else _uncompressed(name), _sender(path)


def write(
    path: Destination,
    elements: Mapping[str, Any] | Selection | Element | Array,
    *,
    types: Sequence[str] = (),
    comments: Sequence[str] = (),
    meta: Mapping[str, Any] | None = None,
    frames: Sequence[int] = (),
    drop: Sequence[str] = (),
    progress: Progress | None = None,
    **options: Any,
) -> None:
    """Writes the format that the extension names, to a path, where it appears whole or not at all, or to a file object.

    `elements` is an open file, an element or a selection to copy, or an (H, W, C) image. Or it maps each element's name
    to its rows: a structured array, a mapping from property names to arrays, a data frame, an Arrow stream, a
    selection, or an iterator of any of those. The options are the fields of plymap_write_options, such as `narrow`.
    """
    if any(isinstance(texts, str) for texts in (types, comments, drop)):
        raise TypeError("types, comments and drop are lists of strings")
    name, destination = _destination(path)
    format = _format(name, options)
    source: Any = elements.select() if isinstance(elements, Element) else elements
    source = {"pixel": source} if _is_image(source, format) else source
    if not isinstance(source, Mapping | Selection):
        raise TypeError('elements is an open file, or a mapping from names to rows, such as {"vertex": rows}')
    if isinstance(source, Mapping) and not all(isinstance(key, str) for key in (*source, *(meta or ()))):
        raise TypeError("the names of elements and of metadata are strings")
    if isinstance(source, File | Selection) and (types or comments or meta or len(frames)):
        raise ValueError(
            "a file is converted with its own types, comments, metadata and frames"
            + '; {"name": selection} takes new ones' * isinstance(source, Selection)
        )

    def steps() -> Steps:
        if isinstance(source, File | Selection):
            yield from _copying_steps(source)
            return
        yield from (("t", type) for type in types or _image_types(format, source))
        yield from (("c", comment) for comment in comments)
        for key, value in (meta or {}).items():
            yield from _meta_steps(key, value)
        if len(frames):
            yield from _frame_steps(source, list(frames))
        else:
            yield from _element_steps(source, _images(format, source, types))

    names = [np.frombuffer(each.encode() + b"\0", np.uint8) for each in drop]
    pointers = np.array([address(each) for each in names], np.uintp)
    fields = native_options({"name": name} | options)
    for text in _native.write(destination, fields, address(pointers), len(names), steps(), progress):
        warn(f"{name}: {text}")
