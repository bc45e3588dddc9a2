"""Images and seekable zstd at a URL: the values are right, and cost little where the format allows it."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image
from remote_files import publish

PIXELS = np.random.default_rng(1).integers(0, 256, (1200, 1500), np.uint8)


def bytes_sent(nginx):
    return sum(size for _, size in nginx.requests())


@pytest.mark.parametrize(
    ("name", "write", "share"),
    [
        ("a.png", lambda file: Image.fromarray(PIXELS).save(file, "png", compress_level=1), 1),
        ("tiles.tif", lambda file: tifffile.imwrite(file, PIXELS, tile=(256, 256), compression="zlib"), 1),
        ("plain.tif", lambda file: tifffile.imwrite(file, PIXELS), 0.15),
    ],
)
def test_an_image_opens_by_its_header_and_comes_at_most_once(plymap, nginx, name, write, share):
    write(file := io.BytesIO())
    url = publish(nginx, name, file.getvalue())
    bytes_sent(nginx)
    plymap("info", url)
    assert bytes_sent(nginx) <= 128 << 10
    assert plymap("get", url, "pixel", "1000,:50", "--format", "raw").stdout == PIXELS[1000, :50].tobytes()
    assert bytes_sent(nginx) <= share * len(file.getvalue())


def test_the_last_row_of_text_in_zstd_needs_no_pass(plymap, nginx, tmp_path):
    values = np.random.default_rng(2).integers(0, 1 << 62, 600_000)
    header = f"ply\nformat binary_little_endian 2.0\nelement e {len(values)}\nproperty int64 n\nend_header\n"
    (tmp_path / "a.ply2").write_bytes(header.encode() + values.tobytes())
    plymap("convert", "a.ply2", "a.ply2.zst", "--encoding", "ascii")
    packed = (tmp_path / "a.ply2.zst").read_bytes()
    url = publish(nginx, "a.ply2.zst", packed)
    bytes_sent(nginx)
    assert plymap("get", url, "e", "-1", "--format", "raw").stdout == values[-1].tobytes()
    assert bytes_sent(nginx) < len(packed) / 5
