"""An element as a pyarrow dataset, which reads only the columns and rows that a scanner asks for."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pyarrow
import pyarrow.dataset
import pyarrow.fs

from plymap import _filters
from plymap._arrow_filters import fields_of, parse, translate
from plymap._selection import Selection

if TYPE_CHECKING:
    from plymap._element import Element

# Arrow's C++ cannot call a Python subclass, and where it is handed one it scans the base. That is a dataset of one file
# that cannot exist, so that it fails with this advice, and neither crashes nor finds no rows.
_ADVICE = "/dev/null/this call cannot read a plymap dataset; give it dataset.scanner() or dataset.to_table()"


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

    def _push(self, filter: Any) -> tuple[dict[str, Any], Any]:
        """The conditions that plymap evaluates, and the filter that is left to Arrow, or None."""
        if filter is None:
            return {}, None
        pyarrow.dataset.Scanner.from_batches(self.schema.empty_table().to_reader(), filter=filter)  # for its errors
        node = parse(filter)
        test = _filters.UNKNOWN if node is None else translate(node, self._element._properties)
        given = _filters.where(test)
        if not Selection(self._element, None, given)._compiles():
            return {}, filter
        return given, None if test.true.is_exact else filter

    def _used(self, columns: Any, filter: Any) -> list[str] | None:
        """The properties that these refer to, or None for all."""
        expressions: Iterable[Any] = columns.values() if isinstance(columns, dict) else ()
        nodes = [parse(each) for each in (*expressions, filter) if isinstance(each, pyarrow.dataset.Expression)]
        if not isinstance(columns, list | dict) or None in nodes:
            return None
        used = [*(columns if isinstance(columns, list) else ()), *(f for n in nodes if n for f in fields_of(n))]
        # Arrow words the error for a name that is not there.
        return list(dict.fromkeys(used)) if all(name in self._element for name in used) else None

    def scanner(self, columns: Any = None, filter: Any = None, *arguments: Any, **options: Any) -> Any:
        """It can be read once."""
        given, rest = self._push(self._with(filter))
        reader = pyarrow.RecordBatchReader.from_stream(Selection(self._element, self._used(columns, rest), given))
        options |= zip(("batch_size", "batch_readahead", "fragment_readahead"), arguments, strict=False)
        return pyarrow.dataset.Scanner.from_batches(reader, columns=columns, filter=rest, **options)

    def count_rows(self, filter: Any = None, **options: Any) -> int:
        given, rest = self._push(self._with(filter))
        if rest is None:
            return Selection(self._element, None, given).count()
        return sum(len(batch) for batch in self.to_batches(columns=[], filter=filter, **options))

    def filter(self, expression: Any) -> "ElementDataset":
        return ElementDataset(self._element, self._with(expression))

    def _in_memory(self) -> Any:
        return pyarrow.dataset.dataset(self.to_table())

    def sort_by(self, sorting: Any, **options: Any) -> Any:
        return self._in_memory().sort_by(sorting, **options)

    def join(self, right_dataset: Any, *arguments: Any, **options: Any) -> Any:
        return self._in_memory().join(_for_joining(right_dataset), *arguments, **options)

    def join_asof(self, right_dataset: Any, *arguments: Any, **options: Any) -> Any:
        return self._in_memory().join_asof(_for_joining(right_dataset), *arguments, **options)

    def get_fragments(self, filter: Any = None) -> Any:
        raise NotImplementedError("a plymap dataset has no fragments; scanner() reads it")

    def replace_schema(self, schema: Any) -> Any:
        raise NotImplementedError("a plymap dataset has its element's schema; scanner(columns=...) picks and casts")


def _for_joining(dataset: Any) -> Any:
    return dataset._in_memory() if isinstance(dataset, ElementDataset) else dataset
