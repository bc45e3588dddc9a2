"""The back end of `xarray.open_dataset(source, engine="plymap")`. A variable reads only what it is indexed with."""

import math
import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from plymap import _rows
from plymap._element import Element
from plymap._file import File, open
from plymap._types import DTYPES, SCALAR, Array

_EXTENSIONS = (".ply", ".ply2", ".ply.gz", ".ply2.gz")
# xarray hands these to every back end. They are about the CF conventions, which no file here has.
_DECODERS = ("mask_and_scale", "decode_times", "decode_timedelta", "use_cftime", "concat_characters", "decode_coords")
_DIMENSIONS = {1: ("row",), 2: ("y", "x"), 3: ("z", "y", "x")}


class _Property(BackendArray):  # type: ignore[misc]
    """Strings and lists are objects. To learn that lists are all alike would take a pass over the element."""

    def __init__(self, element: Element, name: str) -> None:
        each = element._property(name)
        self._element, self._name = element, name
        self.shape = element.shape
        self.dtype = DTYPES[each.type] if each.kind == SCALAR else np.dtype(object)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> Array:
        """Each part of the key picks along its own dimension."""
        element, each = self._element, self._element._property(self._name)
        axes = [range(n)[part] if isinstance(part, slice) else part for part, n in zip(key, self.shape, strict=True)]
        has_arrays = any(isinstance(part, np.ndarray) for part in key)
        picked = element._pick(np.ix_(*(np.array(axis, np.int64, ndmin=1) for axis in axes)) if has_arrays else key)
        with element.file._use() as handle:
            rows = _rows.copy_property((handle, element._index), picked, each, () if each.kind == SCALAR else None)
        return rows.reshape([len(axis) for axis in axes if isinstance(axis, range | np.ndarray)])


def _dimensions(element: Element) -> tuple[str, ...]:
    """The usual names, unless a property has one of them."""
    usual = _DIMENSIONS.get(len(element.shape), ())
    if usual and not any(name in element for name in usual):
        return usual
    return tuple(f"{element.name}_{axis}" for axis in range(len(element.shape)))


def _first_with_rows(file: File) -> Element:
    if not file:
        raise ValueError(f"{file.name} has no elements")
    return next((each for each in file.values() if math.prod(each.shape)), next(iter(file.values())))


class Backend(BackendEntrypoint):  # type: ignore[misc]
    """One element is the dataset, and each of its properties a variable."""

    description = "Point clouds, images and volumes in the formats of plymap"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "element")

    def guess_can_open(self, filename_or_obj: object) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).lower().endswith(_EXTENSIONS)

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        element: str | None = None,
        **options: Any,
    ) -> Any:
        """The source is what `plymap.open` takes, with its options, or an open file or element."""
        options = {name: value for name, value in options.items() if name not in _DECODERS}
        if isinstance(filename_or_obj, Element):
            chosen = filename_or_obj._hold()
        else:
            file = filename_or_obj._hold() if isinstance(filename_or_obj, File) else open(filename_or_obj, **options)
            chosen = _first_with_rows(file) if element is None else file[element]
        dropped = {drop_variables} if isinstance(drop_variables, str) else set(drop_variables or ())
        variables = {
            name: xarray.Variable(_dimensions(chosen), indexing.LazilyIndexedArray(_Property(chosen, name)))
            for name in chosen.properties
            if name not in dropped
        }
        comments = {"comment": "\n".join(chosen.file.comments)} if chosen.file.comments else {}
        return xarray.Dataset(variables, attrs=comments | chosen.file.meta)
