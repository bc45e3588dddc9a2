"""What NumPy saves reads as it does in NumPy."""

import gzip
import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import plymap
import pytest

Array = np.ndarray[Any, Any]
NUMBERS = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]
RGB = ["red", "green", "blue"]

pytestmark = pytest.mark.filterwarnings("error")


def noise(shape: tuple[int, ...], dtype: Any) -> Array:
    data = np.random.default_rng(3).bytes(math.prod(shape) * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype).reshape(shape).copy()


def saved(array: Array, version: tuple[int, int] = (3, 0)) -> bytes:
    out = io.BytesIO()
    np.lib.format.write_array(out, array, version)
    return out.getvalue()


def only_element(source: Any, **options: Any) -> plymap.Element:
    (element,) = plymap.open(source, **options).values()
    return element


def channels(element: plymap.Element) -> Array:
    rows = element[:]
    return np.stack([rows[name] for name in element.properties], axis=-1)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
@pytest.mark.parametrize("order", "<>")
def test_every_number_in_either_byte_order(version: tuple[int, int], order: str) -> None:
    for code in NUMBERS:
        array = noise((50,), order + code)
        np.testing.assert_array_equal(only_element(saved(array, version))[:]["value"], array, strict=True)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("shape", "dtype", "kind", "name", "rank", "names"),
    [
        ((400, 3), "f4", None, "vertex", 1, ["x", "y", "z"]),
        ((1, 3), ">f8", None, "vertex", 1, ["x", "y", "z"]),
        ((0, 3), "f8", None, "vertex", 1, ["x", "y", "z"]),
        ((40, 3), "i4", None, "pixel", 2, ["grey"]),
        ((31, 17), ">u2", None, "pixel", 2, ["grey"]),
        ((31, 17, 3), "f4", None, "pixel", 2, RGB),
        ((1, 17, 3), "u1", None, "pixel", 2, RGB),
        ((31, 17, 4), "u1", None, "pixel", 2, [*RGB, "alpha"]),
        ((2, 3, 4), "i8", None, "voxel", 3, ["grey"]),
        ((0, 3, 5), "i2", None, "voxel", 3, ["grey"]),
        ((5, 6, 7, 3), "u1", None, "voxel", 3, RGB),
        ((2, 3, 4, 5), "i2", None, "array", 4, ["value"]),
        ((40, 3), "f4", "image", "pixel", 2, ["grey"]),
        ((40, 3), "f4", "plain", "array", 2, ["value"]),
        ((40, 5), "i4", "points", "vertex", 1, ["x", "y", "z", "var0", "var1"]),
        ((6, 5, 3), "f4", "points", "vertex", 2, ["x", "y", "z"]),
        ((6, 5, 3), "u1", "volume", "voxel", 3, ["grey"]),
        ((6, 5, 5), "u1", "image", "pixel", 2, [f"channel_{i}" for i in range(5)]),
    ],
)
def test_how_shapes_map(
    shape: tuple[int, ...], dtype: str, kind: str | None, name: str, rank: int, names: list[str], order: Any
) -> None:
    array = np.asarray(noise(shape, dtype), order=order)
    element = only_element(saved(array), array_kind=kind)
    assert (element.name, element.shape, list(element.properties)) == (name, shape[:rank], names)
    np.testing.assert_array_equal(channels(element).reshape(shape), array)


def test_a_kind_that_does_not_fit_says_what_it_needs() -> None:
    with pytest.raises(ValueError, match=r"needs the shape \(D, H, W\)"):
        plymap.open(saved(np.zeros((2, 2))), array_kind="volume")
    with pytest.raises(ValueError, match="points, image, volume or plain"):
        plymap.open(saved(np.zeros((2, 2))), array_kind="cloud")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(300,), (9, 11)])
@pytest.mark.parametrize(
    "dtype",
    [
        [("x", "<f4"), ("y", "<f8"), ("n", "u1")],
        [("x", ">f4"), ("n", "u1"), ("id", ">i8")],
        [("x", ">f4"), ("y", "<f4"), ("id", ">u2")],
        np.dtype([("flag", "u1"), ("x", "f8"), ("n", "i2")], align=True),
        [("normal", ">f4", (3,)), ("id", "i4"), ("patch", "u2", (2, 300))],
        [(("a title", "größe"), "i2"), ('it\'s "so"\\\t', "u1"), ("点", "f2")],
    ],
)
def test_structured_arrays(dtype: Any, shape: tuple[int, ...], order: Any) -> None:
    array = np.asarray(noise(shape, dtype), order=order)
    element = only_element(saved(array))
    assert (element.shape, tuple(element.properties)) == (shape, array.dtype.names)
    rows = element[:]
    for name in element.properties:
        np.testing.assert_array_equal(rows[name], array[name], name)


def test_strings_booleans_times_complex_numbers_and_nested_fields() -> None:
    dtype = [("é", ">U4"), ("s", "S3"), ("ok", "?"), ("at", "M8[ms]"), ("c", "c8"), ("p", [("a", "i1"), ("b", "<u2")])]
    array = np.array([("aé点😀", b"a\0b", True, 1500, 1 - 2j, (-1, 2)), ("", b"z", False, -1, 3j, (4, 5))], dtype)
    file = plymap.open(saved(array, (1, 0)))
    assert list(file["vertex"].properties) == ["é", "s", "ok", "at", "c.real", "c.imag", "p.a", "p.b"]
    assert file["vertex"][:].tolist() == [("aé点😀", "a\0b", 1, 1500, 1, -2, -1, 2), ("", "z", 0, -1, 0, 3, 4, 5)]
    assert list(file.comments) == ["at is a datetime64[ms]"]


def test_a_single_number_is_one_row() -> None:
    assert only_element(saved(np.array(2.5)))[:].tolist() == [(2.5,)]


def test_a_view_lies_in_the_file_and_nothing_is_cached(tmp_path: Path, cache_dir: Path) -> None:
    array = np.lib.format.open_memmap(tmp_path / "a.npy", "w+", ">f8", (100_000, 3))
    view = only_element(tmp_path / "a.npy")["z"]
    array[-1, 2] = 7
    assert view[-1] == 7
    assert not [path for path in cache_dir.rglob("*") if path.is_file()]


def test_fortran_order_behind_gzip(tmp_path: Path) -> None:
    array = np.asfortranarray(noise((60, 50, 3), "u2"))
    (tmp_path / "a.npy.gz").write_bytes(gzip.compress(saved(array)))
    for _first_and_cached in range(2):
        np.testing.assert_array_equal(channels(only_element(tmp_path / "a.npy.gz")), array)


@pytest.mark.parametrize(("order", "shape", "kept"), [("C", (20, 3), 18), ("F", (20, 3), 15), ("F", (20, 4, 3), 15)])
def test_a_cut_file_gives_its_whole_rows_only_when_asked(order: Any, shape: tuple[int, ...], kept: int) -> None:
    array = np.asarray(noise(shape, "f4"), order=order)
    cut = saved(array)[: -4 * 4 - 1]
    with pytest.raises(plymap.FormatError, match=r"ends after .*\(byte [\d,]+\)"):
        plymap.open(cut)
    with pytest.warns(plymap.FileWarning, match="the rest is missing"):
        element = only_element(cut, partial=True)
    np.testing.assert_array_equal(channels(element), array[:kept])


class Trap:
    def __reduce__(self) -> tuple[Any, ...]:
        return pytest.fail, ("the array was unpickled",)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([Trap()]), "the array holds Python objects"),
        (np.array([(1, Trap())], [("n", "i4"), ("o", "O")]), 'field "o" holds Python objects'),
        (np.zeros(2, np.longdouble), "long doubles"),
        (np.zeros(2, [("names", "U3", (2,))]), "an array of strings"),
        (np.zeros(2, [("pairs", [("a", "i4")], (2,))]), "an array of structures"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(array: Array, cause: str) -> None:
    with pytest.raises(plymap.FormatError, match=cause):
        plymap.open(saved(array))
