"""Finds whether a property's arrays have one shape in all rows, and so come as one array and not as objects.

Where the element has views, or has only one property that can vary, the library knows. Otherwise shapes are compared
here. A call for all rows compares them all. A call for some rows must not cost the whole element, so it compares the
first rows and its own. For a few rows of a URL or a dataset, it does not even ask the library, which would count
through all the others.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from plymap import _native, _rows
from plymap._index import Picked
from plymap._types import ARRAY, SCALAR, STRING, Property, Shape, Target, address

_FEW_ROWS = 256
_FIRST_ROWS = 1 << 12
_BATCH_ROWS = 1 << 16


def _run(start: int, stop: int) -> Picked:
    return Picked(None, np.arange(start, stop), (stop - start,))


def _all_have(shape: Shape, target: Target, picked: Picked, each: Property) -> bool:
    return bool((_rows.measure(target, picked, each)[1] == shape).all())


def is_a_glance(target: Target, picked: Picked) -> bool:
    """Whether the rows are few, and the others may be costly to reach."""
    return picked.size <= _FEW_ROWS and not _native.is_prepared(target)


class Shapes:
    """What has been learnt of one element. Its open file keeps it."""

    def __init__(self, shape: Sequence[int], properties: Sequence[Property]) -> None:
        self.lacks_view = False
        self.is_local = True  # the element is of one file on this machine
        self.properties = properties
        self.view_dtype: np.dtype[Any] | None = None  # of all properties
        self._records: dict[tuple[Shape, ...], _rows.Record] = {}  # likewise, by the shapes of those that may vary
        self._rank, self._row_count = len(shape), math.prod(shape)
        self._may_vary = [each for each in properties if each.kind != SCALAR]
        self._found: dict[int, tuple[Shape, int]] = {}  # by position: a shape, and how many first rows bear it out
        self._glimpsed: dict[int, Shape] = {}  # by position: the shape that the first rows share

    def settle(self, each: Property, shape: Shape) -> None:
        self._found[each.position] = shape, self._row_count

    def of_all(self, target: Target, each: Property) -> Shape:
        return self._of_first(target, each, self._row_count)

    def of_some(self, target: Target, each: Property, picked: Picked | None = None) -> Shape:
        """The shape in which to copy `picked`, or else rows at large."""
        if picked is not None and picked.size >= self._row_count:
            return self.of_all(target, each)
        is_unknown = each.kind == ARRAY and each.position not in self._found
        if is_unknown and not self.is_local and picked is not None and is_a_glance(target, picked):
            return self._at_a_glance(target, each, picked)
        shape = self._of_first(target, each, _FIRST_ROWS)
        if shape is None or each.kind == SCALAR or self._found[each.position][1] == self._row_count:
            return shape
        # Something varies. If the first rows do not show what, it may well be this.
        if all(self._of_first(target, other, _FIRST_ROWS) is not None for other in self._may_vary):
            return None
        if picked is not None and not _all_have(shape, target, picked, each):
            self.settle(each, None)
            return None
        return shape

    def record(self, target: Target, properties: Sequence[Property], picked: Picked | None = None) -> _rows.Record:
        """How to copy `picked`, or else rows at large."""
        if properties is not self.properties:
            return _rows.Record(properties, [self.of_some(target, each, picked) for each in properties])
        found = tuple([self.of_some(target, each, picked) for each in self._may_vary])
        if found not in self._records:
            shapes = dict(zip(self._may_vary, found, strict=True))
            self._records[found] = _rows.Record(properties, [shapes.get(each, ()) for each in properties])
        return self._records[found]

    def _at_a_glance(self, target: Target, each: Property, picked: Picked) -> Shape:
        if each.position not in self._glimpsed:
            shapes = _rows.measure(target, _run(0, min(_FIRST_ROWS, self._row_count)), each)[1]
            self._glimpsed[each.position] = tuple(shapes[0].tolist()) if (shapes == shapes[0]).all() else None
        shape = self._glimpsed[each.position]
        if shape is not None and _all_have(shape, target, picked, each):
            return shape
        self.settle(each, None)
        return None

    def _of_first(self, target: Target, each: Property, row_count: int) -> Shape:
        if each.kind in (SCALAR, STRING):
            return () if each.kind == SCALAR else None
        shape, done = self._found.get(each.position) or self._begin(target, each)
        row_count = min(row_count, self._row_count)
        while shape is not None and done < row_count:
            stop = min(done + _BATCH_ROWS, row_count)
            shape, done = shape if _all_have(shape, target, _run(done, stop), each) else None, stop
        self._found[each.position] = shape, done
        return shape

    def _begin(self, target: Target, each: Property) -> tuple[Shape, int]:
        no_rows = np.zeros((self._rank, 3), np.int64)
        found = None if self.lacks_view else _native.view(target, address(no_rows), each.position)
        if found is not None:
            return tuple(found[2][self._rank :]), self._row_count
        self.lacks_view = True
        if len(self._may_vary) == 1:
            return None, self._row_count
        return tuple(_rows.measure(target, _run(0, 1), each)[1][0].tolist()), 1
