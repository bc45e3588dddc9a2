"""A property whose rows are strings, or arrays that differ in shape."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from plymap import _native, _rows
from plymap._index import INTEGERS
from plymap._types import DTYPES, Array

if TYPE_CHECKING:
    from plymap._element import Element

_BATCH_ROWS = 256  # so few are copied where a view would have to keep them


def in_batches(rows: "Element | Ragged") -> Iterator[Any]:
    """What lies along the first axis, one by one."""
    step = _BATCH_ROWS if len(rows.shape) == 1 else 1
    for first in range(0, len(rows), step):
        yield from rows[first : first + step]


class Ragged:
    """Strings, or arrays that differ in shape, read when they are indexed by row. Like a view, it outlives `close`."""

    def __init__(self, element: "Element", name: str) -> None:
        self.shape = element.shape
        self._element = element._hold()
        self._property = element._property(name)
        self._target = element.file._handle, element._index
        # The short cut reads through a pointer, which the guard cannot protect.
        self._has_short_cut = self._property.rank == 1 and not element.file._options.get("guard")

    def __reduce__(self) -> tuple[Any, ...]:
        return Ragged, (self._element, self._property.name)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Any:
        """One string or array, or an object array of them."""
        element, each, count = self._element, self._property, self.shape[0]
        if type(index) in INTEGERS and self._has_short_cut and -count <= (row := int(index)) < count:
            value = _native.value_at(self._target, element._first_row + row % count, each.position)
            if value is not None:
                return value if isinstance(value, str) else np.frombuffer(value, DTYPES[each.type])
        picked = element._pick(index)
        with element.file._use():
            return picked.arrange(_rows.copy_objects(self._target, picked, each))

    def __iter__(self) -> Iterator[Any]:
        return in_batches(self)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self[()], dtype)

    def __repr__(self) -> str:
        return f"<plymap.Ragged {self._property.name!r}, shape {self.shape}: {self._property.encoding}>"

    def packed(self, index: Any = ()) -> tuple[Array, Array]:
        """All items end to end, and offsets: those of the i-th row are `items[offsets[i]:offsets[i + 1]]`."""
        with self._element.file._use():
            return _rows.copy_ragged(self._target, self._element._pick(index), self._property)[:2]
