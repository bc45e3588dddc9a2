"""Whatever `write` takes for an element, as the encodings of its properties and a stream of its rows."""

import itertools
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from plymap import _rows
from plymap._columns import FACE_LISTS, Batch, Table, array_table
from plymap._element import Element
from plymap._errors import require
from plymap._index import Picked
from plymap._selection import Selection
from plymap._types import DTYPES, NAMES, SCALAR, STORED, STRING, Array, Property, Target, even_column, ragged_column
from plymap._view import mapped


def _selected_batches(selection: Selection) -> Iterator[Batch]:
    kept: list[Array] = []

    def column(target: Target, picked: Picked, position: int, each: Property) -> tuple[int, ...]:
        if each.kind == SCALAR:
            kept.append(_rows.copy_property(target, picked, each, ()))
            return even_column(position, each.type, kept[-1])
        items, offsets, shapes = _rows.copy_ragged(target, picked, each)
        kept.extend([items, offsets, shapes])
        return ragged_column(position, STORED if each.kind == STRING else each.type, items, offsets, shapes)

    def read(target: Target, picked: Picked) -> Batch:
        kept.clear()
        return picked.size, [column(target, picked, *numbered) for numbered in enumerate(selection._properties)]

    return selection._each_batch(read)


def _selected_table(selection: Selection) -> Table:
    shape = None if selection._given else selection._element.shape
    return Table(shape, {each.name: each.encoding for each in selection._properties}, _selected_batches(selection))


def _lasting_encodings(first: Table) -> dict[str, str]:
    """A later batch may have longer arrays. Faces keep the one byte that other readers expect."""
    return {
        key: encoding.replace(":nat8:", ":nat32:", 1) if key in first.ragged and key not in FACE_LISTS else encoding
        for key, encoding in first.encodings.items()
    }


def _fits(encoding: str, declared: str) -> bool:
    """The library refuses a value that an integer cannot hold, but would round to a real."""
    given, wanted = encoding.split(":"), declared.split(":")
    if "string" in (given[0], wanted[0]):
        return given[0] == wanted[0]
    if given[:-2] != wanted[:-2]:
        return False
    source, target = (DTYPES[NAMES.index(parts[-1])] for parts in (given, wanted))
    return given[-1] == wanted[-1] or target.kind in "iu" or (target.kind == "f" and np.can_cast(source, target))


def _may_round(encoding: str, declared: str) -> bool:
    """NumPy calls this cast safe, and a table that is read in chunks needs it."""
    return encoding.endswith(("int64", "nat64")) and declared.endswith("real64")


def _are_exact_as_reals(column: tuple[int, ...]) -> bool:
    _, type, start, size, stride, length, offsets, _ = column
    if size == 0:
        return True
    step = stride if length == 1 and not offsets else 8
    items = mapped(None, start, [-(-size // step)], [step], DTYPES[type])
    large = items[(items > 1 << 53) | (items < -(1 << 53))]
    return all(float(each) == each for each in large.tolist())


def _as_declared(subject: str, table: Table, declared: dict[str, str]) -> Iterator[Batch]:
    if table.encodings.keys() != declared.keys():
        raise ValueError(f"{subject} has properties {list(table.encodings)}, but the first has {list(declared)}")
    if table.shape is not None and len(table.shape) > 1:
        raise ValueError(f"{subject} has shape {table.shape}, but batches have one dimension")
    for key, encoding in table.encodings.items():
        if not _fits(encoding, declared[key]):
            raise TypeError(f"{subject}: property {key!r} is {encoding}, but the first made it {declared[key]}")
    positions = [list(declared).index(key) for key in table.encodings]
    wide = [(i, key) for i, key in enumerate(table.encodings) if _may_round(table.encodings[key], declared[key])]
    for count, columns in table.batches:
        for i, key in wide:
            if not _are_exact_as_reals(columns[i]):
                raise OverflowError(f"{subject}: property {key!r} has an integer that its type, real64, would round")
        yield count, [(position, *column[1:]) for position, column in zip(positions, columns, strict=True)]


def _streamed_table(name: str, batches: Iterable[Any]) -> Table:
    """The first batch with rows settles the properties and their types."""
    tables = enumerate(table_of(name, batch, is_image=False) for batch in batches)
    first = 0, Table((0,), {}, iter(()))
    for first in tables:
        if not _is_empty(first[1]):
            break
    declared = _lasting_encodings(first[1])
    rest = (
        batch
        for number, table in itertools.chain([first], tables)
        if not _is_empty(table)
        for batch in _as_declared(f"element {name!r}, batch {number}", table, declared)
    )
    return Table(None, declared, rest)


def _is_empty(table: Table) -> bool:
    return table.shape is not None and math.prod(table.shape) == 0


def _is_instance(thing: object, package: str, name: str) -> bool:
    """Without importing the package."""
    return package in sys.modules and isinstance(thing, getattr(sys.modules[package], name))


def _frame_table(name: str, rows: Any) -> Table:
    require("pyarrow", "writing a data frame or an Arrow stream")
    from plymap._arrow_tables import arrow_table

    if _is_instance(rows, "pandas", "DataFrame"):
        rows = rows.reset_index(drop=all(level is None for level in rows.index.names))
    # Another object's length may cost a whole query.
    kinds = ("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table"), ("pyarrow", "RecordBatch")
    return arrow_table(name, rows, (len(rows),) if any(_is_instance(rows, *kind) for kind in kinds) else None)


def _are_batches(rows: Any) -> bool:
    """NumPy makes one array of a list of rows or of arrays, so a list counts only if it starts with something else."""
    if isinstance(rows, list | tuple):
        return len(rows) > 0 and (isinstance(rows[0], Mapping) or hasattr(type(rows[0]), "__arrow_c_stream__"))
    return isinstance(rows, Iterable) and not isinstance(rows, Mapping | Sequence) and not hasattr(rows, "__array__")


def table_of(name: str, rows: Any, is_image: bool) -> Table:
    if isinstance(rows, Element | Selection):
        return _selected_table(rows.select() if isinstance(rows, Element) else rows)
    if hasattr(type(rows), "__arrow_c_stream__"):
        return _frame_table(name, rows)
    if _is_instance(rows, "polars", "LazyFrame"):
        return _streamed_table(name, itertools.chain([rows.clear().collect()], rows.collect_batches()))
    return _streamed_table(name, rows) if _are_batches(rows) else array_table(name, rows, is_image)
