"""Turns the parts of another engine's filter into plymap's expressions.

An engine's test is true, false or null in each row, while plymap's hold or do not, and a table's missing cell is a NaN
to plymap. So a `Test` has two expressions: for the rows where it may be true, and for those where it may be false.
`not` swaps them. Each admits at least the right rows, and says which others it may admit. What plymap cannot evaluate
may be true or false anywhere. The engine applies its own filter again, unless the whole turns out exact.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from plymap._types import DTYPES, SCALAR, STRING, Property

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_MOST_LISTED = 256


class Surplus(IntEnum):
    """The rows that an expression may admit beside the right ones."""

    NONE = 0
    NULLS = 1  # only rows with a null in a property that it tests
    ANY = 2


class Rows(NamedTuple):
    """Those that an expression admits."""

    text: str
    surplus: Surplus = Surplus.NONE
    joiner: str = ""  # its loosest operator, if that is "and" or "or"


_ALL, _NONE = Rows("1"), Rows("0")
_ANY = Rows("1", Surplus.ANY)


class Test(NamedTuple):
    true: Rows
    false: Rows


UNKNOWN = Test(_ANY, _ANY)


def _join(joiner: str, left: Rows, right: Rows) -> Rows:
    neutral, deciding = (_ALL, _NONE) if joiner == "and" else (_NONE, _ALL)
    if deciding in (left, right):
        return deciding
    surplus = max(left.surplus, right.surplus)
    for one, other in (left, right), (right, left):
        if one.text == neutral.text or other.text == deciding.text:
            return other._replace(surplus=surplus)
    texts = [f"({each.text})" if each.joiner not in ("", joiner) else each.text for each in (left, right)]
    return Rows(f" {joiner} ".join(texts), surplus, joiner)


def constant(value: bool | None) -> Test:
    return Test(_ALL if value is True else _NONE, _ALL if value is False else _NONE)


def negated(test: Test) -> Test:
    return Test(test.false, test.true)


def both(left: Test, right: Test) -> Test:
    return Test(_join("and", left.true, right.true), _join("or", left.false, right.false))


def either(left: Test, right: Test) -> Test:
    return negated(both(negated(left), negated(right)))


def chosen(condition: Test, then: Test, otherwise: Test) -> Test:
    """It is null where the condition is."""
    true, false = (
        _join("or", _join("and", condition.true, first), _join("and", condition.false, second))
        for first, second in zip(then, otherwise, strict=True)
    )
    return Test(true, false)


def _quoted(text: str, quote: str) -> str:
    return quote + text.replace("\\", "\\\\").replace(quote, "\\" + quote) + quote


def _name(each: Property) -> str:
    return _quoted(each.name, "`")


def _kind(each: Property | None) -> str:
    """ "f" for reals, which alone can be null, "i" for integers, "s" for strings, and "" for what is not compared."""
    if each is None or each.kind != SCALAR:
        return "s" if each is not None and each.kind == STRING else ""
    return {"f": "f", "i": "i", "u": "i"}.get(DTYPES[each.type].kind, "")


def _decided(each: Property, text: str) -> Test:
    """For an expression that is the engine's test wherever that is not null, and that a missing cell fails."""
    return Test(Rows(text), Rows(f"not {text}", Surplus.NULLS if _kind(each) == "f" else Surplus.NONE))


def _is_text(value: object) -> bool:
    return isinstance(value, str) and "\0" not in value


def _is_comparable(each: Property, value: Any) -> bool:
    """Whether the engine's comparison is the exact one. Between an integer and a real, it makes both real."""
    if _kind(each) == "s":
        return _is_text(value)
    if not _kind(each) or type(value) not in (int, float) or math.isnan(value):
        return False
    return (_kind(each) == "f") == isinstance(value, float) or abs(value) < 1 << 24


def _nearest(each: Property, value: float) -> tuple[float, float]:
    """The values of a real property next below and above. plymap would round any other literal to its type."""
    real = DTYPES[each.type].type
    with np.errstate(over="ignore", under="ignore"):
        rounded = real(value)
        below = rounded if float(rounded) <= value else np.nextafter(rounded, real("-inf"))
        above = rounded if float(rounded) >= value else np.nextafter(rounded, real("inf"))
    return float(below), float(above)


def compared(each: Property | None, operator: str, value: Any, nan_is_greatest: bool = False) -> Test:
    """A NaN otherwise fails every comparison but `!=`."""
    if each is None or not _is_comparable(each, value):
        return UNKNOWN
    if operator == "!=":
        return negated(compared(each, "==", value))
    if _kind(each) == "s":
        return _decided(each, f"{_name(each)} == {_literal(value)}") if operator == "==" else UNKNOWN
    if _kind(each) == "f":
        if nan_is_greatest and operator in (">", ">="):
            return negated(compared(each, "<=" if operator == ">" else "<", value))
        below, above = _nearest(each, value)
        if below != above and operator == "==":
            return Test(_NONE, _ANY)
        value = above if operator in ("<", ">=") else below
    return _decided(each, f"{_name(each)} {operator} {_literal(value)}")


def _literal(value: str | float) -> str:
    return _quoted(value, '"') if isinstance(value, str) else repr(value)


def among(each: Property | None, values: Sequence[Any]) -> Test:
    """Engines differ in how they look up reals: in whether they round them first, and whether -0 is 0."""
    wanted = {"f": (int, float), "i": (int,), "s": (str,)}.get(_kind(each), ())
    if each is None or not values or not all(type(v) in wanted and _is_comparable(each, v) for v in values):
        return UNKNOWN
    if _kind(each) == "f" and any(len(set(_nearest(each, value))) > 1 for value in values):
        return UNKNOWN
    if len(values) > _MOST_LISTED:
        span = both(compared(each, ">=", min(values)), compared(each, "<=", max(values)))
        return Test(span.true._replace(surplus=Surplus.ANY), _ANY)
    text = f"{_name(each)} in ({', '.join(map(_literal, values))})"
    return Test(Rows(text, Surplus.ANY), _ANY) if _kind(each) == "f" else _decided(each, text)


def containing(each: Property | None, text: object) -> Test:
    if each is None or _kind(each) != "s" or not isinstance(text, str) or not _is_text(text):
        return UNKNOWN
    return _decided(each, f"{_name(each)} contains {_literal(text)}")


def is_nan(each: Property | None) -> Test:
    if each is None or _kind(each) != "f":
        return UNKNOWN
    return Test(Rows(f"isnan({_name(each)})", Surplus.NULLS), Rows(f"not isnan({_name(each)})"))


def is_null(each: Property | None, nan_is_null: bool = False) -> Test:
    if each is None or not _kind(each):
        return UNKNOWN
    if _kind(each) != "f":
        return constant(False)
    nan = is_nan(each)
    return Test(Rows(nan.true.text), nan.false) if nan_is_null else Test(Rows(nan.true.text, Surplus.ANY), _ANY)


def where(test: Test) -> dict[str, Any]:
    """The conditions of a selection that has all rows for which the test is true."""
    return {} if test.true.text == _ALL.text else {"where": test.true.text}
