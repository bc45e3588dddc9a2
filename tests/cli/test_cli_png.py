"""Tiles, as Pillow decodes them."""

import io
import struct
import zlib

import numpy as np
import pytest
from cli_support import save, table, write
from PIL import Image

RGB = ["red", "green", "blue"]


def make_image(path, names, dtype, shape=(9, 13)):
    rng = np.random.default_rng(4)
    size = (*shape, len(names))
    pixels = rng.random(size).astype(dtype) if dtype == "f4" else rng.integers(0, np.iinfo(dtype).max, size, dtype)
    save(path, table(**{name: pixels[..., i] for i, name in enumerate(names)}))
    return pixels


def tile(plymap, *arguments):
    return Image.open(io.BytesIO(plymap("get", "f", "e", "--format", "png", *arguments).stdout))


def samples_of_16_bits(png, channels):
    """Pillow keeps only 8 bits of a colour, so this undoes the encoder's one filter itself."""
    width, height, bits = struct.unpack(">IIB", png[16:25])
    assert bits == 16
    lines = np.frombuffer(zlib.decompressobj().decompress(png[png.index(b"IDAT") + 4 :]), "u1").reshape(height, -1)
    assert set(lines[:, 0]) == {1}
    return lines[:, 1:].reshape(height, width, 2 * channels).cumsum(axis=1, dtype="u1").view(">u2")


@pytest.mark.parametrize(
    ("names", "mode"), [(["grey"], "L"), (["grey", "alpha"], "LA"), (RGB, "RGB"), ([*RGB, "alpha"], "RGBA")]
)
def test_channels_keep_their_values_and_depth(plymap, tmp_path, names, mode):
    pixels = make_image(tmp_path / "f", names, "u1")
    image = tile(plymap, "2:7,3:11")
    assert image.mode == mode
    assert np.array_equal(np.atleast_3d(image), pixels[2:7, 3:11])
    pixels = make_image(tmp_path / "f", names, "u2")
    plymap("get", "f", "e", "2:7,3:11", "-o", "tile.png")
    assert np.array_equal(samples_of_16_bits((tmp_path / "tile.png").read_bytes(), len(names)), pixels[2:7, 3:11])


def test_real_channels_run_from_0_to_1(plymap, tmp_path):
    pixels = make_image(tmp_path / "f", RGB, "f4")
    assert np.abs(np.asarray(tile(plymap, "--bits", 8)) - pixels * 255).max() < 0.501
    deep = samples_of_16_bits(plymap("get", "f", "e", "--format", "png").stdout, 3)
    assert np.abs(deep - pixels * 65535).max() < 0.51


def test_steps_shrink_and_flip(plymap, tmp_path):
    pixels = make_image(tmp_path / "f", RGB, "u1")
    assert np.array_equal(tile(plymap, "::-2,1::3"), pixels[::-2, 1::3])


@pytest.mark.parametrize("shape", [(1500, 1001), (2, 1_100_000)])
def test_an_image_of_several_bands_is_whole(plymap, tmp_path, shape):
    pixels = np.add.outer(np.arange(shape[0]), np.arange(shape[1]) // 3).astype("u1")
    save(tmp_path / "f", table(grey=pixels))
    assert np.array_equal(tile(plymap), pixels)


@pytest.mark.parametrize(
    ("text", "index"),
    [("2", np.s_[2]), (":,3", np.s_[:, 3]), ("...,-1", np.s_[..., -1]), (":,1,2:3", np.s_[:, 1, 2:3])],
)
def test_a_volume_gives_a_slice(plymap, tmp_path, text, index):
    voxels = make_image(tmp_path / "f", ["grey"], "u1", (4, 5, 6))[..., 0]
    assert np.array_equal(tile(plymap, text), voxels[index])


def test_one_property_goes_through_a_range_and_a_colour_map(plymap, tmp_path):
    save(tmp_path / "f", table(other=np.zeros((1, 4), "u1"), heat=np.array([[10, 14, 20, np.nan]], "f4")))
    write(tmp_path / "m.cmap", "2\n1 0 0 1\n0 0 1 1\n")

    def colours(*arguments):
        return np.asarray(tile(plymap, "-p", "heat", "--bits", 8, *arguments).convert("RGBA"))[0].tolist()

    assert [pixel[0] for pixel in colours()[:3]] == [0, 102, 255]
    assert [pixel[0] for pixel in colours("--range", "0,50")[:3]] == [51, 71, 102]
    assert colours("--cmap", "m.cmap") == [[255, 0, 0, 255], [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0]]
    assert colours("--cmap", "m.cmap", "--blend")[1] == [153, 0, 102, 255]


@pytest.mark.parametrize(("arguments", "status"), [([], 2), (["0,1:1"], 2), (["0", "--cmap", "absent"], 1)])
def test_what_is_no_picture_leaves_no_file(plymap, tmp_path, arguments, status):
    make_image(tmp_path / "f", ["grey"], "u1", (4, 5, 6))
    plymap("get", "f", "e", *arguments, "-o", "tile.png", status=status)
    assert [path.name for path in tmp_path.iterdir()] == ["f"]
