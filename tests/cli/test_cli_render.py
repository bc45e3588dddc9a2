"""The pixels that render draws."""

import io

import numpy as np
import pytest
from cli_support import FRAMES, numbered, save, table, write
from PIL import Image

SIZE = "96x64"


def render(plymap, *arguments, size=SIZE):
    return np.asarray(Image.open(io.BytesIO(plymap("render", *arguments, "--size", size, "-o", "-").stdout))).astype(
        int
    )


def drawn(picture):
    return np.abs(picture - picture[0, 0]).sum(axis=2) > 40


def tinted(picture, channel):
    return picture[..., channel] > 40 + np.delete(picture, channel, axis=2).max(axis=2)


def mesh(path, vertices, faces, vertex_colors=False, face_colors=False):
    colors = [f"property uchar {name}" for name in ("red", "green", "blue")]
    lines = ["ply", "format ascii 1.0", f"element vertex {len(vertices)}", *(f"property float {a}" for a in "xyz")]
    lines += [*colors * vertex_colors, f"element face {len(faces)}", "property list uchar int vertex_indices"]
    return write(path, "\n".join([*lines, *colors * face_colors, "end_header", *vertices, *faces, ""]))


def cloud(path, points, **more):
    return save(path, table(**dict(zip("xyz", np.asarray(points, "f8").T, strict=True)), **more), "vertex")


def ball(count):
    points = np.random.default_rng(1).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_a_quad_is_filled_and_the_nearer_face_hides_the_other(plymap, tmp_path):
    square = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
    vertices = [f"{x / 3} {y / 3} 0.1" for x, y in square] + [f"{x} {y} 0" for x, y in square]
    for faces in (both := ["4 0 1 2 3 255 0 0", "4 7 6 5 4 0 255 0"]), both[::-1]:
        picture = render(plymap, mesh(tmp_path / "quads.ply", vertices, faces, face_colors=True), "--up", "y")
        assert picture.shape == (64, 96, 3)
        assert tinted(picture, 0)[28:36, 44:50].all()
        assert tinted(picture, 1)[14:18, 30:66].all()


@pytest.mark.parametrize("up", ["x", "y", "z", "-x", "-y", "-z"])
def test_the_chosen_axis_points_up(plymap, tmp_path, up):
    points = ball(3000)
    is_top = points[:, "xyz".index(up[-1])] * (-1 if "-" in up else 1) > 0
    cloud(
        tmp_path / "ball.ply2",
        points,
        red=is_top.astype("u1") * 255,
        green=np.zeros(3000, "u1"),
        blue=~is_top * np.uint8(255),
    )
    picture = render(plymap, "ball.ply2", "--up", up)
    assert np.nonzero(tinted(picture, 0))[0].mean() < 32 < np.nonzero(tinted(picture, 2))[0].mean()


def test_the_picture_is_not_mirrored(plymap, tmp_path):
    mesh(tmp_path / "flag.ply", ["0 0 0 0 0 255", "1 0 0 255 0 0", "0 1 0 0 255 0"], ["3 0 1 2"], vertex_colors=True)
    (red_y, red_x), (green_y, green_x), (blue_y, blue_x) = (
        np.argwhere(tinted(render(plymap, "flag.ply", "--up", "y"), channel)).mean(axis=0) for channel in range(3)
    )
    assert red_x > max(green_x, blue_x)
    assert green_y < min(red_y, blue_y)


@pytest.mark.parametrize("index", ["none", "octree", "order", "tiles"])
def test_a_cloud_past_the_budget_is_whole_and_fills_the_frame_despite_strays(plymap, tmp_path, index):
    points = ball(30_000)
    points = points[np.argsort(points[:, 0])] + [500_000, 4_000_000, 0]
    points[[5, 6, 7], 2] = 1e6, np.nan, np.inf
    source = cloud(tmp_path / "ball.ply2", points)
    if index == "octree":
        plymap("index", source, "--spatial")
    elif index == "order":
        plymap("convert", source, source := "ordered.ply", "--spatial-order")
    elif index == "tiles":
        for i, tile in enumerate(np.split(points, 3)):
            plymap("convert", cloud(source, tile), f"tile{i}.ply", *["--spatial-order"] * (i > 0))
        source = "tile*.ply"
    covered = drawn(render(plymap, source))
    rows, columns = np.mgrid[:64, :96]
    distance = np.hypot(rows - 31.5, columns - 47.5)
    assert covered[distance < 26].mean() > 0.99
    assert not covered[distance > 33].any()


def test_one_point_and_a_black_cloud_can_be_seen(plymap, tmp_path):
    assert drawn(render(plymap, cloud(tmp_path / "one.ply2", [[3, 4, 5]])))[31:33, 47:49].all()
    black = dict.fromkeys(["red", "green", "blue"], np.zeros(3000, "u1"))
    assert drawn(render(plymap, cloud(tmp_path / "black.ply2", ball(3000), **black))).mean() > 0.3


def test_only_the_fullest_frame_is_drawn(plymap, tmp_path):
    write(tmp_path / "frames.pcache", FRAMES)
    plymap("get", "frames.pcache", "point", "--frame", 2, "-o", "last.ply")
    assert np.array_equal(render(plymap, "frames.pcache", "--up", "y"), render(plymap, "last.ply", "--up", "y"))


def test_an_image_shrinks_to_fit_and_a_volume_shows_its_middle(plymap, tmp_path):
    grey = np.zeros((200, 600), "u1")
    grey[:100, :300] = 200
    picture = render(plymap, save(tmp_path / "wide.ply2", table(grey=grey), "pixel"))
    assert picture.shape == (32, 96, 3)
    assert (picture[:16, :48] == 200).all()
    assert picture[17:].max() == picture[:, 49:].max() == 0
    volume = np.arange(5 * 3 * 4, dtype="u1").reshape(5, 3, 4)
    assert np.array_equal(render(plymap, save(tmp_path / "cube.ply2", table(grey=volume), "voxel"))[..., 0], volume[2])


def test_what_cannot_be_drawn_says_why_and_leaves_no_file(plymap, tmp_path):
    numbered(tmp_path / "list.ply2", 5)
    cloud(tmp_path / "nan.ply2", [[np.nan, 0, 0]])
    assert "nothing to draw without positions" in plymap("render", "list.ply2", "-o", "a.png", status=1).stderr
    assert "has no point that can be drawn" in plymap("render", "nan.ply2", "-o", "a.png", status=1).stderr
    assert "render needs -o OUT" in plymap("render", "nan.ply2", status=2).stderr
    assert "this is the input file" in plymap("render", "nan.ply2", "-o", "nan.ply2", status=2).stderr
    for size in "0", "5x", "x5", "5x0", "-5", "5x5x5", "9999":
        plymap("render", "nan.ply2", "-o", "a.png", "--size", size, status=2)
    assert not (tmp_path / "a.png").exists()
