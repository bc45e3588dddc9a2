"""An element as a pyarrow dataset, which reads only the columns and rows that a scanner asks for."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow
import pyarrow.dataset
import pyarrow.fs

from plymap import _filters
from plymap._arrow_filters import fields_of, parse, translate
from plymap._selection import LONG_BATCH_ROWS, Selection

if TYPE_CHECKING:
    from plymap._element import Element

# Arrow's C++ cannot call a Python subclass, and where it is handed one it scans the base. That is a dataset of one file
# that cannot exist, so that it fails with this advice, and neither crashes nor finds no rows.
_ADVICE = "/dev/null/this call cannot read a plymap dataset; give it dataset.to_table() or a scanner's to_reader()"


def _in_memory(batches: list[Any], schema: Any) -> Any:
    return pyarrow.dataset.InMemoryDataset(batches, schema)


def _push(element: "Element", filter: Any) -> tuple[dict[str, Any], Any]:
    """The conditions that plymap evaluates, and the filter that is left to Arrow, or None."""
    node = None if filter is None else parse(filter)
    test = _filters.UNKNOWN if node is None else translate(node, element._properties)
    given = _filters.where(test)
    if not Selection(element, None, given)._compiles():
        return {}, filter
    return given, filter if test.true.surplus else None


def _used(element: "Element", columns: Any, filter: Any) -> list[str] | None:
    """The properties that these refer to, or None for all."""
    if not isinstance(columns, list | dict):
        return None
    names, expressions = (list(columns), [filter]) if isinstance(columns, list) else ([], [*columns.values(), filter])
    for node in (parse(each) for each in expressions if each is not None):
        if node is None:
            return None
        names += sorted(fields_of(node))
    return [name for name in dict.fromkeys(names) if name in element]


class _Scanner:
    """Has the methods of pyarrow's Scanner, which itself reads ahead without bound, and on after its reader is gone.

    Where plymap does all the work, a reader is the library's own stream, and needs no interpreter.
    """

    def __init__(self, element: "Element", schema: Any, columns: Any, filter: Any, batch_size: int | None) -> None:
        if batch_size is not None and batch_size < 1:
            raise ValueError("batch_size must be 1 or more")
        self.dataset_schema = schema
        # This also has Arrow word whatever is wrong with the columns or the filter.
        self.projected_schema = _in_memory([], schema).scanner(columns, filter).projected_schema
        self._element, self._columns, self._batch_size = element, columns, int(batch_size or LONG_BATCH_ROWS)
        self._given, self._rest = _push(element, filter)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_reader().__arrow_c_stream__(requested_schema)

    def _finished(self, reader: Any) -> Iterator[Any]:
        for batch in reader:
            table = _in_memory([batch], reader.schema).to_table(self._columns, self._rest, use_threads=False)
            yield from table.to_batches()

    def to_reader(self) -> Any:
        names = _used(self._element, self._columns, self._rest)
        selection = Selection(self._element, names, self._given, None, self._batch_size)
        reader = pyarrow.RecordBatchReader.from_stream(selection)
        is_plain = self._columns is None or self._columns == reader.schema.names
        if is_plain and self._rest is None:
            return reader
        return pyarrow.RecordBatchReader.from_batches(self.projected_schema, self._finished(reader))

    def to_batches(self) -> Iterator[Any]:
        yield from self.to_reader()

    def to_table(self) -> Any:
        return self.to_reader().read_all()

    def _table(self, batches: list[Any]) -> Any:
        return pyarrow.Table.from_batches(batches, self.projected_schema)

    def head(self, num_rows: int) -> Any:
        batches, reader = [], self.to_batches()
        while num_rows > 0 and (batch := next(reader, None)) is not None:
            batches.append(batch[:num_rows])
            num_rows -= len(batch)
        return self._table(batches)

    def take(self, indices: Any) -> Any:
        wanted, places = np.unique(np.asarray(indices), return_inverse=True)
        batches, first, reader = [], 0, self.to_batches()
        while len(wanted) and first <= wanted[-1] and (batch := next(reader, None)) is not None:
            batches.append(batch.take(wanted[(wanted >= first) & (wanted < first + len(batch))] - first))
            first += len(batch)
        if sum(map(len, batches)) < len(wanted):
            raise IndexError(f"index {wanted[0] if wanted[0] < 0 else wanted[-1]} is out of range")
        return self._table(batches).take(places)

    def count_rows(self) -> int:
        if self._rest is None:
            return Selection(self._element, None, self._given).count()
        return sum(map(len, self.to_batches()))


class ElementDataset(pyarrow.dataset.FileSystemDataset):  # type: ignore[misc]
    """`to_table`, `to_batches`, `head` and `take` all go through `scanner`, as DuckDB does."""

    def __init__(self, element: "Element", filter: Any = None) -> None:
        format, system = pyarrow.dataset.IpcFileFormat(), pyarrow.fs.LocalFileSystem()
        schema = pyarrow.RecordBatchReader.from_stream(element).schema
        super().__init__([format.make_fragment(_ADVICE, system)], schema, format, system)
        self._element, self._filter = element, filter

    def __reduce__(self) -> tuple[Any, ...]:
        return ElementDataset, (self._element, self._filter)

    def __repr__(self) -> str:
        return f"<pyarrow dataset of {self._element!r}>"

    def _with(self, filter: Any) -> Any:
        if not isinstance(filter, pyarrow.dataset.Expression | None):
            raise TypeError(f'a filter is an expression, such as pyarrow.compute.field("x") > 0, not {filter!r}')
        return filter if self._filter is None else self._filter if filter is None else self._filter & filter

    def scanner(self, columns: Any = None, filter: Any = None, batch_size: int | None = None, **options: Any) -> Any:
        """Arrow's options for its threads and read-ahead do not apply."""
        scanner = _Scanner(self._element, self.schema, columns, self._with(filter), batch_size)
        if columns is None and filter is None and list(options) == ["use_threads"]:
            # So write_dataset asks, and it needs pyarrow's own class.
            return pyarrow.dataset.Scanner.from_batches(scanner.to_reader(), **options)
        return scanner

    def count_rows(self, filter: Any = None, **options: Any) -> int:
        return int(self.scanner([], filter).count_rows())

    def filter(self, expression: Any) -> "ElementDataset":
        return ElementDataset(self._element, self._with(expression))

    def _loaded(self) -> Any:
        return pyarrow.dataset.dataset(self.to_table())

    def sort_by(self, sorting: Any, **options: Any) -> Any:
        return self._loaded().sort_by(sorting, **options)

    def join(self, right_dataset: Any, *arguments: Any, **options: Any) -> Any:
        return self._loaded().join(_for_joining(right_dataset), *arguments, **options)

    def join_asof(self, right_dataset: Any, *arguments: Any, **options: Any) -> Any:
        return self._loaded().join_asof(_for_joining(right_dataset), *arguments, **options)

    def get_fragments(self, filter: Any = None) -> Any:
        raise NotImplementedError("a plymap dataset has no fragments; scanner() reads it")

    def replace_schema(self, schema: Any) -> Any:
        raise NotImplementedError("a plymap dataset has its element's schema; scanner(columns=...) picks and casts")


def _for_joining(dataset: Any) -> Any:
    return dataset._loaded() if isinstance(dataset, ElementDataset) else dataset
