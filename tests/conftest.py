"""Fixtures for every test that runs the plymap command."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

# A shell starts background jobs with SIGINT ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


class Plymap:
    """Runs the command in the test's own folder."""

    def __init__(self, executable, folder):
        self.executable = executable
        self.folder = folder

    def __call__(self, *arguments, status=0, **options):
        """Runs it to the end and checks its exit status. stdout is bytes, and stderr is text."""
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder, "timeout": 120}
        done = subprocess.run([self.executable, *map(str, arguments)], check=False, **(defaults | options))
        done.stderr = done.stderr.decode()
        assert done.returncode == status, done.stderr
        return done

    def text(self, *arguments, **options):
        """Returns what a successful run prints, which must be UTF-8."""
        return self(*arguments, **options).stdout.decode()

    def start(self, *arguments, **options):
        """Returns the running process, with pipes for stdout and stderr."""
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder}
        return subprocess.Popen([self.executable, *map(str, arguments)], **(defaults | options))


@pytest.fixture(scope="session")
def executable():
    """The command under test: $PLYMAP, or build/plymap."""
    return Path(os.environ.get("PLYMAP") or Path(__file__).parents[1] / "build" / "plymap").resolve(strict=True)


@pytest.fixture(autouse=True)
def cache_dir(tmp_path_factory, monkeypatch):
    """An empty cache for each test, apart from its tmp_path."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("PLYMAP_CACHE_DIR", str(folder))
    monkeypatch.delenv("PLYMAP_CACHE_LIMIT", raising=False)
    return folder


@pytest.fixture
def plymap(executable, tmp_path):
    return Plymap(executable, tmp_path)
