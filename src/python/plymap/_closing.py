"""Keeps a caller's file object open for as long as plymap reads from it.

A program may close the object as soon as `plymap.open` returns. So its `close` is replaced for that time by one that
only notes the wish, which is met when the last reader lets go.
"""

import weakref
from collections.abc import Callable
from typing import Any


class _PostponedClose:
    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._close: Callable[[], object] = stream.close
        self._was_own = "close" in vars(stream)
        self._is_wanted = False
        self.holders = 0

    def __call__(self) -> None:
        self._is_wanted = True
        getattr(self._stream, "flush", lambda: None)()

    def release(self) -> None:
        self.holders -= 1
        if self.holders:
            return
        del self._stream.close
        if self._was_own:
            self._stream.close = self._close
        if self._is_wanted:
            self._close()


def hold_open(stream: Any, holder: object) -> bool:
    """Postpones the closing of `stream` until `holder` is freed. Returns whether the object allows that."""
    if not hasattr(stream, "close"):
        return True
    if not isinstance(stream.close, _PostponedClose):
        try:
            stream.close = _PostponedClose(stream)
        except (AttributeError, TypeError):
            return False
    stream.close.holders += 1
    weakref.finalize(holder, stream.close.release)
    return True
