"""Point clouds, meshes, images and corpora of any size, as NumPy arrays."""

from plymap._dataset import Dataset, open_dataset
from plymap._element import Element, Stats
from plymap._errors import ChangedError, Error, FileWarning, FormatError
from plymap._file import File, open
from plymap._native import VERSION as __version__
from plymap._ragged import Ragged
from plymap._selection import Selection
from plymap._spatial import Octree
from plymap._write import write

__all__ = [
    "ChangedError",
    "Dataset",
    "Element",
    "Error",
    "File",
    "FileWarning",
    "FormatError",
    "Octree",
    "Ragged",
    "Selection",
    "Stats",
    "__version__",
    "open",
    "open_dataset",
    "write",
]
