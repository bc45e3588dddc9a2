"""An installation of the build, as a user would have it."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def prefix(executable, tmp_path_factory):
    staging = tmp_path_factory.mktemp("installed")
    subprocess.run(
        ["meson", "install", "--no-rebuild", "--quiet", "-C", executable.parent, "--destdir", staging], check=True
    )
    return staging / "usr" / "local"


@pytest.fixture
def shell(prefix, tmp_path):
    """Runs a line in the test's folder, with the installation on every search path, and returns what it prints."""
    libraries = next(prefix.rglob("libplymap.so")).parent
    described = (libraries / "pkgconfig" / "plymap.pc").read_text()
    (tmp_path / "pkgconfig").mkdir()
    (tmp_path / "pkgconfig" / "plymap.pc").write_text(described.replace("prefix=/usr/local", f"prefix={prefix}"))
    paths = {
        "PKG_CONFIG_PATH": str(tmp_path / "pkgconfig"),
        "LD_LIBRARY_PATH": str(libraries),
        "PATH": f"{prefix / 'bin'}:{os.environ['PATH']}",
    }

    def run(line):
        done = subprocess.run(
            ["bash", "-ec", line], cwd=tmp_path, env=os.environ | paths, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, line + "\n" + done.stdout + done.stderr
        return done.stdout

    return run
