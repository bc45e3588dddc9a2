"""Folders, globs and lists in place of a file, and merge."""

import json
import resource

import laspy
import numpy as np
import plyfile
import pytest
from cli_support import MESH, csv_rows, jsonl, write

XYZ = [(axis, "<f4") for axis in "xyz"]


def save_cloud(path, points, **options):
    rows = np.ascontiguousarray(points, "<f4").view(XYZ).ravel()
    plyfile.PlyData([plyfile.PlyElement.describe(rows, "vertex")], **options).write(path)


@pytest.fixture
def points(tmp_path):
    """Twelve tiles side by side along x, in every encoding. Gives their rows in natural order."""
    (tmp_path / "tiles").mkdir()
    tiles = [(np.random.default_rng(i).random((50 + i, 3)) + np.array([i, 0, 0])).astype("f4") for i in range(12)]
    for i, tile in enumerate(tiles):
        save_cloud(tmp_path / f"tiles/t{i}.ply", tile, text=i % 3 == 1, byte_order="<>"[i % 2])
    write(tmp_path / "list", "".join(f"tiles/t{i}.ply\n" for i in range(12)))
    return np.concatenate(tiles)


@pytest.mark.parametrize("source", ["tiles", "tiles/", "tiles/t*.ply", "@list"])
def test_every_command_takes_many_files_as_one(plymap, points, source):
    assert ", 12 files\n" in plymap.text("info", source)
    assert json.loads(plymap.text("info", source, "--json"))["elements"][0]["shape"] == [len(points)]
    assert np.array_equal(np.array(csv_rows(plymap("head", source, "-n", 120))[1:], "f4"), points[:120])
    assert np.array_equal(np.array(csv_rows(plymap("get", source, "::-7"))[1:], "f4"), points[::-7])
    assert plymap.text("check", source) == f"{source}: ok\n"
    x = json.loads(plymap.text("stats", source, "--json"))["elements"][0]["properties"][0]
    assert (x["mean"], x["deviation"]) == pytest.approx((points[:, 0].mean(dtype="f8"), points[:, 0].std(dtype="f8")))


@pytest.mark.parametrize("index", [None, [], ["--stats", "--spatial"]])
def test_queries_give_the_rows_of_the_merged_file_whatever_is_indexed(plymap, points, index):
    plymap("merge", "tiles", "-o", "all.ply")
    if index is not None:
        plymap("index", "tiles", *index)
    for conditions in [
        ["--box", "2.5,0,0,4.5,0.5,1"],
        ["--where", "x > 9.5 or z < 0.01"],
        ["--near", "7,0.5,0.5", "--nearest", 9],
        ["--thin", 0.5],
    ]:
        expected = plymap.text("query", "all.ply", "--row-numbers", *conditions)
        assert expected.count("\n") > 5
        assert plymap.text("query", "tiles", "--row-numbers", *conditions) == expected


def test_an_indexed_query_plans_to_read_only_the_tiles_that_it_meets(plymap, points):
    plymap("index", "tiles")
    assert f"rows: {52 + 53} of {len(points)}" in plymap.text("query", "tiles", "--box", "2.5,0,0,3.5,1,1", "--explain")


def test_rows_tell_their_file(plymap, points):
    rows = jsonl(plymap("query", "tiles", "--file-column", "file", "--where", "x > 9.9", "--format", "jsonl"))
    assert [row["file"] for row in rows] == [f"tiles/t{int(x)}.ply" for x in points[:, 0] if x > np.float32(9.9)]
    assert plymap.text("query", "tiles", "--file-column", "f", "--where", "f == 'tiles/t3.ply'", "--count") == "53\n"


def test_many_files_need_few_descriptors(plymap, tmp_path):
    for i in range(200):
        save_cloud(tmp_path / f"{i}.ply", np.full((300, 3), i), text=i % 20 == 0)

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))

    plymap("index", ".", preexec_fn=limit)
    assert (
        plymap.text("query", ".", "--where", "x - y == 0 and row() & 1 == 0", "--count", preexec_fn=limit) == "30000\n"
    )


@pytest.mark.parametrize("options", [[], ["--encoding", "ascii"], ["--spatial-order"]])
def test_a_merged_mesh_has_the_polygons_of_its_parts(plymap, tmp_path, options):
    write(tmp_path / "a.ply", MESH)
    write(tmp_path / "b.ply", MESH.replace("1.5 0 0", "7 8 9").replace("uchar int", "uchar uint"))
    plymap("convert", "b.ply", "b.ply.gz", "--encoding", "binary_big_endian", *options[2:])
    plymap("merge", "a.ply", "b.ply.gz", "-", "-o", "all.ply", *options, input=MESH.encode())

    def polygons(name):
        mesh = plyfile.PlyData.read(tmp_path / name)
        return [mesh["vertex"].data[corners].tolist() for corners in mesh["face"]["vertex_indices"]]

    assert polygons("all.ply") == polygons("a.ply") + polygons("b.ply") + polygons("a.ply")


def test_files_in_spatial_order_join_without_their_tables(plymap, points, tmp_path):
    plymap("merge", "tiles/t?.ply", "-o", "first.ply", "--spatial-order")
    write(tmp_path / "both", "first.ply\ntiles/t1?.ply\n")
    assert [each["name"] for each in json.loads(plymap.text("info", "@both", "--json"))["elements"]] == ["vertex"]
    inside = np.all((points >= [8.5, 0, 0]) & (points <= [10.5, 0.5, 1]), axis=1)
    assert plymap.text("query", "@both", "--box", "8.5,0,0,10.5,0.5,1", "--count") == f"{inside.sum()}\n"


def test_a_crop_of_several_meshes_keeps_their_faces(plymap, tmp_path):
    write(tmp_path / "a.ply", MESH.replace("1.5 0 0", "99 0 0"))
    write(tmp_path / "b.ply", MESH)
    plymap("query", "[ab].ply", "--where", "x < 50", "-o", "part.ply")
    faces = plyfile.PlyData.read(tmp_path / "part.ply")["face"]["vertex_indices"]
    assert [face.tolist() for face in faces] == [[3, 4, 5], [3, 4, 5, 6]]


def test_merge_names_what_stops_it_and_leaves_no_file(plymap, tmp_path):
    write(tmp_path / "a.ply", MESH)
    write(tmp_path / "b.ply", MESH.replace("uchar red", "uchar grey"))
    write(tmp_path / "c.ply", MESH.replace("4 0 1 2 3", "4 0 1 2 4"))
    assert 'b.ply: element "vertex" has no property "red"' in plymap("merge", "*.ply", "-o", "o.ply2", status=1).stderr
    assert 'c.ply: element "face", row 1' in plymap("merge", "c.ply", "a.ply", "-o", "o.ply2", status=1).stderr
    assert "merge needs -o OUT" in plymap("merge", "a.ply", "o.ply2", status=2).stderr
    assert "this is the input file" in plymap("merge", "a.ply", "c.ply", "-o", "c.ply", status=2).stderr
    assert not (tmp_path / "o.ply2").exists()
    assert "some files lack: red, grey" in plymap("merge", "a.ply", "b.ply", "--common", "-o", "o.ply2").stderr


def test_metadata_that_sums_up_rows_stays_only_with_those_rows(plymap, tmp_path):
    def keys(*words):
        assert plymap(*words, "out.ply2").stderr == ""
        return [item["key"] for item in json.loads(plymap.text("info", "out.ply2", "--json"))["meta"]]

    for name in "a.las", "b.las":
        cloud = laspy.LasData(laspy.LasHeader(point_format=0))
        cloud.x = cloud.y = cloud.z = cloud.return_number = np.ones(2, int)
        cloud.write(tmp_path / name)
    whole = keys("convert", "a.las")
    others = [key for key in whole if key not in ("las.mins", "las.maxs", "las.number_of_points_by_return")]
    assert len(others) == len(whole) - 3
    assert keys("merge", "a.las", "b.las", "-o") == others
    assert keys("get", "a.las", "vertex", ":1", "-o") == others
    assert keys("convert", "--left-handed", "a.las") == others


def test_a_kept_warning_of_colours_is_about_those_that_are_named(plymap, tmp_path):
    (tmp_path / "tiles").mkdir()
    for i in range(100):  # enough for the cache to keep their list
        rows = np.zeros(1, XYZ + [(name, "u2" if i else "u1") for name in "abc"])
        plyfile.PlyData([plyfile.PlyElement.describe(rows, "vertex")]).write(tmp_path / f"tiles/{i}.ply")
    for flags in [], ["--color", "a,b,c"], []:
        assert ("not rescaled" in plymap("render", "tiles", "--size", 8, "-o", "a.png", *flags).stderr) == bool(flags)
