"""PNG and TIFF files as Pillow and tifffile write them, and as those read them."""

import json
import zlib

import numpy as np
import pytest
import tifffile
from cli_support import npy
from numpy.lib.recfunctions import structured_to_unstructured
from PIL import Image, PngImagePlugin

RGB = ("red", "green", "blue")


def noise(dtype, *shape):
    values = np.random.default_rng(7).integers(0, 256, (*shape, np.dtype(dtype).itemsize), "u1").view(dtype)[..., 0]
    return np.nan_to_num(values) if values.dtype.kind == "f" else values


def picture(mode):
    if mode in ("I;16", "I", "F"):
        return Image.fromarray(noise({"I;16": "u2", "I": "i4", "F": "f4"}[mode], 21, 35))
    colours = Image.fromarray(noise("u1", 21, 35, 4))
    return colours.convert("RGB").quantize(13) if mode == "P" else colours.convert(mode)


def assert_reads(plymap, name, names, expected, warning=""):
    expected = np.asarray(expected)
    rank = expected.ndim - (len(names) > 1)
    done = plymap("get", name, "pixel" if rank == 2 else "voxel", "--format", "npy")
    rows = npy(done)
    assert (rows.dtype.names or names) == names
    values = structured_to_unstructured(rows) if len(names) > 1 else rows[names[0]] if rows.dtype.names else rows
    np.testing.assert_array_equal(values, expected, strict=True)
    assert warning in done.stderr if warning else not done.stderr


NAMES = {"L": ("grey",), "LA": ("grey", "alpha"), "RGB": RGB, "RGBA": (*RGB, "alpha")}
NAMES |= dict.fromkeys(["I;16", "I", "F"], ("grey",)) | {"CMYK": tuple(f"channel_{i}" for i in range(4))}


@pytest.mark.parametrize(
    ("name", "mode", "options", "read_as"),
    [
        *[("a.png", mode, {}, mode) for mode in ["L", "LA", "RGB", "RGBA", "I;16"]],
        ("a.png", "1", {}, "L"),
        ("a.png", "P", {"bits": 4}, "RGB"),
        ("a.png", "P", {"transparency": bytes([0, 9, 200])}, "RGBA"),
        ("a.png", "L", {"transparency": 130}, "LA"),
        *[("a.tif", mode, {"compression": "tiff_lzw"}, mode) for mode in NAMES],
        ("a.tif", "P", {"compression": "packbits"}, "RGB"),
        ("a.tif", "1", {"compression": "group4"}, "L"),
        ("a.tif", "1", {"compression": "group4", "tiffinfo": {262: 0}}, "L"),
        ("a.tif", "YCbCr", {"compression": "jpeg"}, "RGB"),
    ],
)
def test_values_equal_pillows(plymap, tmp_path, name, mode, options, read_as):
    picture(mode).save(tmp_path / name, **options)
    with Image.open(tmp_path / name) as image:
        assert_reads(plymap, name, NAMES[read_as], image.convert(read_as))


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f2", "f4", "f8"])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_every_type_of_tiff_reads_in_the_other_byte_order(plymap, tmp_path, dtype, compression):
    tifffile.imwrite(tmp_path / "a.tif", noise(dtype, 21, 35), byteorder=">", rowsperstrip=4, compression=compression)
    assert_reads(plymap, "a.tif", ("grey",), tifffile.imread(tmp_path / "a.tif"))


@pytest.mark.parametrize(
    ("shape", "options", "names"),
    [
        ((40, 50, 3), {"tile": (16, 32), "compression": "zlib", "predictor": True, "bigtiff": True}, RGB),
        ((40, 50, 4), {"compression": "lzma", "extrasamples": ["assocalpha"]}, (*RGB, "prealpha")),
        ((40, 50, 4), {"extrasamples": ["unspecified"]}, (*RGB, "channel_3")),
        ((40, 50, 2), {"photometric": "minisblack", "planarconfig": "contig"}, ("channel_0", "channel_1")),
        ((5, 40, 50), {"photometric": "minisblack", "compression": "zlib"}, ("grey",)),
        ((5, 40, 50), {"imagej": True}, ("grey",)),
        ((2, 40, 50, 3), {"tile": (32, 16), "bigtiff": True, "byteorder": ">"}, RGB),
    ],
)
def test_values_equal_tifffiles(plymap, tmp_path, shape, options, names):
    tifffile.imwrite(
        tmp_path / "a.tif", noise("u2", *shape), **{"photometric": "rgb"} if "red" in names else {}, **options
    )
    assert_reads(plymap, "a.tif", names, tifffile.imread(tmp_path / "a.tif"))


def test_planes_and_a_deep_palette_become_channels(plymap, tmp_path):
    planes = noise("f4", 3, 40, 50)
    tifffile.imwrite(tmp_path / "a.tif", planes, photometric="rgb", planarconfig="separate", compression="zlib")
    assert_reads(plymap, "a.tif", RGB, np.moveaxis(planes, 0, -1))
    palette, numbers = noise("u2", 3, 1 << 16), noise("u2", 9, 11)
    tifffile.imwrite(tmp_path / "b.tif", numbers, photometric="palette", colormap=palette)
    assert_reads(plymap, "b.tif", RGB, palette.T[numbers])


def test_overviews_are_passed_over_and_other_pages_are_told(plymap, tmp_path):
    volume = noise("u1", 2, 20, 30)
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(volume[0])
        file.write(volume[0, ::2, ::2], subfiletype=1)
        file.write(noise("u1", 7, 7))
        file.write(volume[1], tile=(16, 16))
    assert_reads(plymap, "a.tif", ("grey",), volume, "left out (1 in all, first page 2)")
    tifffile.imwrite(tmp_path / "b.tif", volume, imagej=True, truncate=True)
    assert_reads(plymap, "b.tif", ("grey",), volume)
    (tmp_path / "c.tif").write_bytes((tmp_path / "b.tif").read_bytes()[:-1])
    assert_reads(plymap, "c.tif", ("grey",), volume[0], "ImageJ stored 2 slices")


def test_a_sparse_geotiff_keeps_its_place_and_its_missing_value(plymap, tmp_path):
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0)), (42113, "s", 0, "-9999")]
    tiles = iter([np.ones((16, 16), "i2"), None])
    tifffile.imwrite(tmp_path / "a.tif", tiles, shape=(16, 32), dtype="i2", tile=(16, 16), extratags=tags)
    assert_reads(plymap, "a.tif", ("grey",), tifffile.imread(tmp_path / "a.tif"), "some tiles are not stored")
    plymap("convert", "a.tif", "a.ply2")
    assert b" ModelPixelScale 3 30 30 0\n" in (tmp_path / "a.ply2").read_bytes()


def test_a_tiff_of_small_numbers_is_not_taken_for_utf16(plymap, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((300, 300), "u2"))
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        start = file.pages[0].dataoffsets[0]
    data = (tmp_path / "a.tif").read_bytes()
    moved = data[:4] + len(data).to_bytes(4, "little") + b"A\0" * (len(data) // 2 - 4) + data[8:start]
    (tmp_path / "a.tif").write_bytes(moved)
    assert (npy(plymap("get", "a.tif", "pixel", "--format", "npy")).view("u2") == ord("A")).all()


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "I;16"])
def test_convert_writes_png_with_its_text(plymap, tmp_path, mode):
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "Zürich", zip=True)
    text.add_itxt("Comment", "東京")
    picture(mode).save(tmp_path / "a.png", pnginfo=text)
    assert "Zürich" in json.dumps(json.loads(plymap("info", "a.png", "--json").stdout), ensure_ascii=False)
    plymap("convert", "a.png", "b.ply2")
    plymap("convert", "b.ply2", "c.png")
    with Image.open(tmp_path / "c.png") as image:
        np.testing.assert_array_equal(image, picture(mode))
        assert image.text == {"Title": "Zürich", "Comment": "東京"}


def test_convert_names_what_it_leaves_out_of_a_png(plymap, tmp_path):
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "kept")
    info.add(b"gAMA", (45455).to_bytes(4, "big"))
    info.add(b"prVt", b"private")
    picture("RGB").save(tmp_path / "a.png", pnginfo=info, icc_profile=b"profile", dpi=(300, 300))
    whole, late = (tmp_path / "a.png").read_bytes(), b"tEXtLate\0lost"
    chunk = (len(late) - 4).to_bytes(4, "big") + late + zlib.crc32(late).to_bytes(4, "big")
    (tmp_path / "a.png").write_bytes(whole[:-12] + chunk + whole[-12:])
    names = plymap("convert", "a.png", "a.ply2").stderr.partition("is left out: ")[2].strip().split(", ")
    assert sorted(names) == ['chunk "prVt"', "colour profile", "gamma", "resolution", "text after the pixels"]
    assert not plymap("convert", "a.png", "a.ply2", "--drop-meta").stderr
    assert not plymap("stats", "a.png").stderr


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_convert_names_what_it_leaves_out_of_a_tiff(plymap, tmp_path, compression):
    pixels = noise("u1", 21, 35)
    tifffile.imwrite(tmp_path / "plain.tif", pixels, compression=compression, description="kept")
    assert not plymap("convert", "plain.tif", "a.ply2").stderr
    tags = [(65000, "s", 0, "private")]
    tifffile.imwrite(
        tmp_path / "a.tif", pixels, compression=compression, resolution=(3, 3), iccprofile=b"profile", extratags=tags
    )
    assert "is left out: resolution, ICC Profile, Tag 65000" in plymap("convert", "a.tif", "a.ply2").stderr


def test_convert_tells_of_tags_on_later_pages(plymap, tmp_path):
    tifffile.imwrite(tmp_path / "plain.tif", noise("u1", 2, 21, 35))
    assert not plymap("convert", "plain.tif", "a.ply2").stderr
    for description in ["first", "second"]:
        tifffile.imwrite(tmp_path / "a.tif", noise("u1", 21, 35), description=description, append=True)
    assert "is left out: the tags of later pages" in plymap("convert", "a.tif", "a.ply2").stderr
