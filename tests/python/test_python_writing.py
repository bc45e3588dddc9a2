"""Writing arrays, and converting files."""

import numpy as np
import plyfile
import plymap
import pytest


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
