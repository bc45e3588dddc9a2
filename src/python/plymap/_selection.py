"""A selection: some properties of the rows of an element that meet conditions."""

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from plymap import _native
from plymap._index import Picked
from plymap._types import SCALAR, Array, Target, address, reals, type_of

if TYPE_CHECKING:
    from plymap._element import Element

_Batch = TypeVar("_Batch")
_COUNTS = ("nearest", "sample", "limit")
_BATCH_ROWS = 1 << 16

# An engine that reads a few numbers gets longer batches, since each costs it and plymap's threads a fixed time.
_FEW_COLUMNS = 8
LONG_BATCH_ROWS = 1 << 17


class Plan(NamedTuple):
    """How the rows will be found, and how much that is expected to read."""

    name: str
    rows: int
    bytes: int


def _count(name: str, value: object) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise TypeError(f"{name} takes a whole number, not {value!r}")
    if int(value) < 0:
        raise ValueError(f"the {name} is negative" if name == "limit" else f"{name} is negative")
    return min(int(value), 1 << 63)


def _length(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} takes a number, not {value!r}")
    if not (float(value) > 0 or (name == "radius" and value == 0)):
        raise ValueError(f"{name} takes a positive number, not {value!r}")
    return float(value) or math.ulp(0)  # to the library, 0 is no radius


def _outline(polygon: Any) -> str:
    """As well-known text."""
    text = getattr(polygon, "wkt", polygon)
    if isinstance(text, str):
        return text
    try:
        corners = [f"{float(x)!r} {float(y)!r}" for x, y in polygon]
    except (TypeError, ValueError):
        corners = []
    if len(corners) < 3:
        raise ValueError(f"polygon takes WKT, a Shapely polygon, or three or more corners (x, y), not {polygon!r}")
    return f"POLYGON (({', '.join([*corners, corners[0]])}))"


def conditions(where: object, box: object = None, **others: Any) -> dict[str, Any]:
    """Checks the arguments of `Element.select`, and gives those that are set as fields of plymap_query_options."""
    given = {name: value for name, value in {"where": where, "box": box, **others}.items() if value is not None}
    if not isinstance(where, str | None):
        raise TypeError(f'where takes an expression in a string, such as "x > 0", not {type(where).__name__}')
    if ("near" in given) != ("nearest" in given or "radius" in given):
        raise ValueError("near takes a point, and goes with nearest, radius or both")
    for name, value in given.items():
        if name in _COUNTS:
            given[name] = _count(name, value)
        elif name in ("radius", "thin"):
            given[name] = _length(name, value)
        elif name == "box":
            given[name] = reals(value, 6, "box takes six numbers: x0, y0, z0, x1, y1, z1")
        elif name == "near":
            given[name] = reals(value, 3, "near takes three numbers: x, y, z")
        elif name == "polygon":
            given[name] = _outline(value)
    return given


class Selection:
    """What `Element.select` gives. It reads nothing until it is asked, and then anew each time. It outlives `close`."""

    def __init__(
        self,
        element: "Element",
        names: str | Sequence[str] | None,
        given: dict[str, Any],
        first_rows: int | None = None,
        batch_rows: int = _BATCH_ROWS,
    ) -> None:
        """Only the `first_rows` of the element are looked at. A batch has at most `batch_rows`."""
        self._properties = element._listed(names)
        listed = [each.name for each in self._properties]
        if len(set(listed)) < len(listed):
            raise ValueError(f"property {next(name for name in listed if listed.count(name) > 1)!r} is asked for twice")
        self._element = element._hold()
        self._names = names if names is None or isinstance(names, str) else listed
        self._given = given
        is_narrow = len(listed) <= _FEW_COLUMNS and all(each.kind == SCALAR for each in self._properties)
        self._batch_rows = min(batch_rows, LONG_BATCH_ROWS if is_narrow else _BATCH_ROWS)
        self._first_rows = 0 if any(given.get(name) == 0 for name in _COUNTS) else first_rows

    def __reduce__(self) -> tuple[Any, ...]:
        return Selection, (self._element, self._names, self._given, self._first_rows)

    def __repr__(self) -> str:
        given = {"names": self._names} | self._given
        shown = [f"{k}={v.tolist() if isinstance(v, np.ndarray) else v!r}" for k, v in given.items() if v is not None]
        return f"<plymap.Selection of {self._element.name!r}: {', '.join(shown) or 'everything'}>"

    @contextmanager
    def _use(self) -> Iterator[tuple[Target, tuple[int, dict[str, object], int]]]:
        """Lends the element and the choice of its rows, as the extension module takes them."""
        element, rows = self._element, None
        fields: dict[str, object] = {}
        for name, value in self._given.items():
            text = value.encode(errors="surrogateescape") if isinstance(value, str) else value
            fields[name] = address(value) if isinstance(value, np.ndarray) else text
        if element._frame is not None or self._first_rows is not None:
            count = len(range(math.prod(element.shape))[: self._first_rows])
            rows = np.array([element._first_row, element._first_row + count, 1], np.int64)
            if len(element.shape) > 1:
                fields.setdefault("limit", 0)  # a range of row numbers is no box there, so it takes a query
        with element.file._use() as handle:
            yield (handle, element._index), (address(rows), fields, self._batch_rows)

    def _positions(self) -> Array:
        return np.array([each.position for each in self._properties], np.uintp)

    def _check(self) -> None:
        """Raises what is wrong with the conditions."""
        if self._given:
            with self._use() as chosen:
                _native.query_check(*chosen)

    def _compiles(self) -> bool:
        """An expression that was made from another engine's may be too long or too deep."""
        try:
            self._check()
        except ValueError:
            return False
        return True

    def explain(self) -> Plan:
        """How the rows would be found, with none of them read."""
        with self._use() as chosen:
            return Plan(*_native.query_plan(*chosen))

    def count(self) -> int:
        """How many rows there are."""
        with self._use() as chosen:
            return _native.query_count(*chosen)

    def rows(self) -> Array:
        """The rows' numbers, for `Element.take`."""
        with self._use() as chosen:
            found = np.frombuffer(_native.query_rows(*chosen), np.int64)
        found -= self._element._first_row
        return found

    def read(self, dtype: DTypeLike | None = None) -> Array:
        """All of it as a new array, with a row along the first axis. The names and `dtype` act as in `Element.read`."""
        with self._use() as (target, choice):
            if choice[1] or self._first_rows is not None:
                found = np.frombuffer(_native.query_rows(target, choice), np.int64)
                picked = Picked(None, found, found.shape)
            else:
                picked = self._element._pick(())
            return self._element._read(target, picked, self._names, dtype)

    def _each_batch(self, read: Callable[[Target, Picked], _Batch]) -> Iterator[_Batch]:
        """What `read` makes of each batch of a cursor."""
        with self._use() as (target, choice):
            cursor = _native.cursor_open(target, choice)
        while True:
            with self._element.file._use():
                count = _native.cursor_next(cursor)
                if count == 0:
                    return
                batch = read(target, Picked(None, None, (count,), cursor=cursor))
            yield batch

    def batches(self, dtype: DTypeLike | None = None) -> Iterator[Array]:
        """As `read`, in new arrays of one type. Each has up to 65,536 rows, and fewer where they would pass 32 MiB."""
        if dtype is not None:
            type_of(dtype)

        def read(target: Target, picked: Picked) -> Array:
            for each in self._properties:
                self._element._shapes.of_all(target, each)  # or a late row could change the type
            return self._element._read(target, picked, self._names, dtype)

        return self._each_batch(read)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        positions = self._positions()
        with self._use() as chosen:
            return _native.arrow_stream(*chosen, address(positions), len(positions))
