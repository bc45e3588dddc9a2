"""Slices and Dask tasks of a large text file decode their own rows, and leave the rest."""

import time

import numpy as np
import plymap
import pytest

ROWS = 600_000


@pytest.fixture
def cloud(tmp_path):
    header = f"ply\nformat ascii 1.0\nelement vertex {ROWS}\nproperty int x\nproperty double y\nend_header\n"
    path = tmp_path / "cloud.ply"
    path.write_text(header + "".join(f"{n} {n}.5\n" for n in range(ROWS)))
    time.sleep(0.03)
    return path


def share_decoded(cache_dir):
    return sum(entry.stat().st_blocks * 512 for entry in cache_dir.glob("*-rows.sparse")) / (12 * ROWS)


def test_a_slice_and_listed_rows_decode_little(cloud, cache_dir):
    vertex = plymap.open(cloud)["vertex"]
    assert vertex[400_000:400_003]["y"].tolist() == [400_000.5, 400_001.5, 400_002.5]
    assert vertex.take([ROWS - 1, 7])["x"].tolist() == [ROWS - 1, 7]
    assert 0 < share_decoded(cache_dir) < 0.1
    assert np.array_equal(vertex["x"], np.arange(ROWS))


def test_a_dask_task_decodes_only_its_own_rows(cloud, cache_dir):
    pytest.importorskip("dask.array")
    import plymap.dask

    array = plymap.dask.array(plymap.open(cloud)["vertex"], "x", chunks=ROWS // 10)
    assert array.blocks[7].compute().tolist() == list(range(7 * ROWS // 10, 8 * ROWS // 10))
    assert 0.1 <= share_decoded(cache_dir) < 0.2
