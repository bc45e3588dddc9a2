"""An element as a source of Polars' lazy engine, which reads only the columns and rows that a query asks for.

Polars tells no operator or constant of a predicate except in its JSON form, which may change with any version. So a
part is pushed down only if all its words and fields are known. Otherwise Polars applies the whole predicate to the rows
that plymap lets through.
"""

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars
from polars.io.plugins import register_io_source

from plymap import _filters, _native
from plymap._filters import UNKNOWN, Surplus, Test
from plymap._index import Picked
from plymap._selection import LONG_BATCH_ROWS, Selection
from plymap._types import Property, Target, address

if TYPE_CHECKING:
    from plymap._element import Element

_COMPARISONS = {"Lt": "<", "LtEq": "<=", "Gt": ">", "GtEq": ">=", "Eq": "==", "NotEq": "!="}
_KNOWN_FIELDS = [
    {"left", "op", "right"},
    {"input", "function"},
    {"literal", "strict"},
]
_PLAIN_TYPES = {"Boolean", "String", "Float64", *(f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64))}


def _if_known(node: dict[str, Any]) -> dict[str, Any] | None:
    """A pattern would overlook a new field, which may change the meaning of the others."""
    return node if len(node) == 1 or node.keys() in _KNOWN_FIELDS else None


def _value(node: Any) -> Any:
    """A literal's value, or None. JSON has no infinity or NaN, so those are None too."""
    match node:
        case {"Literal": {"Scalar": {"Float32": float(value)}}}:
            return float(np.float32(value))
        case {"Literal": {"Scalar": {"List": list(stream)}}}:
            return polars.read_ipc_stream(bytes(stream)).to_series().to_list()
        case {"Literal": {"Scalar": dict(typed)}}:
            return next((value for type, value in typed.items() if type in _PLAIN_TYPES), None)
    return None


class _Translator:
    """With Polars' meaning: a NaN is greater than every number."""

    def __init__(self, properties: Mapping[str, Property]) -> None:
        self._properties = properties

    def _property(self, node: Any) -> Property | None:
        match node:
            case {"Column": str(name)}:
                return self._properties.get(name)
        return None

    def _comparison(self, left: Any, operator: str, right: Any) -> Test:
        if self._property(left) is None:
            left, operator, right = right, _filters.MIRRORED[operator], left
        return _filters.compared(self._property(left), operator, _value(right), nan_is_greatest=True)

    def _function(self, function: Any, inputs: list[Any]) -> Test:
        each = self._property(inputs[0]) if inputs else None
        match function, inputs:
            case {"Boolean": "Not"}, [test]:
                return _filters.negated(self.test(test))
            case {"Boolean": "IsNan" | "IsNotNan" | "IsNull" | "IsNotNull" as name}, [_]:
                test = _filters.is_nan(each) if name.endswith("Nan") else _filters.is_null(each)
                return _filters.negated(test) if "Not" in name else test
            case {"Boolean": {"IsBetween": {"closed": "Both" | "Left" | "Right" | "None" as ends}}}, [value, low, high]:
                above = self._comparison(value, ">=" if ends in ("Both", "Left") else ">", low)
                return _filters.both(above, self._comparison(value, "<=" if ends in ("Both", "Right") else "<", high))
            case {"Boolean": {"IsIn": {"nulls_equal": bool()}}}, [_, listed] if isinstance(
                values := _value(listed), list
            ):
                return _filters.among(each, values)
            case {"StringExpr": {"Contains": {"literal": True}}}, [_, text]:
                return _filters.containing(each, _value(text))
        return UNKNOWN

    def test(self, node: Any) -> Test:
        match node:
            case {"BinaryExpr": {"left": left, "op": "And" | "LogicalAnd", "right": right}}:
                return _filters.both(self.test(left), self.test(right))
            case {"BinaryExpr": {"left": left, "op": "Or" | "LogicalOr", "right": right}}:
                return _filters.either(self.test(left), self.test(right))
            case {"BinaryExpr": {"left": left, "op": str(operator), "right": right}} if operator in _COMPARISONS:
                return self._comparison(left, _COMPARISONS[operator], right)
            case {"Function": {"input": list(inputs), "function": function}}:
                return self._function(function, inputs)
        return _filters.constant(value) if isinstance(value := _value(node), bool) else UNKNOWN


def _pushed(element: "Element", predicate: Any) -> tuple[dict[str, Any], Surplus]:
    """The conditions that plymap evaluates, and which rows they may leave for Polars to remove."""
    try:
        tree = json.loads(predicate.meta.serialize(format="json"), object_hook=_if_known)
        test = _Translator(element._properties).test(tree)
    except Exception:
        return {}, Surplus.ANY
    given = _filters.where(test)
    return (given, test.true.surplus) if Selection(element, None, given)._compiles() else ({}, Surplus.ANY)


class _Stream:
    """Hands Polars a stream that is open already."""

    def __init__(self, capsule: object) -> None:
        self._capsule = capsule

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._capsule


def _frames(selection: Selection) -> Iterator[Any]:
    """Polars reads all of an Arrow stream at once, so each batch comes as a stream of its own."""
    positions = selection._positions()

    def read(target: Target, picked: Picked) -> _Stream:
        return _Stream(_native.arrow_batch(target, picked.native, address(positions), len(positions)))

    return map(polars.DataFrame, selection._each_batch(read))


class _Source:
    """What Polars calls to scan. It pickles as its element does."""

    def __init__(self, element: "Element") -> None:
        self._element = element

    def __call__(self, names: list[str] | None, predicate: Any, first_rows: int | None, _: int | None) -> Iterator[Any]:
        element = self._element
        names = list(element._properties) if names is None else names
        given, surplus = ({}, Surplus.NONE) if predicate is None else _pushed(element, predicate)
        tested = predicate.meta.root_names() if surplus else []
        # A frame without columns has no rows.
        used = list(dict.fromkeys(names + tested)) or list(element._properties)[:1]
        for frame in _frames(Selection(element, used, given, first_rows, LONG_BATCH_ROWS)):
            is_exact = surplus != Surplus.ANY and not any(frame.get_column(name).has_nulls() for name in tested)
            kept = frame if is_exact else frame.filter(predicate)
            yield kept.select(polars.selectors.by_name(names)) if names and used != names else kept


def lazy_frame(element: "Element") -> Any:
    return register_io_source(_Source(element), schema=polars.DataFrame(element.select(limit=0)).schema)
