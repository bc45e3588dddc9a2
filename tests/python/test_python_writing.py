"""Writing arrays, and converting files."""

import tracemalloc
import warnings

import numpy as np
import plyfile
import plymap
import pytest
from PIL import Image


def test_plyfile_reads_what_was_written(tmp_path):
    points = np.random.default_rng(1).random((4, 3)).astype(">f4")
    faces = [np.array(face, "i4") for face in ([0, 1, 2], [0, 1, 2, 3])]
    elements = {"vertex": dict(zip("xyz", points.T, strict=True)), "face": {"vertex_indices": faces, "uv": np.eye(2)}}
    plymap.write(tmp_path / "mesh.ply", elements, comments=["made here"], encoding="ascii")
    theirs = plyfile.PlyData.read(tmp_path / "mesh.ply")
    assert theirs.comments == ["made here"]
    assert np.array_equal(theirs["vertex"]["y"], points[:, 1])
    assert [face.tolist() for face in theirs["face"]["vertex_indices"]] == [[0, 1, 2], [0, 1, 2, 3]]
    assert theirs["face"]["uv"][1].tolist() == [0, 1]


def test_shapes_strings_and_metadata_survive(tmp_path):
    image = np.zeros((2, 3), [("v", "u2"), ("patch", "f2", (2, 2))])
    image["v"], image["patch"] = np.arange(6).reshape(2, 3), np.arange(24).reshape(2, 3, 2, 2)
    meta = {"gamma": 2.2, "by": ["é", "b"], "grid": np.eye(2, dtype="i1")}
    elements = {"pixel": image, "text": {"text": ["a\nb", ""]}}
    plymap.write(tmp_path / "a.ply2", elements, types=["image"], meta=meta, compression="gzip")
    file = plymap.open(tmp_path / "a.ply2")
    assert (file.types, file.compression, file.meta["gamma"], file.meta["by"]) == (["image"], "gzip", 2.2, ["é", "b"])
    assert np.array_equal(file.meta["grid"], np.eye(2))
    assert np.array_equal(file["pixel"].read(), image)
    assert list(file["text"]["text"]) == ["a\nb", ""]


def test_frames_survive(tmp_path):
    elements = {"point": {"age": np.arange(5, dtype="f4")}, "frame": {"time": [0.5, 1.5]}}
    plymap.write(tmp_path / "a.pcache", elements, frames=[2, 3])
    file = plymap.open(tmp_path / "a.pcache")
    assert (file["point"].frame(1)["age"].tolist(), file["frame"]["time"].tolist()) == ([2, 3, 4], [0.5, 1.5])


def test_a_conversion_loses_nothing_unasked(tmp_path):
    plymap.write(tmp_path / "a.ply2", {"vertex": {"x": [1.5], "name": ["star"]}})
    file = plymap.open(tmp_path / "a.ply2")
    with pytest.raises(plymap.FormatError, match="name"):
        plymap.write(tmp_path / "a.ply", file)
    assert not (tmp_path / "a.ply").exists()
    plymap.write(tmp_path / "a.ply", file, drop=["vertex.name"])
    assert plymap.open(tmp_path / "a.ply")["vertex"][:].tolist() == [(1.5,)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [({"a": [1], "b": [1, 2]}, "differ in length"), (np.zeros(3), "structured"), ({"a": [1j]}, "no type for complex")],
)
def test_bad_arrays_are_refused(tmp_path, rows, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plymap.write(tmp_path / "a.ply2", {"e": rows})
    assert list(tmp_path.iterdir()) == []


def test_channels_make_an_image(tmp_path):
    pixels = np.random.default_rng(1).integers(0, 256, (4, 5, 3), "u1")
    channels = {name: pixels[..., i] for i, name in enumerate(["red", "green", "blue"])}
    plymap.write(tmp_path / "a.ply2", {"pixel": channels, "palette": {"rgb": pixels[0]}}, types=["image.rgb"])
    file = plymap.open(tmp_path / "a.ply2")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        file.check()
    assert np.array_equal(file["pixel"].read(dtype="u1"), pixels)
    assert file["palette"].shape == (5,)
    plymap.write(tmp_path / "a.png", {"pixel": channels})
    assert np.array_equal(Image.open(tmp_path / "a.png"), pixels)
    with pytest.raises(ValueError, match=r"differ in shape: \[\(4, 3\), \(4, 5\)\]"):
        plymap.write(tmp_path / "b.ply2", {"pixel": channels | {"red": pixels[:, 0]}}, types=["image"])


def test_plyfile_and_numpy_take_ragged_rows_as_plain_objects(tmp_path):
    plymap.write(tmp_path / "a.ply", {"face": {"vertex_indices": [np.arange(n, dtype="i4") for n in (3, 4)]}})
    rows = plymap.open(tmp_path / "a.ply")["face"].read()
    assert rows.dtype.descr == [("vertex_indices", "|O")]
    assert plyfile.PlyElement.describe(rows, "face").count == 2


def test_no_rows_keep_their_types(tmp_path):
    faces = {"vertex_indices": [np.arange(n, dtype="u2") for n in (3, 4)], "patch": [np.eye(1), np.eye(2)]}
    plymap.write(tmp_path / "a.ply2", {"face": faces | {"name": ["a", ""]}})
    faces = plymap.open(tmp_path / "a.ply2")["face"]
    columns = {name: faces[name][:0] for name in faces.properties}
    for rows in faces[:0], faces.take([]), faces[:][np.zeros(2, bool)], columns:
        plymap.write(tmp_path / "b.ply2", {"face": rows})
        assert plymap.open(tmp_path / "b.ply2")["face"].properties == faces.properties
    for rows in {"vertex_indices": []}, np.empty(0, [("vertex_indices", object)]):
        plymap.write(tmp_path / "b.ply", {"face": rows})
        assert b"property list uchar int vertex_indices" in (tmp_path / "b.ply").read_bytes()


MASKED = np.ma.array([1.0, 2.0], mask=[False, True])


@pytest.mark.parametrize(
    "arguments",
    [
        {"elements": {"e": {"a": MASKED}}},
        {"elements": {"e": {"a": list(MASKED)}}},
        {"elements": {"e": {"a": [MASKED, MASKED]}}},
        {"elements": {"e": {"a": np.fromiter([MASKED, MASKED[:1]], object)}}},
        {"elements": {"e": np.ma.array([(1, 2)], [("a", "i4"), ("b", "i4")], mask=[(False, True)])}},
        {"elements": {}, "meta": {"m": MASKED}},
    ],
)
def test_masked_values_are_refused(tmp_path, arguments):
    with pytest.raises(ValueError, match=r"'[em]'.*no place for masked values"):
        plymap.write(tmp_path / "a.ply2", **arguments)
    assert list(tmp_path.iterdir()) == []


def test_a_mask_that_hides_nothing_is_no_obstacle(tmp_path):
    plymap.write(tmp_path / "a.ply2", {"e": {"a": MASKED[:1]}})
    assert plymap.open(tmp_path / "a.ply2")["e"]["a"].tolist() == [1]


@pytest.mark.parametrize("shape", [(3001, 2003), (3, 1501, 1303)])
@pytest.mark.parametrize("form", ["rows", "lists"])
def test_a_cropped_mapping_is_written_in_bounded_heap(tmp_path, shape, form):
    whole = np.memmap(tmp_path / "raw", "f8", "w+", shape=shape)
    whole.reshape(-1)[:] = np.arange(whole.size)
    rows = whole.view([("v", "f8")])[..., 1:, :-1] if form == "rows" else {"v": whole.reshape(-1, shape[-1])[:, 1:]}
    tracemalloc.start()
    try:
        plymap.write(tmp_path / "a.ply2", {"e": rows})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < whole.nbytes / 2
    assert np.array_equal(plymap.open(tmp_path / "a.ply2")["e"]["v"], rows["v"])


def test_textures_are_written_as_they_are_read(tmp_path):
    meta = {"TextureFile": ["my wall.png", "roof.png"], "TextureNormalFile": "n.png", "obj_info": "a house"}
    plymap.write(tmp_path / "a.ply", {"vertex": {"x": [1.0]}}, meta=meta)
    file = plymap.open(tmp_path / "a.ply")
    assert file.meta == meta
    assert file.comments == ["TextureFile my wall.png", "TextureFile roof.png", "TextureNormalFile n.png"]
    plymap.write(tmp_path / "b.ply", {"vertex": file["vertex"][:]}, meta=file.meta, comments=file.comments)
    assert (tmp_path / "b.ply").read_bytes() == (tmp_path / "a.ply").read_bytes()
    for name in "", "a\nb.png", 5:
        with pytest.raises(plymap.FormatError, match="TextureFile"):
            plymap.write(tmp_path / "c.ply", {}, meta={"TextureFile": name})


def test_bytes_are_strings(tmp_path):
    plymap.write(tmp_path / "a.ply2", {"e": {"a": np.array([b"ab"]), "b": np.array(["é"], "T")}}, meta={"m": b"cd"})
    file = plymap.open(tmp_path / "a.ply2")
    assert (file["e"][0].tolist(), file.meta) == (("ab", "é"), {"m": "cd"})


def test_colours_are_named_scaled_and_made_compatible(tmp_path):
    levels = {"u": [4095.0], "v": [819.0], "w": [0.0]}
    plymap.write(tmp_path / "in.ply", {"vertex": levels})
    source = plymap.open(tmp_path / "in.ply", color=("u", "v", "w"), color_max=4095)
    with pytest.warns(UserWarning, match="compatible=True"):
        plymap.write(tmp_path / "out.ply", source)
    for elements in source, {"vertex": {"red": [1.0], "green": [0.2], "blue": [0.0]}}:
        plymap.write(tmp_path / "out.ply", elements, compatible=True)
        written = plyfile.PlyData.read(tmp_path / "out.ply")["vertex"].data
        assert (written.dtype, written.tolist()) == ([("red", "u1"), ("green", "u1"), ("blue", "u1")], [(255, 51, 0)])
