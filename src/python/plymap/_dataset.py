"""Many files as one element."""

import glob
import os
import pickle
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

from plymap import _native
from plymap._element import Element
from plymap._file import File
from plymap._sources import ManySources, is_url
from plymap._types import Progress

Path: TypeAlias = str | os.PathLike[str]


class Dataset(Element):
    """An element whose rows are those of many files, end to end. `plymap.open_dataset` makes it."""

    def __init__(self, file: File, name: str) -> None:
        vars(self).update(vars(file[name]))

    @cached_property
    def members(self) -> list[tuple[str, range]]:
        """Each file's path or URL, and the numbers of its rows."""
        with self.file._use() as handle:
            found = _native.members((handle, self._index))
        return [(os.fsdecode(name), range(start, stop)) for name, start, stop in found]

    def close(self) -> None:
        self.file.close()

    def __enter__(self) -> "Dataset":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        is_remote = any(is_url(name) for name, _ in self.members)
        return _unpickle, (pickle.dumps(self.file), self.name, is_remote)


@lru_cache(maxsize=4)
def _open_once(pickled: bytes) -> File:
    """A worker's tasks each unpickle their element, and should not each ask the server for the members."""
    file: File = pickle.loads(pickled)
    return file


def _unpickle(pickled: bytes, name: str, is_remote: bool) -> Dataset:
    return Dataset(_open_once(pickled)._hold() if is_remote else pickle.loads(pickled), name)


def _absolute(source: object) -> str:
    """What means the same in a process with another working folder."""
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a dataset's source is a path, a glob, a URL or '@' and a list's path, not {source!r}")
    path = os.fsdecode(source)
    if not path or "\0" in path:
        raise ValueError(f"{path!r} is no path")
    if is_url(path) or path == "@-":
        return path
    if os.path.lexists(path):
        return os.path.join(os.getcwd(), path)
    if path.startswith("@"):
        return path if is_url(path[1:]) else "@" + os.path.join(os.getcwd(), path[1:])
    return os.path.join(glob.escape(os.getcwd()), path)


def _main_element(file: File) -> str:
    with file._use() as handle:
        placed = [name for name, element in file.items() if _native.has_position((handle, element._index))]
    return "vertex" if "vertex" in file else next(iter(placed or file), "vertex")


def open_dataset(
    sources: Path | Iterable[Path],
    element: str | None = None,
    *,
    file_column: str | None = None,
    common: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Dataset:
    """Opens files, URLs, folders, S3 prefixes, globs or "@LIST" as one element: by default, that of the points.

    `file_column="NAME"` adds a property with each row's file, and "NAME=nat32" with its number. `common` leaves out the
    properties that some files lack. The other options are those of `plymap.open`.
    """
    listed = sources if isinstance(sources, Iterable) and not isinstance(sources, str | bytes) else [sources]
    many = ManySources(tuple(map(_absolute, listed)))
    if not many.paths:
        raise ValueError("a dataset needs one source or more, but the list is empty")
    file = File(many, options | {"file_column": file_column, "common_only": common}, progress)
    return Dataset(file, _main_element(file) if element is None else element)
