"""Writing from iterators, Arrow streams, data frames and selections, and into file objects."""

import gzip
import io

import duckdb
import numpy as np
import pandas
import plymap
import polars
import pyarrow
import pytest


def points(start, stop, dtype="f4"):
    rows = np.zeros(stop - start, [(name, dtype) for name in "xyz"])
    rows["x"] = np.arange(start, stop)
    return rows


def written(elements):
    plymap.write(target := io.BytesIO(), elements, format="ply2")
    return target.getvalue()


def read_back(source, name="vertex", **options):
    return pyarrow.table(plymap.open(source, **options)[name]).to_pydict()


@pytest.mark.parametrize("name", ["a.ply", "a.ply2", "a.csv", "a.ply.gz"])
def test_batches_make_the_file_that_one_array_makes(tmp_path, name):
    reordered = {key: points(5, 9)[key] for key in "zxy"}
    batches = [
        {"x": [], "y": [], "z": []},
        points(0, 5),
        reordered,
        points(9, 9),
        polars.DataFrame(points(9, 12, "i2")),
    ]
    plymap.write(tmp_path / name, {"vertex": iter(batches)})
    streamed = (tmp_path / name).read_bytes()
    plymap.write(tmp_path / name, {"vertex": points(0, 12)})
    assert streamed == (tmp_path / name).read_bytes()


@pytest.mark.filterwarnings("ignore:.*MeshLab")
def test_several_elements_stream_and_later_lists_may_be_longer(tmp_path):
    corners, marks = np.arange(20, dtype="i4"), np.ones(400, "u1")
    faces = ({"vertex_indices": [corners[:3], corners[:n]], "marks": [marks[:1], marks[: n * n]]} for n in (4, 20))
    plymap.write(tmp_path / "a.ply", {"vertex": (points(i, i + 10) for i in (0, 10)), "face": faces, "edge": iter([])})
    file = plymap.open(tmp_path / "a.ply")
    assert file["face"].properties == {"vertex_indices": "array:1:nat8:int32", "marks": "array:1:nat32:nat8"}
    assert (len(file["vertex"]), len(file["face"]["marks"][3]), len(file["edge"])) == (20, 400, 0)


@pytest.mark.parametrize(
    "batch",
    [
        lambda values: {"a": np.array(values)},
        lambda values: np.array([(1, value) for value in values], [("b", "u1"), ("a", type(values[0]))]),
        lambda values: {"a": np.array([values])},
        lambda values: {"a": [np.array(values[:1]), np.array(values)]},
        lambda values: plymap.open(written({"e": {"a": [np.array(values[:1]), np.array(values)]}}))["e"],
    ],
)
def test_a_later_integer_is_not_rounded_to_a_real(batch):
    exact = plymap.open(written({"e": map(batch, [[0.5, 1.0], [3, -(2**60)]])}))["e"]
    assert np.ravel(exact["a"][-1])[-1] == -(2**60)
    with pytest.raises(OverflowError, match="batch 1: property 'a' has an integer that its type, real64, would round"):
        written({"e": map(batch, [[0.5, 1.0], [3, 2**53 + 1]])})


def test_a_list_of_tables_is_batches():
    batches = [pyarrow.record_batch({"a": [1, 2]}), {"a": [3]}]
    assert plymap.open(written({"e": batches}))["e"]["a"].tolist() == [1, 2, 3]
    assert plymap.open(written({"e": batches[::-1]}))["e"]["a"].tolist() == [3, 1, 2]


@pytest.mark.parametrize(
    ("second", "error", "message"),
    [
        (KeyboardInterrupt("mine"), KeyboardInterrupt, "^mine$"),
        (ValueError("mine"), ValueError, "^mine$"),
        (points(0, 2, "f8"), TypeError, "batch 1: property 'x' is real64, but the first made it real32"),
        ({"x": [1]}, ValueError, r"batch 1 has properties \['x'\], but the first has"),
        ({name: ["a"] for name in "xyz"}, TypeError, "is string"),
        (points(0, 4).reshape(2, 2), ValueError, "batches have one dimension"),
        (7, TypeError, "must be a structured array"),
    ],
)
def test_a_failed_iterator_leaves_no_file(tmp_path, second, error, message):
    def batches():
        yield points(0, 3)
        if isinstance(second, BaseException):
            raise second
        yield second

    with pytest.raises(error, match=message):
        plymap.write(tmp_path / "a.ply", {"vertex": batches()})
    assert list(tmp_path.iterdir()) == []


COLUMNS = {
    "n": [1, 2, 3],
    "v": [0.5, 1.5, 2.5],
    "s": ["", "é", "a long string, past a view's own"],
    "l": [[1], [], [2, 3]],
}


@pytest.mark.parametrize(
    "make",
    [
        pyarrow.table,
        lambda columns: pyarrow.concat_tables([pyarrow.table(columns)] * 2).combine_chunks()[3:].to_reader(2),
        lambda columns: pandas.DataFrame(columns, index=[9, 4, 7]),
        lambda columns: pandas.DataFrame(columns).set_index("n"),
        polars.DataFrame,
        lambda columns: polars.LazyFrame(columns).with_columns(polars.col("s").cast(polars.Categorical)),
        lambda columns: duckdb.from_arrow(pyarrow.table(columns)),
    ],
)
def test_any_frame_or_arrow_stream_is_written(tmp_path, make):
    plymap.write(tmp_path / "a.ply2", {"vertex": make(COLUMNS)})
    assert read_back(tmp_path / "a.ply2") == COLUMNS


def test_arrow_types_map_onto_those_of_a_file(tmp_path):
    columns = {
        "flag": [True, False],
        "half": pyarrow.array(np.array([1, 2], "f2")),
        "gap": [None, 1.0],
        "position": [{"x": 1.0}, {"x": 2.0}],
        "triple": pyarrow.array([[1, 2, 3]] * 2, pyarrow.list_(pyarrow.uint8(), 3)),
        "grid": [[[1, 2], [3, 4], [5, 6]], []],
    }
    plymap.write(tmp_path / "a.ply2", {"e": pyarrow.table(columns)})
    element = plymap.open(tmp_path / "a.ply2")["e"]
    assert element.properties == {
        "flag": "nat8",
        "half": "real16",
        "gap": "real64",
        "position.x": "real64",
        "triple": "array:1:nat8:nat8",
        "grid": "array:2:nat32:int64",
    }
    assert np.isnan(element[0]["gap"])
    assert [grid.tolist() for grid in element["grid"]] == columns["grid"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, None], "only reals have a place for nulls"),
        (["a", None], "only reals have a place for nulls"),
        ([[1], None], "only reals have a place for nulls"),
        ([[[1], [2, 3]]], "differ in length"),
        ([["a"]], "no type for string"),
        (np.array(["2020-01-01"], "M8[s]"), r"no type for timestamp\[s\]; cast it"),
    ],
)
def test_what_a_file_cannot_hold_of_arrow_is_refused(tmp_path, values, message):
    with pytest.raises((TypeError, ValueError), match=f"element 'e', property 'c': .*{message}"):
        plymap.write(tmp_path / "a.ply2", {"e": pyarrow.table({"c": values})})


def test_a_selection_alone_brings_its_faces_and_comments(tmp_path):
    faces = {"vertex_indices": np.array([[0, 1, 2], [1, 2, 3]], "i4")}
    plymap.write(tmp_path / "a.ply", {"vertex": points(0, 4), "face": faces}, comments=["scan"])
    selection = plymap.open(tmp_path / "a.ply")["vertex"].select(where="x > 0")
    plymap.write(tmp_path / "b.ply", selection)
    cropped = plymap.open(tmp_path / "b.ply")
    assert (cropped.comments, cropped.triangles().tolist()) == (["scan"], [[0, 1, 2]])
    plymap.write(tmp_path / "c.ply", {"kept": selection})
    assert list(plymap.open(tmp_path / "c.ply")) == ["kept"]
    assert read_back(tmp_path / "c.ply", "kept") == read_back(tmp_path / "b.ply")


def test_a_stream_can_be_put_in_spatial_order(tmp_path):
    plymap.write(tmp_path / "a.ply", {"vertex": iter([points(0, 40_000), points(40_000, 90_000)])}, spatial_order=True)
    vertices = plymap.open(tmp_path / "a.ply")["vertex"]
    assert np.array_equal(np.sort(vertices["x"]), np.arange(90_000))
    assert vertices.select(box=[0, 0, 0, 9, 0, 0]).explain().name == "node table"


def test_a_named_selection_keeps_every_encoding(tmp_path):
    kinds = ["int128", "string:nat8", "array:2:nat16:real16"]
    header = "ply\nformat ascii 2.0\nelement e 1 2\n" + "".join(f"property {k} p{i}\n" for i, k in enumerate(kinds))
    source = plymap.open(f"{header}end_header\n{2**100} 2 ab 1 2 0.5 1\n-1 0  0 0\n".encode())["e"]
    plymap.write(tmp_path / "a.ply2", {"all": source, "some": source.select(where="p0 > 0")})
    file = plymap.open(tmp_path / "a.ply2")
    assert list(file["all"].properties.values()) == kinds
    assert (file["all"].shape, file["some"].shape) == ((1, 2), (1,))
    assert pyarrow.table(file["all"]) == pyarrow.table(source)


class Trickle(io.RawIOBase):
    """Takes a few bytes at a time, until it is full."""

    def __init__(self, room):
        self.data, self.room = bytearray(), room

    def write(self, data):
        if len(self.data) >= self.room:
            raise ZeroDivisionError("full")
        self.data += data[:50_000]
        return len(data[:50_000])


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian"])
def test_a_file_object_gets_the_bytes_of_a_file_or_has_its_error_raised(tmp_path, encoding):
    elements = {"vertex": points(0, 300_000)}
    plymap.write(tmp_path / "a.ply", elements, encoding=encoding)
    plymap.write(target := Trickle(1 << 30), elements, format="ply", encoding=encoding)
    assert target.data == (tmp_path / "a.ply").read_bytes()
    with pytest.raises(ZeroDivisionError, match="full"):
        plymap.write(Trickle(1_500_000), elements, format="ply", encoding=encoding)


def test_the_name_of_a_file_object_gives_the_format(tmp_path):
    for opener in open, gzip.open:
        with opener(tmp_path / "a.csv.gz", "wb") as target:
            plymap.write(target, {"vertex": iter([points(1, 2)])})
        assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()).split() == [b"x,y,z", b"1.0,0.0,0.0"]
    with pytest.raises(ValueError, match="format="):
        plymap.write(io.BytesIO(), {"vertex": points(0, 1)})
    with pytest.raises(TypeError, match="must be binary"):
        plymap.write(io.StringIO(), {"vertex": points(0, 1)}, format="csv")
    with pytest.raises(TypeError, match="a path or a binary file object"):
        plymap.write(3, {"vertex": points(0, 1)})


@pytest.mark.parametrize("cut", [np.s_[:], np.s_[::2], np.s_[::-1]])
@pytest.mark.parametrize("names", [["a", "b", "c"], ["c", "a", "b"], ["a", "b"]])
def test_fields_are_written_from_where_they_lie(tmp_path, cut, names):
    rows = np.array([(i, i / 2, -i) for i in range(9)], [("a", "u1"), ("b", "f8"), ("c", "i2")])[cut][names]
    plymap.write(tmp_path / "a.ply", {"e": rows})
    assert plymap.open(tmp_path / "a.ply")["e"][:].tolist() == rows.tolist()
