"""Neighbours and the octree, from Python."""

import gzip

import numpy as np
import plymap
import pytest

COUNT = 40_000


@pytest.fixture(scope="module")
def points():
    made = np.random.default_rng(3).random((COUNT, 3)).astype("<f4")
    made[100:140] = made[7]
    made[50, 1] = np.nan
    return made


def packed(points):
    properties = "".join(f"property float {name}\n" for name in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{properties}end_header\n"
    return header.encode() + points.tobytes()


@pytest.fixture
def cloud(tmp_path, points):
    (tmp_path / "cloud.ply").write_bytes(packed(points))
    return plymap.open(tmp_path / "cloud.ply")["vertex"]


def brute_force(points, place):
    squares = ((points.astype("f8") - place) ** 2).sum(axis=1)
    rows = np.argsort(squares, kind="stable")[: np.isfinite(squares).sum()]
    return np.sqrt(squares[rows]), rows


def test_nearest_is_exact_with_ties_by_row_number(cloud, points):
    places = np.vstack([points[:12], np.random.default_rng(4).random((12, 3)) * 3 - 1])
    distances, rows = cloud.nearest(places, 20)
    for i, place in enumerate(places):
        assert [distances[i].tolist(), rows[i].tolist()] == [each[:20].tolist() for each in brute_force(points, place)]


def test_shapes_and_missing_neighbours_are_those_of_scipy(cloud, points):
    assert cloud.nearest(points[9]) == (0, 9)
    assert cloud.nearest(points[:4], 1)[1].shape == (4,)
    assert cloud.nearest(points[0], 5)[0].shape == (5,)
    assert cloud.nearest(points[:6].reshape(2, 3, 3), 4)[1].shape == (2, 3, 4)
    assert cloud.nearest(np.empty((0, 3)), 2)[1].shape == (0, 2)
    distances, rows = cloud.nearest(points[[9, 50]], 2, radius=0)
    assert (distances.tolist(), rows.tolist()) == ([[0, np.inf], [np.inf] * 2], [[9, COUNT], [COUNT] * 2])
    assert plymap.open(b"x,y,z\n0,0,2\n0,1,0\n")["point"].nearest([0, 0, 0], 3)[1].tolist() == [1, 0, 2]


def test_within_gives_the_nearest_first_with_and_without_the_octree(cloud, points):
    distances, rows = brute_force(points, [0.5, 0.5, 0.5])
    for _ in range(2):
        assert cloud.within([0.5, 0.5, 0.5], distances[30]).tolist() == rows[:31].tolist()
        assert cloud.within(points[7], 0).tolist() == [7, *range(100, 140)]
        cloud.octree()
    with pytest.raises(TypeError, match="a point and a radius"):
        cloud.within(None, None)


def test_a_compressed_file_has_the_same_neighbours(tmp_path, cloud, points):
    (tmp_path / "cloud.ply.gz").write_bytes(gzip.compress(packed(points), 1))
    found = plymap.open(tmp_path / "cloud.ply.gz")["vertex"].nearest(points[:2000], 3)
    assert np.array_equal(found, cloud.nearest(points[:2000], 3))


def test_each_finite_point_lies_in_the_cube_of_one_node(cloud, points):
    tree = cloud.octree()
    cloud.file.close()
    assert len(tree) > 1
    assert [child for node in range(len(tree)) for child in tree.children(node)] == list(range(1, len(tree)))
    for number, node in enumerate(tree.nodes):
        own = points[tree.rows(number)]
        assert ((own >= node["min"]) & (own < node["min"] + node["size"])).all()
    assert sorted(np.concatenate([tree.rows(node) for node in range(len(tree))])) == [*range(50), *range(51, COUNT)]
    with pytest.raises(ValueError, match="closed"):
        cloud.nearest([0, 0, 0])


def test_the_rows_of_a_frame_count_from_its_first():
    properties = "".join(f"property float position.{name}\n" for name in "xyz")
    text = f"pcache\nformat ascii 2.0\nelements 1 2\n{properties}end_header\n0 0 0\n5 0 0\n1 0 0\n"
    frame = plymap.open(text.encode())["point"].frame(1)
    assert frame.nearest([0, 0, 0], 3)[1].tolist() == [1, 0, 2]
    assert frame.within([0, 0, 0], 9).tolist() == [1, 0]
    assert sorted(frame.octree().rows(0)) == [0, 1]


def test_bad_arguments_say_what_is_wrong(cloud):
    for arguments, options, cause in [
        (([0, 0],), {}, "along the last axis"),
        ((["0", "0", "0"],), {}, "are numbers"),
        (([0, 0, 0], 0), {}, "at least 1"),
        (([0, 0, 0],), {"radius": -1}, "at least 0"),
    ]:
        with pytest.raises(ValueError, match=cause):
            cloud.nearest(*arguments, **options)
    with pytest.raises(LookupError, match="position"):
        plymap.open(b"a,b\n1,2\n", format="csv")["point"].nearest([0, 0, 0])
