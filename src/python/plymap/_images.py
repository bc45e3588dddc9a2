"""An image's channels as the last axis of one array, in and out."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from plymap._types import DTYPES, SCALAR, Array, Property, address
from plymap._view import mapped, view

if TYPE_CHECKING:
    from plymap._element import Element

_CHANNELS = {1: ("grey",), 2: ("grey", "alpha"), 3: ("red", "green", "blue"), 4: ("red", "green", "blue", "alpha")}
_COLORS = [("red", "green", "blue"), ("r", "g", "b"), ("grey",), ("gray",), ("luminance",)]


def _channels(element: "Element", names: str | Sequence[str] | None) -> Sequence[Property]:
    if names is None:
        for colors in filter(None, [element.file._options.get("color"), *_COLORS]):
            if all(name in element for name in colors):
                names = [*colors, *[name for name in ("alpha", "a") if name in element][:1]]
                break
    properties = element._listed(names)
    if not properties:
        raise ValueError(f"element {element.name!r} has no channels to give")
    for each in properties:
        if each.kind != SCALAR or DTYPES[each.type].kind == "V":
            raise TypeError(f"property {each.name!r} is {each.encoding}; a channel is one number of up to 64 bits")
    return properties


def pixels(element: "Element", names: str | Sequence[str] | None, index: Any) -> Array:
    """A view, if the channels have one type and lie evenly apart in their rows. Else a copy, in a type for them all."""
    if len(element.shape) < 2:
        raise ValueError(
            f"element {element.name!r} is no image: it has one dimension; read(names, dtype=...) gives its columns"
        )
    properties, picked = _channels(element, names), element._pick(index)
    dtype = np.result_type(*(DTYPES[each.type] for each in properties))
    with element.file._use() as handle:
        target = handle, element._index
        is_alike = len({each.type for each in properties}) == 1 and len(set(properties)) == len(properties)
        rows = view(target, picked, properties, element._shapes) if is_alike else None
        starts = [] if rows is None else [address(rows[each.name]) for each in properties]
        steps = {second - first for first, second in itertools.pairwise(starts)} or {dtype.itemsize}
        if rows is not None and len(steps) == 1:
            image = mapped(handle, starts[0], (*rows.shape, len(starts)), (*rows.strides, *steps), rows.dtype[0])
            return image[(*picked.finish, slice(None))]
        copied = element._read(target, picked, [each.name for each in properties], dtype)
    copied.flags.writeable = False
    arranged: Array = picked.arrange(copied)
    return arranged


def channel_columns(name: str, image: Array) -> dict[str, Array]:
    """The columns of a plain (H, W) or (H, W, C) array."""
    planes = image[..., None] if image.ndim == 2 else image
    if planes.ndim != 3 or planes.shape[2] not in _CHANNELS:
        raise ValueError(
            f"element {name!r} has shape {image.shape}, but an image is (H, W) or (H, W, C) with 1 to 4 channels; "
            "a mapping from names to (H, W) arrays may have any"
        )
    return {channel: planes[:, :, i] for i, channel in enumerate(_CHANNELS[planes.shape[2]])}
