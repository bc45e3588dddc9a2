"""An element: an nD array of rows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from plymap import _native, _rows
from plymap._index import Selection, select, select_rows
from plymap._shapes import Shapes
from plymap._types import (
    DTYPES,
    NAMES,
    SCALAR,
    STORED,
    STRING,
    Array,
    Property,
    Target,
    address,
    even_column,
    reals,
    type_of,
)
from plymap._view import view

if TYPE_CHECKING:
    from plymap._file import File

_BATCH_ROWS = 4096


class Stats(NamedTuple):
    """Of a property's values, or of the lengths of its arrays or strings. Integer extremes are exact."""

    count: int  # type: ignore[assignment]
    missing: int
    minimum: int | float
    maximum: int | float
    mean: float
    deviation: float


def _in_batches(rows: "Element | Ragged") -> Iterator[Any]:
    step = _BATCH_ROWS if len(rows.shape) == 1 else 1
    for first in range(0, len(rows), step):
        yield from rows[first : first + step]


def _arrange(rows: Array, selection: Selection) -> Any:
    """The index counts the element's dimensions, so those of an array are kept out of its reach."""
    return rows.reshape(selection.shape + rows.shape[1:])[selection.finish + (slice(None),) * (rows.ndim - 1)]


class Element:
    """Indexed by a property's name, by a list of names, or as a NumPy array is."""

    def __init__(
        self, file: "File", index: int, name: str, shape: Sequence[int], properties: Sequence[Property], shapes: Shapes
    ) -> None:
        self.file = file
        self.name = name
        self.shape = tuple(shape)
        self._index = index
        self._properties = {each.name: each for each in properties}
        self._shapes = shapes
        self._frame: int | None = None
        self._first_row = 0

    @property
    def properties(self) -> dict[str, str]:
        """Each property's encoding, such as "real32" or "array:1:nat8:int32"."""
        return {name: each.encoding for name, each in self._properties.items()}

    @property
    def dtype(self) -> np.dtype[Any]:
        """The structured type of copied rows. Ragged arrays and strings are objects."""
        properties = self._listed(None)
        with self.file._use() as handle:
            shapes = [self._shapes.of_some((handle, self._index), each) for each in properties]
        return _rows.copied_dtype(properties, shapes)

    def __len__(self) -> int:
        return self.shape[0]

    def __contains__(self, name: object) -> bool:
        return name in self._properties

    def __iter__(self) -> Iterator[Any]:
        return _in_batches(self)

    def __repr__(self) -> str:
        listed = [f"{name}: {encoding}" for name, encoding in self.properties.items()]
        shown = ", ".join(listed[:12] + [f"and {len(listed) - 12} more"] * (len(listed) > 12))
        return f"<plymap.Element {self.name!r}, shape {self.shape}: {shown}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _element_of, (self.file, self.name, self._frame)

    def _property(self, name: str) -> Property:
        if name not in self._properties:
            raise KeyError(f"element {self.name!r} has no property {name!r}; it has {', '.join(self._properties)}")
        return self._properties[name]

    def _listed(self, names: str | Iterable[str] | None) -> list[Property]:
        if names is None:
            return list(self._properties.values())
        if not isinstance(names, Iterable):
            raise TypeError(f"properties are chosen by a name, a list of names or None, not {names!r}")
        return [self._property(name) for name in ([names] if isinstance(names, str) else names)]

    def _select(self, index: Any) -> Selection:
        return select(index, self.shape, self._first_row)

    def __getitem__(self, key: Any) -> Any:
        """A read-only view where the file has one, else a read-only copy. A ragged property gives a `Ragged`."""
        with self.file._use() as handle:
            target = handle, self._index
            if isinstance(key, str):
                return self._get_property(target, self._property(key))
            if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
                return self._get_rows(target, self._select(()), self._listed(key))
            selection = self._select(key)
            if selection.box is not None and selection.shape[1:] != self.shape[1:]:
                _native.prefetch(target, address(selection.box))
            return self._get_rows(target, selection, self._listed(None))[selection.finish]

    def _get_property(self, target: Target, each: Property) -> Any:
        selection = self._select(())
        rows = view(target, selection, [each], self._shapes)
        if rows is not None:
            return rows[each.name]
        shape = self._shapes.of_all(target, each)
        if shape is None:
            return Ragged(self, each.name)
        rows = _rows.copy_property(target, selection, each, shape)
        rows.flags.writeable = False
        return rows.reshape(self.shape + shape)

    def _get_rows(self, target: Target, selection: Selection, properties: list[Property]) -> Array:
        rows = view(target, selection, properties, self._shapes)
        if rows is None:
            rows = self._copy_rows(target, selection, properties).reshape(selection.shape)
            rows.flags.writeable = False
        return rows

    def _copy_rows(self, target: Target, selection: Selection, properties: list[Property]) -> Array:
        shapes = [self._shapes.of_some(target, each, selection) for each in properties]
        return _rows.copy_rows(target, selection, properties, shapes)

    def take(self, rows: ArrayLike) -> Any:
        """A read-only copy of the rows with these numbers, which count in C order as those of `query` do."""
        selection = select_rows(rows, self.shape, self._first_row)
        with self.file._use() as handle:
            return self._get_rows((handle, self._index), selection, self._listed(None))[()]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self[()], dtype, copy=copy)

    def read(self, names: str | Sequence[str] | None = None, index: Any = (), dtype: DTypeLike | None = None) -> Any:
        """Copies the rows at `index` into a new array in native byte order, on all cores.

        One name gives that property. Several, or None for all, give a structured array, or with `dtype`, a plain array
        with a last axis for them. A value that does not fit `dtype` is an OverflowError.
        """
        selection = self._select(index)
        properties = self._listed(names)
        with self.file._use() as handle:
            target = handle, self._index
            if isinstance(names, str):
                rows = self._read_one(target, selection, properties[0], STORED if dtype is None else type_of(dtype))
            elif dtype is None:
                rows = self._copy_rows(target, selection, properties)
            else:
                type = type_of(dtype)
                rows = np.empty((selection.count, len(properties)), DTYPES[type])
                _rows.copy(
                    target, selection, [even_column(p.position, type, rows[:, i]) for i, p in enumerate(properties)]
                )
        return _arrange(rows, selection)

    def _read_one(self, target: Target, selection: Selection, each: Property, type: int) -> Array:
        if each.kind == SCALAR or (each.kind == STRING and type != STORED):
            return _rows.copy_property(target, selection, each, (), type)
        # One row's array is the same whatever the others hold.
        shape = None if selection.is_one_row else self._shapes.of_some(target, each, selection)
        return _rows.copy_property(target, selection, each, shape, type)

    def frame(self, number: int) -> "Element":
        """One frame of a pCache, as an element whose rows count from 0."""
        count = len(self.file.frames)
        if not -count <= number < count:
            raise IndexError(f"frame {number} is out of range: the file has {count} frames")
        with self.file._use() as handle:
            start, stop = _native.frame_rows((handle, self._index), number % count)
        frame = Element(self.file, self._index, self.name, [stop - start], self._listed(None), self._shapes)
        frame._frame, frame._first_row = number % count, start
        return frame

    def stats(self, name: str) -> Stats:
        """One pass computes these for all properties, and the cache keeps them."""
        if self._frame is not None:
            raise ValueError("statistics are of a whole element, not of one frame")
        with self.file._use() as handle:
            count, missing, low, high, mean, deviation, type, *exact = _native.stats(
                (handle, self._index), self._property(name).position
            )
        if count and not NAMES[type].startswith("real"):
            low, high = (int.from_bytes(each, "little", signed=NAMES[type].startswith("int")) for each in exact)
        return Stats(count, missing, low, high, mean, deviation)

    def _search(self, where: str | None, box: Sequence[float] | None, limit: int, count_only: bool) -> Any:
        corners = None if box is None else reals(box, 6, "box takes six numbers: x0, y0, z0, x1, y1, z1")
        rows = None if self._frame is None else self._select(()).box
        with self.file._use() as handle:
            return _native.query((handle, self._index), where, address(corners), address(rows), limit, count_only)

    def query(self, where: str | None = None, *, box: Sequence[float] | None = None, limit: int | None = None) -> Array:
        """The numbers of the rows that match, in file order. `box` is x0, y0, z0, x1, y1, z1."""
        if limit is not None and limit < 0:
            raise ValueError("the limit is negative")
        rows = np.frombuffer(self._search(where, box, 0 if limit is None else limit or 1, False), np.int64)
        rows -= self._first_row
        return rows[:limit]

    def count(self, where: str | None = None, *, box: Sequence[float] | None = None) -> int:
        """How many rows `query` would give."""
        return int(self._search(where, box, 0, True))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        box = self._select(()).box
        with self.file._use() as handle:
            return _native.arrow_stream((handle, self._index), address(box))


def _element_of(file: "File", name: str, frame: int | None) -> Element:
    return file[name] if frame is None else file[name].frame(frame)


class Ragged:
    """Strings, or arrays that differ in shape, read when they are indexed by row. Like a view, it outlives `close`."""

    def __init__(self, element: Element, name: str) -> None:
        self.shape = element.shape
        self._element = _element_of(element.file._hold(), element.name, element._frame)
        self._name = name

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        """One string or array, or an object array of them."""
        element, selection = self._element, self._element._select(index)
        with element.file._use() as handle:
            objects = _rows.copy_objects((handle, element._index), selection, element._property(self._name))
        return _arrange(objects, selection)

    def __iter__(self) -> Iterator[Any]:
        return _in_batches(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self[()], dtype)

    def __repr__(self) -> str:
        return f"<plymap.Ragged {self._name!r}, shape {self.shape}: {self._element.properties[self._name]}>"

    def packed(self, index: Any = ()) -> tuple[Array, Array]:
        """All items end to end, and offsets: those of the i-th row are `items[offsets[i]:offsets[i + 1]]`."""
        element = self._element
        with element.file._use() as handle:
            return _rows.copy_ragged((handle, element._index), element._select(index), element._property(self._name))[
                :2
            ]
