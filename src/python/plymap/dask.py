"""Dask arrays and dataframes. A task carries a path and a fingerprint, so each worker maps the file itself."""

import math
import pickle
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from plymap._element import Element
from plymap._rows import copied_dtype
from plymap._shapes import Shapes
from plymap._types import SCALAR, Array, Shape

__all__ = ["array", "dataframe"]


def _require_element(element: object, wanted: str) -> Element:
    if not isinstance(element, Element):
        raise TypeError(f"{wanted}, not {element!r}")
    return element


class _Rows:
    """What Dask sees of an element. It stays pickled, so that a scheduler that unpacks a graph opens no file.

    It carries the shapes of the properties, since to learn them a task would have to look beyond its own rows.
    """

    def __init__(self, element: Element, names: str | list[str] | None, lists_are_objects: bool) -> None:
        self._pickled = pickle.dumps(element)
        self._names = names
        self._rank = len(element.shape)
        properties = element._listed(names)
        self._shapes: list[Shape] = [() if each.kind == SCALAR else None for each in properties]
        if not lists_are_objects:
            with element.file._use() as handle:
                self._shapes = [element._shapes.of_all((handle, element._index), each) for each in properties]
        self.dtype = copied_dtype(properties, self._shapes)
        self.shape = element.shape
        if isinstance(names, str):
            self.shape += self.dtype[names].shape
            self.dtype = self.dtype[names].base
        self.ndim = len(self.shape)

    def __dask_tokenize__(self) -> object:
        return self._pickled, self._names, self._shapes

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        rows = self.read(self._names, index[: self._rank])
        return rows[(..., *index[self._rank :])] if index[self._rank :] else rows

    def read(self, names: str | list[str] | None, index: Any) -> Any:
        """`names` are its own, or some of them."""
        element = pickle.loads(self._pickled)
        element._shapes = Shapes(element.shape, element._listed(None))  # its file may be shared with other tasks
        for each, shape in zip(element._listed(self._names), self._shapes, strict=True):
            element._shapes.settle(each, shape)
        return element.read(names, index)


def array(element: Element, name: str | None = None, *, chunks: Any = None) -> Any:
    """A Dask array of one property, or of structured rows. By default, chunks are whole steps of the first axis."""
    import dask.array
    from dask.base import tokenize

    element = _require_element(element, 'array takes an element, such as plymap.open(path)["vertex"]')
    rows = _Rows(element, name, lists_are_objects=False)
    if chunks is None:
        chunks = (max((1 << 26) // max(math.prod(rows.shape[1:]) * rows.dtype.itemsize, 1), 1), *rows.shape[1:])
    meta = np.empty((0,) * rows.ndim, rows.dtype)
    from_array: Any = dask.array.from_array
    return from_array(rows, chunks, name=f"plymap-{tokenize(rows, chunks)}", fancy=False, meta=meta, asarray=False)


def _frame(rows: Array, first: int) -> Any:
    import pandas

    flat = rows.reshape(-1)
    index = pandas.RangeIndex(first, first + len(flat))
    series = {name: pandas.Series(flat[name], index, flat.dtype[name]) for name in rows.dtype.names or ()}
    return pandas.DataFrame(series, index)


def _partition(part: tuple[_Rows, int, int, int], columns: Sequence[str] | None = None) -> Any:
    """Dask gives a function with `columns` those that the computation uses."""
    rows, start, stop, first = part
    return _frame(
        rows.read(list(rows.dtype.names or ()) if columns is None else list(columns), slice(start, stop)), first
    )


def dataframe(
    elements: Element | Iterable[Element], names: Sequence[str] | None = None, *, partition_rows: int = 1 << 22
) -> Any:
    """A Dask dataframe of one element, or of like elements of many files, end to end. Its index counts the rows."""
    import dask
    import dask.dataframe

    wanted = 'dataframe takes elements, such as [plymap.open(path)["vertex"] for path in sorted(glob.glob(pattern))]'
    is_many = isinstance(elements, Iterable) and not isinstance(elements, Element | Mapping | str | bytes)
    given: Any = elements if is_many else [elements]
    listed = None if names is None else [names] if isinstance(names, str) else list(names)
    sources = [_Rows(_require_element(element, wanted), listed, lists_are_objects=True) for element in given]
    if not sources or any(source.dtype != sources[0].dtype for source in sources):
        raise ValueError("the elements must be one or more, with the same properties and types")
    parts, total = [], 0
    for source in sources:
        width = math.prod(source.shape[1:])
        step = max(partition_rows // max(width, 1), 1)
        parts += [
            (source, start, start + step, total + start * width)
            for start in range(0, source.shape[0] * bool(width), step)
        ]
        total += source.shape[0] * width
    divisions = [first for *_, first in parts] + [total - 1] if parts else None
    meta = _frame(np.empty(0, sources[0].dtype), 0)
    # Dask would otherwise print every column of objects, lists included, into strings.
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_map(_partition, parts or [(sources[0], 0, 0, 0)], meta=meta, divisions=divisions)
