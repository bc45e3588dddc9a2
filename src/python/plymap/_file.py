"""An open file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plymap import _native
from plymap._element import Element
from plymap._errors import ChangedError, warn
from plymap._html import file_html
from plymap._shapes import Shapes
from plymap._sources import ManySources, Source, lasting_path, open_source
from plymap._types import DTYPES, SCALAR, STRING, Array, Progress, Property, address, reals


def _meta_value(kind: int, type: int, shape: list[int], data: bytes) -> Any:
    if kind == STRING:
        return data.decode()
    value = np.frombuffer(data, DTYPES[type]).reshape(shape)
    return value[()] if kind == SCALAR else value


class _Use:
    """Lends the library's file to a block, and passes on the warnings that have come by its end."""

    def __init__(self, file: "File") -> None:
        if file._handle is None:
            raise ValueError(f"{file.name} is closed")
        self._file, self._handle = file, file._handle

    def __enter__(self) -> object:
        return self._handle

    def __exit__(self, *exception: object) -> None:
        while (text := _native.warning_at(self._handle, len(self._file._warned))) is not None:
            self._file._warned.append(text)
            warn(f"{self._file.name}: {text}")
        if self._file._reader and exception[0]:
            self._file._reader.raise_failure()


class File(Mapping[str, Element]):
    """A mapping from names to elements, which `plymap.open` makes."""

    def __init__(self, source: Source | ManySources, options: Mapping[str, Any], progress: Progress | None) -> None:
        self._handle, self._reader = open_source(source, options, progress)
        self._path = lasting_path(source)
        self._options = options
        self._warned: list[str] = []
        self._views: dict[tuple[int, int | None], Array | None] = {}  # of prepared elements, by index and frame
        self._octrees: dict[tuple[int, int | None], object] = {}  # likewise
        described = _native.describe(self._handle)
        self.name, self.format, self.version, self.encoding, self.compression = described[:5]
        self.types, self.comments, self._frame_count, meta, elements = described[5:]
        values: dict[str, list[Any]] = {}
        for item in meta:
            values.setdefault(item[0], []).append(_meta_value(*item[1:]))
        self.meta: dict[str, Any] = {key: found[0] if len(found) == 1 else found for key, found in values.items()}
        # Elements point at their file, and are made on request so that no cycle delays its closing.
        self._elements = {}
        for index, (name, shape, listed) in enumerate(elements):
            properties = [Property(*each) for each in listed]
            self._elements[name] = index, name, shape, properties, Shapes(shape, properties)
        with self._use():
            pass

    def _use(self) -> _Use:
        return _Use(self)

    def _hold(self) -> "File":
        """A twin that shares all with this file, but stays open when this one is closed."""
        twin = object.__new__(File)
        vars(twin).update(vars(self))
        return twin

    def __getitem__(self, name: str) -> Element:
        if name not in self._elements:
            raise KeyError(f"{self.name} has no element {name!r}; it has {', '.join(self._elements)}")
        return Element(self, *self._elements[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._elements)

    def __len__(self) -> int:
        return len(self._elements)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __repr__(self) -> str:
        shapes = ", ".join(f"{name} {element.shape}" for name, element in self.items())
        return f"<{'closed ' * self.closed}plymap.File {self.name!r}, {self.format}, {self.encoding}: {shapes}>"

    def _repr_html_(self) -> str:
        return file_html(self)

    def __enter__(self) -> "File":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path is None:
            raise TypeError("only a file that was opened by its path or URL can be pickled")
        with self._use() as handle:
            return _reopen, (self._path, self._options, _native.fingerprint(handle))

    @property
    def closed(self) -> bool:
        return self._handle is None

    def close(self) -> None:
        """Views, `Ragged` properties and Arrow streams stay valid. The mapping ends with the last of them."""
        self._handle, self._reader, self._views, self._octrees = None, None, {}, {}

    @cached_property
    def frames(self) -> list[int]:
        """The number of points in each frame of a pCache; empty for other formats."""
        with self._use() as handle:
            bounds = (_native.frame_rows((handle, 0), frame) for frame in range(self._frame_count))
            return [stop - start for start, stop in bounds]

    def prepare(self) -> None:
        """Decodes and indexes now. Any read does so on demand."""
        with self._use() as handle:
            _native.prepare(handle, False)

    def check(self) -> None:
        """Reads everything, and warns of whatever is doubtful."""
        with self._use() as handle:
            _native.prepare(handle, True)

    def triangles(self) -> Array:
        """The mesh as a new (n, 3) array of uint32, with polygons cut and strips unrolled."""
        with self._use() as handle:
            indices = np.empty((_native.triangles(handle, 0, 0), 3), np.uint32)
            _native.triangles(handle, address(indices), len(indices))
        return indices

    def map_colors(self, values: ArrayLike, range: Sequence[float] = (0, 1), *, blend: bool = False) -> Array:
        """For a cmap file: red, green, blue and alpha from 0 to 1, along a new last axis."""
        numbers = np.require(values, np.float64, ["C", "A"])
        ends = reals(range, 2, "range takes two numbers: low, high")
        rgba = np.empty((*numbers.shape, 4), np.float32)
        with self._use() as handle:
            _native.map_colors(handle, address(ends), blend, address(numbers), numbers.size, address(rgba))
        return rgba


def _reopen(path: str | ManySources, options: Mapping[str, Any], fingerprint: int) -> File:
    file = File(path, options, None)
    with file._use() as handle:
        if _native.fingerprint(handle) != fingerprint:
            raise ChangedError(f"{file.name} has changed since it was pickled")
    return file


def open(source: Source, *, progress: Progress | None = None, **options: Any) -> File:
    """Opens a path, a URL, the bytes of a file, or a binary file object.

    A file object that can seek is read in ranges, and closing it is put off. `headers` is a mapping for a URL's server.

    `progress(task, done, total)` is called during long work, and may raise to cancel it. The options are the fields of
    the C library's plymap_options, such as `format`, `partial`, `threads`, `separator` and `cache_dir`.
    """
    return File(source, options, progress)
