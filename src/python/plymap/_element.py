"""An element: an nD array of rows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from plymap import _native, _rows
from plymap._errors import require
from plymap._html import element_html
from plymap._images import pixels
from plymap._index import INTEGERS, Picked, pick, pick_rows
from plymap._ragged import Ragged, in_batches
from plymap._selection import Selection, conditions
from plymap._shapes import Shapes, is_a_glance
from plymap._sources import is_url
from plymap._spatial import Octree, nearest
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
    type_of,
)
from plymap._view import view

if TYPE_CHECKING:
    from plymap._file import File

# Indices that NumPy can apply to a view of all rows, with nothing to fetch first.
_PLAIN_INDICES = INTEGERS | {slice}


class Stats(NamedTuple):
    """Of a property's values, or of the lengths of its arrays or strings. Integer extremes are exact."""

    count: int  # type: ignore[assignment]
    missing: int
    minimum: int | float
    maximum: int | float
    mean: float
    deviation: float


def _is_one_cell(key: Any) -> bool:
    return type(key) is tuple and len(key) > 0 and INTEGERS.issuperset(map(type, key))


def _is_local(file: "File") -> bool:
    path = file._path or ""
    return file._reader is None and isinstance(path, str) and not is_url(path)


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
        shapes.is_local = _is_local(file)
        self._frame: int | None = None
        self._first_row = 0
        self._view_key: tuple[int, int | None] = index, None

    @property
    def properties(self) -> dict[str, str]:
        """Each property's encoding, such as "real32" or "array:1:nat8:int32"."""
        return {name: each.encoding for name, each in self._properties.items()}

    @property
    def dtype(self) -> np.dtype[Any]:
        """The structured type of copied rows. Ragged arrays and strings are objects."""
        with self.file._use() as handle:
            return self._shapes.record((handle, self._index), self._listed(None)).dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __contains__(self, name: object) -> bool:
        return name in self._properties

    def __iter__(self) -> Iterator[Any]:
        return in_batches(self)

    def __repr__(self) -> str:
        listed = [f"{name}: {encoding}" for name, encoding in self.properties.items()]
        shown = ", ".join(listed[:12] + [f"and {len(listed) - 12} more"] * (len(listed) > 12))
        return f"<plymap.Element {self.name!r}, shape {self.shape}: {shown}>"

    def _repr_html_(self) -> str:
        return element_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _element_of, (self.file, self.name, self._frame)

    def _hold(self) -> "Element":
        """A twin that stays open when the file is closed."""
        return _element_of(self.file._hold(), self.name, self._frame)

    def _property(self, name: str) -> Property:
        if name not in self._properties:
            raise KeyError(f"element {self.name!r} has no property {name!r}; it has {', '.join(self._properties)}")
        return self._properties[name]

    def _listed(self, names: str | Iterable[str] | None) -> Sequence[Property]:
        if names is None:
            return self._shapes.properties
        if not isinstance(names, Iterable):
            raise TypeError(f"properties are chosen by a name, a list of names or None, not {names!r}")
        return [self._property(name) for name in ([names] if isinstance(names, str) else names)]

    def _pick(self, index: Any) -> Picked:
        return pick(index, self.shape, self._first_row)

    def __getitem__(self, key: Any) -> Any:
        """A read-only view where the file has one, else a read-only copy. A ragged property gives a `Ragged`."""
        rows = self.file._views.get(self._view_key)
        if rows is not None and (type(key) in _PLAIN_INDICES or _is_one_cell(key)):
            try:
                return rows[key]
            except (IndexError, OverflowError):
                pass  # it is worded below
        with self.file._use() as handle:
            target = handle, self._index
            if isinstance(key, str):
                return self._get_property(target, self._property(key))
            if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
                return self._get_rows(target, self._pick(()), self._listed(key))
            return self._get_picked(target, self._pick(key))

    def _get_picked(self, target: Target, picked: Picked) -> Any:
        properties = self._listed(None)
        if picked.box is not None and picked.shape[1:] != self.shape[1:]:
            _native.prefetch(target, address(picked.box))
        if self._view_key not in self.file._views:
            if is_a_glance(target, picked):  # a view would have to keep these rows, and their neighbours, for good
                return self._copy_rows(target, picked, properties)[picked.finish]
            self._keep_view(target)
        return self._get_rows(target, picked, properties)[picked.finish]

    def _keep_view(self, target: Target) -> None:
        """Lets later rows come straight from a view of all, if that is free. The guard must be asked each time."""
        if _native.is_prepared(target):
            rows = (
                None
                if self.file._options.get("guard")
                else view(target, self._pick(()), self._listed(None), self._shapes)
            )
            if not self.file.closed:
                self.file._views[self._view_key] = rows

    def _get_property(self, target: Target, each: Property) -> Any:
        picked = self._pick(())
        rows = view(target, picked, [each], self._shapes)
        if rows is not None:
            return rows[each.name]
        shape = self._shapes.of_all(target, each)
        if shape is None:
            return Ragged(self, each.name)
        rows = _rows.copy_property(target, picked, each, shape)
        rows.flags.writeable = False
        return rows.reshape(self.shape + shape)

    def _get_rows(self, target: Target, picked: Picked, properties: Sequence[Property]) -> Array:
        rows = view(target, picked, properties, self._shapes)
        return self._copy_rows(target, picked, properties) if rows is None else rows

    def _copy_rows(self, target: Target, picked: Picked, properties: Sequence[Property]) -> Array:
        rows = self._shapes.record(target, properties, picked).copy(target, picked).reshape(picked.shape)
        rows.flags.writeable = False
        return rows

    def take(self, rows: ArrayLike) -> Any:
        """A read-only copy of the rows with these numbers, which count in C order as those of `query` do."""
        picked = pick_rows(rows, self.shape, self._first_row)
        with self.file._use() as handle:
            return self._get_rows((handle, self._index), picked, self._listed(None))[()]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self[()], dtype, copy=copy)

    def read(self, names: str | Sequence[str] | None = None, index: Any = (), dtype: DTypeLike | None = None) -> Any:
        """Copies the rows at `index` into a new array in native byte order, on all cores.

        One name gives that property. Several, or None for all, give a structured array, or with `dtype`, a plain array
        with a last axis for them. A value that does not fit `dtype` is an OverflowError.
        """
        picked = self._pick(index)
        with self.file._use() as handle:
            return picked.arrange(self._read((handle, self._index), picked, names, dtype))

    def _read(
        self, target: Target, picked: Picked, names: str | Sequence[str] | None, dtype: DTypeLike | None
    ) -> Array:
        """As `read`, with a row along the first axis."""
        properties = self._listed(names)
        if isinstance(names, str):
            return self._read_one(target, picked, properties[0], STORED if dtype is None else type_of(dtype))
        if dtype is None:
            return self._shapes.record(target, properties, picked).copy(target, picked)
        type = type_of(dtype)
        rows = np.empty((picked.size, len(properties)), DTYPES[type])
        _rows.copy(target, picked, [even_column(p.position, type, rows[:, i]) for i, p in enumerate(properties)])
        return rows

    def _read_one(self, target: Target, picked: Picked, each: Property, type: int) -> Array:
        if each.kind == SCALAR or (each.kind == STRING and type != STORED):
            return _rows.copy_property(target, picked, each, (), type)
        # One row's array is the same whatever the others hold.
        shape = None if picked.is_one_row else self._shapes.of_some(target, each, picked)
        return _rows.copy_property(target, picked, each, shape, type)

    def pixels(self, names: str | Sequence[str] | None = None, index: Any = ()) -> Array:
        """An image's channels along a new last axis: (H, W, C). It is read-only, and a view where there is one.

        By default they are red, green and blue, or grey, and then alpha; without those, all properties.
        """
        return pixels(self, names, index)

    def frame(self, number: int) -> "Element":
        """One frame of a pCache, as an element whose rows count from 0."""
        count = len(self.file.frames)
        if not -count <= number < count:
            raise IndexError(f"frame {number} is out of range: the file has {count} frames")
        with self.file._use() as handle:
            start, stop = _native.frame_rows((handle, self._index), number % count)
        frame = Element(self.file, self._index, self.name, [stop - start], self._listed(None), self._shapes)
        frame._frame, frame._first_row = number % count, start
        frame._view_key = self._index, frame._frame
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

    def select(
        self,
        names: str | Sequence[str] | None = None,
        where: str | None = None,
        *,
        box: Sequence[float] | None = None,
        polygon: Any = None,
        near: Sequence[float] | None = None,
        nearest: int | None = None,
        radius: float | None = None,
        thin: float | None = None,
        sample: int | None = None,
        limit: int | None = None,
    ) -> Selection:
        """Some properties of the rows that meet every condition. No row is read until the selection is.

        `box` is x0, y0, z0, x1, y1, z1. `polygon` is an outline in x and y: WKT, a Shapely polygon, or its corners.
        `near` is a point, with the `nearest` so many rows or those within `radius`; they come nearest first. `thin`
        keeps the first row in each cube with that edge, and `sample` so many rows spread evenly in space.
        """
        chosen = conditions(
            where,
            box,
            polygon=polygon,
            near=near,
            nearest=nearest,
            radius=radius,
            thin=thin,
            sample=sample,
            limit=limit,
        )
        selection = Selection(self, names, chosen)
        selection._check()
        return selection

    def query(self, where: str | None = None, *, box: Sequence[float] | None = None, limit: int | None = None) -> Array:
        """The numbers of the rows that match, in file order. `box` is x0, y0, z0, x1, y1, z1."""
        return Selection(self, None, conditions(where, box, limit=limit)).rows()

    def count(self, where: str | None = None, *, box: Sequence[float] | None = None) -> int:
        """How many rows `query` would give."""
        return Selection(self, None, conditions(where, box)).count()

    def nearest(self, points: ArrayLike, k: int = 1, *, radius: float = np.inf) -> tuple[Array, Array]:
        """The distances and numbers of the `k` rows nearest to each point, in the shapes of SciPy's `KDTree.query`.

        It is exact, with ties by row number, and runs on all cores. Where fewer lie within `radius`, the rest have an
        infinite distance and the number of rows. It builds the octree if there is none.
        """
        return nearest(self, points, k, radius)

    def within(self, point: Sequence[float], radius: float) -> Array:
        """The numbers of the rows within `radius` of a point, the nearest first. Before many calls, call `octree`."""
        if point is None or radius is None:
            raise TypeError("within takes a point and a radius, not None")
        return Selection(self, None, conditions(None, near=point, radius=radius)).rows()

    def octree(self) -> Octree:
        """The nodes of the octree: from the file's node table or the cache, or else built now."""
        return Octree(self)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return Selection(self, None, {}).__arrow_c_stream__()

    def to_arrow_dataset(self) -> Any:
        """A pyarrow dataset, into which DuckDB and pyarrow push their columns and filters."""
        require("pyarrow", "to_arrow_dataset")
        from plymap._arrow_dataset import ElementDataset

        return ElementDataset(self._hold())

    def to_polars(self) -> Any:
        """A Polars LazyFrame, into which Polars pushes its columns and filters."""
        require("polars", "to_polars")
        from plymap._polars import lazy_frame

        return lazy_frame(self._hold())


def _element_of(file: "File", name: str, frame: int | None) -> Element:
    return file[name] if frame is None else file[name].frame(frame)
