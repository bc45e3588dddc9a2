"""Images as one array, xarray, Dask's columns, and tables in notebooks."""

import pickle
import sys
import xml.etree.ElementTree

import numpy as np
import PIL.Image
import plymap
import plymap.dask
import pytest
import xarray

IMAGE = np.random.default_rng(1).integers(0, 256, (30, 40, 4), "u1")


@pytest.mark.parametrize(("channels", "mode"), [(1, "L"), (2, "LA"), (3, "RGB"), (4, "RGBA")])
def test_an_image_goes_out_and_comes_back_as_one_array(tmp_path, channels, mode):
    image = IMAGE[:, :, :channels]
    plymap.write(tmp_path / "a.png", image[:, :, 0] if channels == 1 else image)
    with PIL.Image.open(tmp_path / "a.png") as picture:
        assert (picture.mode, picture.tobytes()) == (mode, image.tobytes())
    plymap.write(tmp_path / "a.ply2", image.astype(">u2"), encoding="binary_big_endian")
    file = plymap.open(tmp_path / "a.ply2")
    file.check()
    pixels = file["pixel"].pixels()
    assert file.types == ["image.rgb" if channels > 2 else "image"]
    assert np.array_equal(pixels, image)
    assert np.shares_memory(pixels, file["pixel"][:])
    assert not pixels.flags.writeable


@pytest.mark.parametrize(
    ("types", "is_view"),
    [
        ({"blue": "u1", "green": "u1", "red": "u1", "depth": "f4"}, True),
        ({"red": "u1", "depth": "f4", "green": "u1", "blue": "u1"}, False),
        ({"red": "u1", "green": "u2", "blue": "f4"}, False),
    ],
)
def test_channels_come_in_the_usual_order_however_they_lie(tmp_path, types, is_view):
    planes = {name: IMAGE[:, :, i] for i, name in enumerate(["red", "green", "blue", "depth"])}
    plymap.write(tmp_path / "a.ply2", {"pixel": {k: planes[k].astype(v) for k, v in types.items()}}, types=["image"])
    element = plymap.open(tmp_path / "a.ply2")["pixel"]
    assert np.shares_memory(element.pixels(), element[:]) == is_view
    for index in (), np.s_[3, 4], np.s_[::-2, 5:9], np.s_[..., 7], np.s_[[1, 2], [3, 4]], np.s_[2:2], np.s_[None, 1]:
        assert np.array_equal(
            element.pixels(index=index),
            IMAGE[:, :, :3][(*index, slice(None))] if isinstance(index, tuple) else IMAGE[index][:, :, :3],
        )
    assert np.array_equal(element.pixels(["blue", "red"]), IMAGE[:, :, [2, 0]])


def test_what_is_no_image_is_refused(tmp_path):
    with pytest.raises(ValueError, match="is no image"):
        plymap.open(b"x,y,z\n1,2,3\n")["point"].pixels()
    with pytest.raises(ValueError, match="with 1 to 4 channels"):
        plymap.write(tmp_path / "a.png", np.zeros((3, 8, 8), "u1"))
    with pytest.raises(TypeError, match="a mapping from names to rows"):
        plymap.write(tmp_path / "a.ply2", np.zeros((8, 3)))


def test_xarray_indexes_as_it_does_an_array_in_memory(tmp_path):
    volume = np.arange(4 * 5 * 6, dtype="f4").reshape(4, 5, 6)
    rows = np.rec.fromarrays([volume, volume.astype("i2").astype("U3"), volume], names="density,label,unused")
    plymap.write(tmp_path / "a.ply2", {"none": {}, "voxel": rows}, meta={"spacing": 0.5}, comments=["scan"])
    ours = xarray.open_dataset(tmp_path / "a.ply2", engine="plymap", drop_variables="unused", cache=False)
    variables = {name: (("z", "y", "x"), rows[name]) for name in ("density", "label")}
    theirs = xarray.Dataset(variables, attrs={"comment": "scan", "spacing": 0.5})
    along = xarray.DataArray([0, 3], dims="point")
    for index in (
        {},
        {"z": 1, "y": -1, "x": 2},
        {"y": slice(None, None, -2)},
        {"z": [3, 0, 0], "y": 2, "x": [1, 5]},
        {"z": along, "x": along},
        {"x": slice(2, 2)},
    ):
        xarray.testing.assert_identical(ours.isel(index), theirs.isel(index))
    assert pickle.loads(pickle.dumps(ours)).density.chunk(z=2).sum().compute() == volume.sum()
    assert len(xarray.open_dataset(tmp_path / "a.ply2", element="none")) == 0


def test_xarray_reads_nothing_until_it_is_asked(tmp_path):
    header = "ply\nformat ascii 2.0\nelement e 2000 1500\nproperty int32 x\nend_header\n"
    (tmp_path / "a.ply2").write_text(header + "1234\n" * 2_999_999 + "oops\n")
    variable = xarray.open_dataset(tmp_path / "a.ply2", engine="plymap", threads=1, decode_times=False).x
    assert (variable.dims, variable[1, :2].values.tolist()) == (("e_0", "e_1"), [1234, 1234])
    with pytest.raises(plymap.FormatError, match="oops"):
        variable.load()


def test_dask_reads_only_the_columns_of_a_computation(tmp_path, monkeypatch):
    plymap.write(tmp_path / "a.ply2", {"e": {"a": range(10), "b": range(10), "c": list("abcdefghij")}})
    table = plymap.dask.dataframe(plymap.open(tmp_path / "a.ply2")["e"], partition_rows=4)
    asked, read = set(), plymap.Element.read
    monkeypatch.setattr(plymap.Element, "read", lambda e, names, index: asked.update(names) or read(e, names, index))
    assert (table["b"].sum().compute(), asked) == (45, {"b"})
    assert (table[table["a"] > 7]["b"].sum().compute(), asked) == (17, {"a", "b"})
    assert len(table) == 10
    assert table[["c", "a"]].compute().iloc[9].tolist() == ["j", 9]


def cells(thing):
    page = xml.etree.ElementTree.fromstring(f"<div>{thing._repr_html_()}</div>")
    assert {node.tag for node in page.iter()} <= {"div", "p", "table", "thead", "tbody", "tr", "th", "td", "span"}
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def test_a_notebook_shows_the_first_rows_with_text_escaped(tmp_path):
    texts = ["<script>$a$</script>", "bell\a", "é" * 500, "", "d", "e"]
    plymap.write(tmp_path / "<b>.ply2", {"<i>": {"<u>": texts, "items": [range(n + 8) for n in range(6)]}})
    file = plymap.open(tmp_path / "<b>.ply2")
    shown = cells(file["<i>"])
    assert shown[0] == ["", "<u>", "items"]
    assert [row[1] for row in shown[2:]] == [texts[0], r"bell\x07", "é" * 79 + "…", "", "d", "…"]
    assert shown[3][2] == "[0, 1, 2, 3, 4, 5, 6, 7, …]"
    file.close()
    assert cells(file) == [["element", "rows", "properties"], ["<i>", "6", "<u>, items"]]
    assert "is closed" in file["<i>"]._repr_html_()


def test_a_missing_package_is_named(monkeypatch):
    element = plymap.open(b"x,y,z\n1,2,3\n")["point"]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ModuleNotFoundError, match="to_arrow_dataset needs pyarrow: pip install pyarrow"):
        element.to_arrow_dataset()
