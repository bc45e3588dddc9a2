"""Small tables of a file and of an element, for notebooks."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from plymap._errors import Error
from plymap._types import SCALAR

if TYPE_CHECKING:
    from plymap._element import Element
    from plymap._file import File

_MOST_ROWS = 5
_MOST_COLUMNS = 20
_MOST_ELEMENTS = 20
_MOST_ITEMS = 8
_MOST_CHARACTERS = 80


def _escaped(text: str, most: int = _MOST_CHARACTERS) -> str:
    """Notebooks would read markup in a file's text, and mathematics between its dollar signs."""
    short = text if len(text) <= most else text[: most - 1] + "…"
    printable = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in short)
    return html.escape(printable).replace("$", "<span>$</span>")


def _table(caption: str, heads: Iterable[Sequence[str]], rows: Iterable[Sequence[str]]) -> str:
    def lines(tag: str, cells: Iterable[Sequence[str]]) -> str:
        return "".join(f"<tr>{''.join(f'<{tag}>{_escaped(cell)}</{tag}>' for cell in row)}</tr>" for row in cells)

    return (
        f"<p>{_escaped(caption, 5 * _MOST_CHARACTERS)}</p>"
        f"<table><thead>{lines('th', heads)}</thead><tbody>{lines('td', rows)}</tbody></table>"
    )


def _shape_text(shape: Sequence[int]) -> str:
    return " \N{MULTIPLICATION SIGN} ".join(f"{length:,}" for length in shape)


def _cell(value: Any) -> str:
    if isinstance(value, np.ndarray):
        items = [_cell(item) for item in value[:_MOST_ITEMS]] + ["…"] * (len(value) > _MOST_ITEMS)
        return f"[{', '.join(items)}]"
    return value.tobytes().hex() if isinstance(value, np.void) else str(value)


def _first_rows(element: "Element", names: Sequence[str]) -> list[list[str]]:
    """Lists are read row by row, since to learn whether they are all alike would take a pass over the element."""
    count = min(math.prod(element.shape), _MOST_ROWS)
    places = [tuple(map(int, np.unravel_index(row, element.shape))) for row in range(count)]
    scalars = [name for name in names if element._property(name).kind == SCALAR]
    rows = []
    for place in places:
        record = element.read(scalars, place)
        cells = [_cell(record[name] if name in scalars else element.read(name, place)) for name in names]
        rows.append([", ".join(map(str, place)), *cells])
    return rows


def element_html(element: "Element") -> str:
    """Its properties and first rows. A closed or damaged file shows why it has none."""
    encodings = element.properties
    names, more = list(encodings)[:_MOST_COLUMNS], ["…"] * (len(encodings) > _MOST_COLUMNS)
    caption = f"plymap.Element {element.name}: {_shape_text(element.shape)} rows, {len(encodings)} properties"
    try:
        rows = [row + more for row in _first_rows(element, names)]
    except (Error, OSError, ValueError) as error:
        rows, caption = [], f"{caption}; {error}"
    if 0 < len(rows) < math.prod(element.shape):
        rows.append(["…"] * len(rows[0]))
    return _table(caption, [["", *names, *more], ["", *(encodings[name] for name in names), *more]], rows)


def file_html(file: "File") -> str:
    """Its elements, as the header gives them."""
    elements = [file[name] for name in list(file)[:_MOST_ELEMENTS]]
    rows = [[element.name, _shape_text(element.shape), ", ".join(element.properties)] for element in elements]
    facts = ", ".join(filter(None, [file.format, file.encoding, file.compression, "closed" * file.closed]))
    more = [["…"] * 3] * (len(file) > _MOST_ELEMENTS)
    return _table(f"plymap.File {file.name}: {facts}", [["element", "rows", "properties"]], rows + more)
