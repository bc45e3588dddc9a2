"""Reads a pyarrow expression.

pyarrow has no way to walk one, and its Substrait export refuses ordinary filters, such as `red > 150` on bytes. But an
expression pickles as an Arrow file, whose metadata lists its parts in prefix order and whose one row has their values.
Nothing promises that form. So it is trusted only if a known expression reads as it should, and a part only if all its
words and options are known. Anything else is not pushed down, and the answers stay the same.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import pyarrow
import pyarrow.compute
import pyarrow.ipc

from plymap import _filters, _native
from plymap._filters import UNKNOWN, Test
from plymap._types import Property

_COMPARISONS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "==",
    "not_equal": "!=",
}


class Node(NamedTuple):
    kind: str  # "call", "field_ref" or "literal"
    value: Any  # a function's name, a field's name, or a Python value
    arguments: tuple["Node", ...] = ()
    options: Any = None


def _take(key: str, text: str, rest: Iterator[tuple[str, str]], values: Any) -> Node:
    if key == "literal":
        return Node(key, values.column(int(text))[0].as_py())
    if key == "field_ref":
        return Node(key, text)
    if key != "call":
        raise ValueError(key)
    arguments: list[Node] = []
    options = None
    for part, content in rest:
        if (part, content) == ("end", text):
            return Node(key, text, tuple(arguments), options or None)
        if part == "options":
            options = values.column(int(content))[0].as_py()
            del options["_type_name"]
        else:
            arguments.append(_take(part, content, rest, values))
    raise ValueError(text)


def _read(expression: Any) -> Node | None:
    try:
        values = pyarrow.ipc.open_file(expression.__reduce__()[1][0]).read_all()
        words = [word.decode() for word in _native.schema_metadata(values.schema.__arrow_c_schema__())]
        parts = zip(words[::2], words[1::2], strict=True)
        node = _take(*next(parts), parts, values)
        return None if any(parts) else node
    except Exception:
        return None


@cache
def _is_form_known() -> bool:
    field = pyarrow.compute.field
    less = Node("call", "less", (Node("field_ref", "a"), Node("literal", 1)))
    null = Node("call", "is_null", (Node("field_ref", "b"),), {"nan_is_null": True})
    return _read((field("a") < 1) & field("b").is_null(nan_is_null=True)) == Node("call", "and_kleene", (less, null))


def parse(expression: Any) -> Node | None:
    """None, if it cannot be read."""
    return _read(expression) if _is_form_known() else None


def fields_of(node: Node) -> set[str]:
    return {node.value} if node.kind == "field_ref" else set().union(*map(fields_of, node.arguments))


def _comparison(node: Node, properties: Mapping[str, Property]) -> Test:
    operator, (left, right) = _COMPARISONS[node.value], node.arguments
    if left.kind == "literal":
        operator, left, right = _filters.MIRRORED[operator], right, left
    if (left.kind, right.kind) != ("field_ref", "literal"):
        return UNKNOWN
    return _filters.compared(properties.get(left.value), operator, right.value)


def _test_of_field(node: Node, each: Property | None) -> Test:
    match node.value, node.options:
        case "is_nan", None:
            return _filters.is_nan(each)
        case "is_valid", None:
            return _filters.negated(_filters.is_null(each))
        case "is_null", {"nan_is_null": bool(nan_is_null), **others} if not others:
            return _filters.is_null(each, nan_is_null)
        case "is_in", {"value_set": list(values), "null_matching_behavior": _, **others} if not others:
            return _filters.among(each, values)
        case "match_substring", {"pattern": pattern, "ignore_case": False, **others} if not others:
            is_plain_bytes = isinstance(pattern, bytes) and pattern.isascii()  # older versions give bytes
            return _filters.containing(each, pattern.decode() if is_plain_bytes else pattern)
    return UNKNOWN


def translate(node: Node, properties: Mapping[str, Property]) -> Test:
    """With Arrow's meaning: a NaN fails every comparison but `!=`."""
    if node.kind != "call":
        return (
            _filters.constant(node.value) if node.kind == "literal" and isinstance(node.value, bool | None) else UNKNOWN
        )
    if [argument.kind for argument in node.arguments] == ["field_ref"]:
        return _test_of_field(node, properties.get(node.arguments[0].value))
    if node.options is not None:
        return UNKNOWN
    if node.value in _COMPARISONS and len(node.arguments) == 2:
        return _comparison(node, properties)
    match node.value, [translate(argument, properties) for argument in node.arguments]:
        case "and_kleene", [left, right]:
            return _filters.both(left, right)
        case "or_kleene", [left, right]:
            return _filters.either(left, right)
        case "invert", [test]:
            return _filters.negated(test)
        case "if_else", [condition, then, otherwise]:
            return _filters.chosen(condition, then, otherwise)
    return UNKNOWN
