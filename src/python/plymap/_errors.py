"""Turns the library's statuses into exceptions, and its warnings into Python's."""

import importlib
import inspect
import warnings
from typing import NoReturn

from plymap._wording import in_python_words


class Error(Exception):
    """The base of plymap's own exceptions."""


class FormatError(Error):
    """The file is damaged, ambiguous, past a limit or in another format, or the target cannot hold the data."""


class ChangedError(Error):
    """The source changed after it was opened."""


class FileWarning(UserWarning):
    """Something in a file is doubtful, but it was read."""


_SYSTEM = 3
_BY_STATUS = {1: ValueError, 2: LookupError, 4: MemoryError, 8: OverflowError, 10: ChangedError}


def throw(status: int, errno: int, message: str) -> NoReturn:
    """Called by the extension module."""
    message = in_python_words(message)
    raise OSError(errno, message) if status == _SYSTEM else _BY_STATUS.get(status, FormatError)(message)


def require(package: str, purpose: str) -> None:
    """Imports an optional package, or says what it is needed for."""
    try:
        importlib.import_module(package)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"{purpose} needs {package}: pip install {package}", name=package) from error


def warn(message: str) -> None:
    """Blames the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(in_python_words(message), FileWarning, stacklevel=level)
