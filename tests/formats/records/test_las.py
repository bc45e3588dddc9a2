"""What laspy writes reads as it does in laspy, and its header survives a conversion."""

import gzip
import uuid
from pathlib import Path

import laspy
import numpy as np
import plymap
import pytest

FORMATS = {"1.1": range(2), "1.2": range(4), "1.3": range(6), "1.4": range(11), "1.5": [6, 10]}
WKT = 'PROJCS["Zürich 100% grid",\n  ' + ", ".join(f'PARAMETER["p {i}", {i}.5]' for i in range(90)) + "] "
ROWS = 700

pytestmark = pytest.mark.filterwarnings("error")


def survey(version: str, point_format: int, extras: list[laspy.ExtraBytesParams] | None = None) -> laspy.LasData:
    """Every bit of every point is random."""
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = np.array([0.01, 0.001, 1e-7]), np.array([637000.25, -4e6, 0.1])
    header.add_extra_dims(extras or [])
    dtype = header.point_format.dtype()
    records = np.frombuffer(np.random.default_rng(point_format).bytes(ROWS * dtype.itemsize), dtype).copy()
    return laspy.LasData(header, laspy.PackedPointRecord(records, header.point_format))


def save(las: laspy.LasData, path: Path) -> Path:
    with np.errstate(all="ignore"):
        las.write(path)
    return path


def assert_same_points(path: Path, las: laspy.LasData) -> None:
    names = ["x", "y", "z", *list(las.point_format.dimension_names)[3:]]
    some = [ROWS - 1, 0, 333, 333, 7]
    with plymap.open(path) as file, np.errstate(all="ignore"):
        vertex = file["vertex"]
        assert list(vertex.properties) == names
        rows, gathered = vertex[:], vertex[some]
        for name in names:
            np.testing.assert_array_equal(rows[name], np.asarray(las[name]), name, strict=True)
            np.testing.assert_array_equal(gathered[name], np.asarray(las[name])[some], name)
            if rows[name].ndim == 1:
                limit = next(value for value in rows[name] if np.isfinite(value))
                found = vertex.query(f"`{name}` <= {limit.item()!r}")
                np.testing.assert_array_equal(found, np.flatnonzero(rows[name] <= limit), name)
        file.check()


@pytest.mark.parametrize(("version", "point_format"), [(v, f) for v in FORMATS for f in FORMATS[v]])
def test_every_point_format_of_every_version(tmp_path: Path, version: str, point_format: int) -> None:
    path = save(survey(version, point_format), tmp_path / "a.las")
    assert_same_points(path, laspy.read(path))
    assert plymap.open(path).version == version


@pytest.mark.parametrize("count", ["", "2", "3"])
def test_extra_bytes_have_their_names_scales_and_offsets(tmp_path: Path, count: str) -> None:
    length = int(count or 1)
    scaling = {"scales": np.array([0.5, 0.1, 3][:length]), "offsets": np.array([-7, 0.3, 9][:length])}
    extras = []
    for code in ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]:
        extras.append(laspy.ExtraBytesParams(f"plain {code}", count + code))
        extras.append(laspy.ExtraBytesParams(f"scaled_{code}", count + code, **scaling))
    if count:
        extras.append(laspy.ExtraBytesParams("opaque", "5u1"))
    path = save(survey("1.4", 7, extras), tmp_path / "a.las")
    assert_same_points(path, laspy.read(path))


def test_the_tiles_of_a_survey_join_in_silence_unless_more_than_their_bounds_differ(tmp_path: Path) -> None:
    tile = survey("1.2", 1)
    save(tile, tmp_path / "1.las")
    tile.points = tile.points[:9]
    save(tile, tmp_path / "2.las")
    assert len(plymap.open_dataset(tmp_path)) == ROWS + 9
    tile.header.system_identifier = "ALS 70"
    save(tile, tmp_path / "3.las")
    with pytest.warns(UserWarning, match="left out: las.system_identifier$"):
        plymap.open_dataset(tmp_path)


def described(tmp_path: Path) -> Path:
    las = survey("1.4", 6)
    las.header.uuid = uuid.UUID("00112233-4455-6677-8899-aabbccddeeff")
    las.header.system_identifier = "ALS 70"
    keys = np.array([1, 1, 0, 3, 1024, 0, 1, 1, 2048, 0, 1, 4269, 3072, 0, 1, 26910], "<u2")
    las.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=keys.tobytes()))
    las.vlrs.append(laspy.VLR("a maker", 7, record_data=bytes(range(256))))
    las.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.vlrs.known.WktCoordinateSystemVlr(WKT)])
    return save(las, tmp_path / "a.las")


def test_the_header_and_the_coordinate_system_are_metadata(tmp_path: Path) -> None:
    path = described(tmp_path)
    header, meta = laspy.read(path).header, plymap.open(path).meta
    for name in ["scales", "offsets", "mins", "maxs", "number_of_points_by_return", "system_identifier"]:
        np.testing.assert_array_equal(meta[f"las.{name}"], getattr(header, name))
    assert (meta["las.uuid"], meta["las.creation_year"]) == (str(header.uuid), header.creation_date.year)
    assert (meta["las.wkt"], meta["las.epsg"]) == (WKT, 26910)
    assert meta["las.vlr.a_maker.7"].tobytes() == bytes(range(256))


@pytest.mark.parametrize("name", ["b.ply2", "b.ply"])
def test_a_conversion_keeps_the_points_and_the_metadata(tmp_path: Path, name: str) -> None:
    path = described(tmp_path)
    plymap.write(tmp_path / name, plymap.open(path))
    assert_same_points(tmp_path / name, laspy.read(path))
    np.testing.assert_equal(plymap.open(tmp_path / name).meta, plymap.open(path).meta)
    header = (tmp_path / name).read_bytes().partition(b"end_header")[0]
    assert name.endswith("2") or max(map(len, header.splitlines())) < 256


def test_a_compressed_file_reads_the_same_with_its_extended_records(tmp_path: Path) -> None:
    path = described(tmp_path)
    (tmp_path / "a.las.gz").write_bytes(gzip.compress(path.read_bytes()))
    for _first_and_cached in range(2):
        assert_same_points(tmp_path / "a.las.gz", laspy.read(path))
        assert plymap.open(tmp_path / "a.las.gz").meta["las.wkt"] == WKT
