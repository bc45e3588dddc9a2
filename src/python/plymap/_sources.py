"""Opens whatever stands for a file: a path, a URL, bytes, or a file object."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from typing import IO, Any, NamedTuple, TypeAlias

from plymap import _native
from plymap._closing import hold_open
from plymap._table_options import table_options
from plymap._types import Progress, native_options

Source: TypeAlias = str | os.PathLike[str] | os.PathLike[bytes] | bytes | bytearray | memoryview | IO[bytes]

# A file object up to this size is quicker to copy than to read in ranges.
_SMALL_BYTES = 1 << 20
# Their file objects can seek, but only by decompressing all that lies before.
_DECOMPRESSORS = {"gzip", "bz2", "lzma", "compression"}


class ManySources(NamedTuple):
    """Those of a dataset, which mean the same in any working folder."""

    paths: tuple[str, ...]


def is_url(path: str) -> bool:
    return path.lower().startswith(("http://", "https://", "s3://"))


def lasting_path(source: Source | ManySources) -> str | ManySources | None:
    """What another process can open in its place, whatever its working folder."""
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, ManySources) else None
    path = os.fsdecode(source)
    return path if is_url(path) else os.path.join(os.getcwd(), path)


def _header_lines(headers: object) -> str | None:
    if headers is None:
        return None
    if not isinstance(headers, Mapping) or not all(isinstance(text, str) for pair in headers.items() for text in pair):
        raise TypeError('headers takes a mapping of strings, such as {"Authorization": "Bearer TOKEN"}')
    lines = [f"{name}: {value}" for name, value in headers.items()]
    if any("\n" in line for line in lines):
        raise ValueError("a header cannot hold a line feed")
    return "\n".join(lines)


def reading_options(given: Mapping[str, Any]) -> dict[str, object]:
    """The options of `plymap.open`, as the fields of plymap_options."""
    options = dict(given)
    for triple in "position", "color":
        names = options.pop(triple, None) or ()
        if len(names) not in (0, 3):
            raise ValueError(f"{triple} takes a list of three names, not {names!r}")
        options |= {f"{triple}[{i}]": name for i, name in enumerate(names)}
    options |= table_options(options.get("columns"), options.get("types"))
    options["headers"] = _header_lines(options.get("headers"))
    return native_options(options | {"limit_splits": options.get("splits") is not None})


class RangeReader:
    """Reads ranges of a file object for the library, which calls it from any thread, but from one at a time."""

    def __init__(self, stream: IO[bytes], under: Any, start: int, size: int) -> None:
        self._stream, self._under, self._start, self.size = stream, under, start, size
        self.failure: BaseException | None = None  # set by the extension module

    def __call__(self, offset: int, size: int) -> bytes:
        if getattr(self._stream, "closed", False):
            raise ValueError("what lies under the file object was closed while plymap still reads from it")
        position = self._under.tell()
        self._under.seek(self._start + offset)
        parts, left = [], size
        while left > 0 and (part := self._under.read(left)):
            parts.append(part)
            left -= len(part)
        self._under.seek(position)
        if left:
            raise OSError(f"the file object gave {size - left:,} bytes for {size:,} at byte {offset:,}")
        return b"".join(parts)

    def raise_failure(self) -> None:
        """Raises what a read has raised, in place of the library's words for it."""
        failure, self.failure = self.failure, None
        if failure:
            raise failure


def _decompresses(stream: object) -> bool:
    """A member of a tar file shows the file under it."""
    under = getattr(getattr(stream, "raw", None), "fileobj", None)
    return any(kind.__module__.partition(".")[0] in _DECOMPRESSORS for kind in (*type(stream).__mro__, type(under)))


def _zip_member_reader(member: Any) -> RangeReader | None:
    """Before Python 3.12, a member seeks by reading all that lies before. So a stored one is read from its archive."""
    is_stored = getattr(member, "_compress_type", None) == 0 and not getattr(member, "_decrypter", True)
    if not is_stored or not hasattr(member, "_orig_compress_start"):
        return None
    position = member.tell()
    return RangeReader(
        member, member._fileobj, member._orig_compress_start + position, member._orig_file_size - position
    )


def _range_reader(stream: IO[bytes]) -> RangeReader | None:
    """None where ranges cost as much as the whole."""
    if not getattr(stream, "seekable", lambda: hasattr(stream, "seek"))() or _decompresses(stream):
        return None
    if "zipfile" in sys.modules and isinstance(stream, sys.modules["zipfile"].ZipExtFile):
        return _zip_member_reader(stream)
    start = stream.tell()
    try:
        stream.seek(0, os.SEEK_END)
    except (OSError, ValueError):  # its size is unknown
        return None
    size = stream.tell() - start
    stream.seek(start)
    return RangeReader(stream, stream, start, size)


def _layers(stream: Any) -> Iterator[Any]:
    """The file object, and those of the tar or zip archives that hold it."""
    while stream is not None:
        yield stream
        in_tar = getattr(getattr(stream, "raw", None), "fileobj", None)
        stream = in_tar or getattr(getattr(stream, "_fileobj", None), "_file", None)


def _name_of(stream: object) -> str | None:
    """fsspec calls it `path`. Of a URL, only the path is shown, since the rest may be secret."""
    name = getattr(stream, "name", None) or getattr(stream, "path", None)
    if not isinstance(name, str | bytes):
        return None
    text = os.fsdecode(name)
    return text.partition("?")[0].rpartition("@")[2] if "://" in text else text


def _open_descriptor(stream: IO[bytes], options: dict[str, object], progress: Progress | None) -> object:
    stream.flush()
    position = os.lseek(stream.fileno(), 0, os.SEEK_CUR)
    os.lseek(stream.fileno(), stream.tell(), os.SEEK_SET)
    try:
        return _native.open(stream.fileno(), False, options, progress)
    finally:
        os.lseek(stream.fileno(), position, os.SEEK_SET)


def _open_stream(
    stream: IO[bytes], options: dict[str, object], progress: Progress | None
) -> tuple[object, RangeReader | None]:
    if isinstance(stream, io.TextIOBase):
        raise TypeError("the file object must be binary: open it with 'rb'")
    if not hasattr(stream, "read"):
        raise TypeError(f"open takes a path, the bytes of a file or a binary file object, not {type(stream).__name__}")
    options = native_options({"name": _name_of(stream) or "<stream>"}) | options
    # A wrapper such as GzipFile has a descriptor too, but its bytes are not that descriptor's.
    if isinstance(getattr(stream, "raw", stream), io.FileIO) and stream.seekable():
        return _open_descriptor(stream, options, progress), None
    if type(stream) is io.BytesIO:  # it shares its bytes until it is written to
        return _native.open(stream.read(), True, options, progress), None
    reader = _range_reader(stream)
    if reader and reader.size > _SMALL_BYTES and all(hold_open(each, reader) for each in _layers(stream)):
        try:
            return _native.open((reader, reader.size), False, options, progress), reader
        finally:
            reader.raise_failure()
    with tempfile.TemporaryFile() as spool:
        shutil.copyfileobj(stream, spool)
        spool.seek(0)
        return _native.open(spool.fileno(), False, options | {"no_cache": True}, progress), None


def open_source(
    source: Source | ManySources, given: Mapping[str, Any], progress: Progress | None
) -> tuple[object, RangeReader | None]:
    """Gives the library's file, and what reads a file object for it."""
    options = reading_options(given)
    if isinstance(source, ManySources):
        joined = b"".join(os.fsencode(path) + b"\0" for path in source.paths)
        return _native.open((joined,), False, options, progress), None
    if isinstance(source, str | os.PathLike):
        return _native.open(os.fsencode(source), False, options, progress), None
    if isinstance(source, bytes | bytearray | memoryview):
        return _native.open(bytes(source), True, options, progress), None
    return _open_stream(source, options, progress)
