"""An element's octree, and the neighbours of points."""

import math
import operator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from plymap import _native
from plymap._types import Array, address

if TYPE_CHECKING:
    from plymap._element import Element

_NODE = np.dtype(
    [
        ("min", "f8", 3),
        ("size", "f8"),
        ("level", "i4"),
        ("first_point", "i8"),
        ("point_count", "i8"),
        ("first_child", "i8"),
        ("child_mask", "u1"),
    ]
)


def _octree_of(element: "Element", handle: object) -> object:
    """The file keeps it until it is closed, so that a loop of searches opens it once."""
    held = element.file._octrees
    if element._view_key not in held:
        frame = -1 if element._frame is None else element._frame
        held[element._view_key] = _native.octree_open((handle, element._index), frame)
    return held[element._view_key]


class Octree:
    """What `Element.octree` gives. Each row with a finite position is a point of exactly one node.

    `nodes` is a structured array, level by level from the root. A node and its ancestors are an even sample of its
    cube. It outlives `close`.
    """

    def __init__(self, element: "Element") -> None:
        with element.file._use() as handle:
            self._octree = _octree_of(element, handle)
        self._first_row = element._first_row
        self.nodes: Array = np.array(_native.octree_nodes(self._octree), _NODE)
        self.nodes.flags.writeable = False

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        points, levels = self.nodes["point_count"].sum(), self.nodes["level"][-1] + 1
        return f"<plymap.Octree: {points} points in {len(self)} nodes on {levels} levels>"

    def children(self, node: int) -> range:
        """The numbers of a node's children."""
        first, mask = self.nodes[["first_child", "child_mask"]][operator.index(node)].item()
        return range(first, first + mask.bit_count())

    def rows(self, node: int) -> Array:
        """The numbers of a node's own rows, for `Element.take`."""
        first, count = self.nodes[["first_point", "point_count"]][operator.index(node)].item()
        rows = np.empty(count, np.int64)
        _native.octree_rows(self._octree, first, count, address(rows))
        rows -= self._first_row
        return rows


def _places(points: ArrayLike) -> Array:
    places = np.asarray(points)
    if places.dtype.kind not in "iuf" or places.shape[-1:] != (3,):
        raise ValueError(f"points are numbers with x, y and z along the last axis, not {places.dtype} {places.shape}")
    return np.require(places, np.float64, ["C", "A"])


def nearest(element: "Element", points: ArrayLike, k: int, radius: float) -> tuple[Array, Array]:
    places, k = _places(points), operator.index(k)
    if k < 1:
        raise ValueError(f"k must be at least 1, not {k}")
    shape = places.shape[:-1] + ((k,) if k > 1 else ())
    distances, rows = np.empty(shape, np.float64), np.empty(shape, np.int64)
    with element.file._use() as handle:
        octree = _octree_of(element, handle)
        _native.find_nearest(octree, address(places), places.size // 3, k, radius, address(rows), address(distances))
    if element._frame is not None:
        np.minimum(rows - element._first_row, math.prod(element.shape), out=rows)
    return distances[()], rows[()]
