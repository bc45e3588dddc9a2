"""Small files that many tests of the command line read."""

import pytest
from cli_support import FRAMES, MESH, write


@pytest.fixture
def mesh(tmp_path):
    return write(tmp_path / "mesh.ply", MESH).name


@pytest.fixture
def frames(tmp_path):
    return write(tmp_path / "frames.pcache", FRAMES).name
