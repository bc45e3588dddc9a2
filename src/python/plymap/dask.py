"""Dask arrays and dataframes. A task carries a path and a fingerprint, so each worker maps the file itself."""

import math
import pickle
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from plymap._element import Element
from plymap._types import DTYPES, SCALAR, Array

__all__ = ["array", "dataframe"]


class _Rows:
    """What Dask sees of an element. It stays pickled, so that a scheduler that unpacks a graph opens no file."""

    def __init__(self, element: Element, names: str | list[str] | None) -> None:
        self._pickled = pickle.dumps(element)
        self._names = names
        self._rank = len(element.shape)
        # Scalars need no look at the body, so a client does not decode a file that only its workers read.
        listed = [names] if isinstance(names, str) else list(element.properties) if names is None else names
        properties = [element._property(name) for name in listed]
        if all(each.kind == SCALAR for each in properties):
            self.dtype = np.dtype([(each.name, DTYPES[each.type]) for each in properties])
        else:
            self.dtype = element.read(listed, slice(0)).dtype
        self.shape = element.shape
        if isinstance(names, str):
            self.shape += self.dtype[names].shape
            self.dtype = self.dtype[names].base
        self.ndim = len(self.shape)

    def __dask_tokenize__(self) -> object:
        return self._pickled, self._names

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        return pickle.loads(self._pickled).read(self._names, index[: self._rank])[(..., *index[self._rank :])]


def array(element: Element, name: str | None = None, *, chunks: Any = None) -> Any:
    """A Dask array of one property, or of structured rows. By default, chunks are whole steps of the first axis."""
    import dask.array
    from dask.base import tokenize

    rows = _Rows(element, name)
    if chunks is None:
        chunks = (max((1 << 26) // max(math.prod(rows.shape[1:]) * rows.dtype.itemsize, 1), 1), *rows.shape[1:])
    meta = np.empty((0,) * rows.ndim, rows.dtype)
    from_array: Any = dask.array.from_array
    return from_array(rows, chunks, name=f"plymap-{tokenize(rows, chunks)}", fancy=False, meta=meta, asarray=False)


def _frame(rows: Array, first: int) -> Any:
    import pandas

    flat = rows.reshape(-1)
    columns = {name: flat[name] for name in rows.dtype.names or ()}
    index = pandas.RangeIndex(first, first + len(flat))
    series = {
        name: pandas.Series(
            list(values) if values.ndim > 1 else values, index, object if values.ndim > 1 else values.dtype
        )
        for name, values in columns.items()
    }
    return pandas.DataFrame(series, index)


def _partition(part: tuple[_Rows, int, int, int]) -> Any:
    rows, start, stop, first = part
    return _frame(rows[(slice(start, stop),)], first)


def dataframe(
    elements: Element | Iterable[Element], names: Sequence[str] | None = None, *, partition_rows: int = 1 << 22
) -> Any:
    """A Dask dataframe of one element, or of like elements of many files, end to end. Its index counts the rows."""
    import dask
    import dask.dataframe

    sources = [
        _Rows(element, None if names is None else list(names))
        for element in ([elements] if isinstance(elements, Element) else elements)
    ]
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
