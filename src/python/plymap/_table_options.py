"""Spells the options `columns` and `types` as the library takes them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np


def _as_list(items: Iterable[str]) -> str | None:
    return ",".join('"' + item.replace('"', '""') + '"' for item in items) or None


def _type_name(given: Any) -> str:
    if isinstance(given, str):
        return given
    dtype = np.dtype(given)
    return "string" if dtype.kind in "OSUT" else dtype.name


def table_options(columns: Any, types: Any) -> dict[str, str | None]:
    if columns is not None and not isinstance(columns, str):
        if not all(isinstance(name, str) for name in columns) or iter(columns) is columns:
            raise TypeError(f"columns takes a list of names, not {columns!r}")
        columns = _as_list(columns)
    if isinstance(types, Mapping):
        types = _as_list(f"{name}={_type_name(type)}" for name, type in types.items())
    elif types is not None and not isinstance(types, str):
        raise TypeError(f"types takes a mapping from names to types, not {types!r}")
    return {"columns": columns, "types": types}
