"""Closed pipes, signals, full disks, sources that change, and the progress bar."""

import os
import resource
import signal
import stat
import subprocess
import time
from pathlib import Path

import pytest
from cli_support import MESH, on_terminal, ply2, read_screen, sparse, terminal, write

ENDLESS = 1 << 34


def wait_for_a_draft(process, folder):
    """Waits until the process has written to a file of its own in `folder`."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline and process.poll() is None:
        for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
            try:
                if Path(os.readlink(descriptor)).parent == folder and descriptor.stat().st_blocks > 64:
                    return
            except FileNotFoundError:
                continue
        time.sleep(0.002)
    pytest.fail("the command wrote nothing")


@pytest.fixture
def slow_to_decode(tmp_path):
    """A small file that inflates to many gigabytes."""
    member = subprocess.run(["gzip"], input=b"0\n" * (1 << 22), capture_output=True, check=True).stdout
    ply2(tmp_path / "f", ["compress gzip", f"element e {1 << 31}", "property nat8 v"], member * (1 << 9), "ascii")


@pytest.mark.parametrize("kind", ["table", "csv", "jsonl", "npy", "raw"])
def test_a_closed_pipe_ends_the_command_quietly(plymap, tmp_path, kind):
    sparse(tmp_path / "f", ENDLESS)
    with plymap.start("get", "f", "e", "--format", kind) as process:
        assert process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize("kind", ["csv", "jsonl", "raw"])
def test_a_source_that_shrinks_is_an_error_and_never_a_wrong_value(plymap, tmp_path, kind):
    source = ply2(tmp_path / "f", ["element e 5000000", "property nat8 v"], b"\7" * 5_000_000)
    with plymap.start("get", "f", "e", "--format", kind, "--threads", 2, bufsize=0) as process:
        printed = process.stdout.read(10)
        os.truncate(source, 1000)
        rest, message = process.communicate()
    assert process.returncode == 1
    assert message.startswith(b"plymap: error: f: ")
    assert not set(printed + rest) & set(b"0\0")


@pytest.mark.parametrize("arguments", [["info"], ["get", "vertex"], ["get", "vertex", "--format", "jsonl"], ["stats"]])
def test_a_full_device_is_an_error(plymap, mesh, arguments):
    with open("/dev/full", "wb") as full:
        assert "No space left" in plymap(arguments[0], mesh, *arguments[1:], stdout=full, status=1).stderr


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv", "out.png"])
def test_a_failed_write_leaves_the_old_file(plymap, tmp_path, name):
    ply2(tmp_path / "f", ["element e 500 500", "property nat8 grey"], os.urandom(250_000))
    write(tmp_path / name, "old")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    assert "File too large" in plymap("get", "f", "e", "-o", name, status=1, preexec_fn=limit_files).stderr
    assert (tmp_path / name).read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_a_signal_leaves_the_old_file(plymap, tmp_path, name, number):
    sparse(tmp_path / "f", ENDLESS)
    write(tmp_path / name, "old")
    with plymap.start("get", "f", "e", "-o", name) as process:
        try:
            wait_for_a_draft(process, tmp_path)
        finally:
            process.send_signal(number)
        assert (process.stderr.read(), process.wait()) == (b"", -number)
    assert (tmp_path / name).read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_ctrl_c_erases_the_bar_and_leaves_no_entry(plymap, slow_to_decode, cache_dir):
    with terminal(plymap, "index", "f") as (process, screen):
        shown = read_screen(screen, until=b"%")
        process.send_signal(signal.SIGINT)
        shown += read_screen(screen)
        assert process.wait() == -signal.SIGINT
    assert shown.startswith("\rdecoding [")
    assert shown.endswith("\r\x1b[K")
    assert plymap.text("cache", "list") == ""
    assert sum(path.stat().st_size for path in cache_dir.rglob("*") if path.is_file()) < 1000


def test_ctrl_c_ends_a_wait_for_input(plymap, mesh):
    with plymap.start("get", mesh, "vertex", "--rows-from", "-", "--format", "raw", stdin=subprocess.PIPE) as process:
        process.stdin.write(b" \n" * 100_000)  # more than a pipe holds, so the command is reading by now
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == -signal.SIGINT


def test_the_bar_follows_a_long_write(plymap, tmp_path):
    sparse(tmp_path / "f", ENDLESS)
    with terminal(plymap, "get", "f", "e", "-o", "out.txt") as (_, screen):
        assert read_screen(screen, until=b"%").startswith("\rwriting [")


@pytest.mark.parametrize(("flags", "streams"), [(["--no-progress"], ["stderr"]), ([], ["stdout"])])
def test_there_is_no_bar_on_request_or_in_a_pipe(plymap, slow_to_decode, flags, streams):
    with terminal(plymap, "index", "f", *flags, streams=streams) as (process, screen):
        time.sleep(0.4)
        process.terminate()
        assert process.wait() == -signal.SIGTERM
        assert read_screen(screen) == ""
        assert not process.stderr or process.stderr.read() == b""


def test_short_work_leaves_no_trace_of_a_bar(plymap, mesh):
    assert on_terminal(plymap, "check", mesh).split("\r\x1b[K")[-1] == "mesh.ply: ok\n"


@pytest.mark.parametrize("name", ["out.jsonl", "out.csv"])
def test_replacing_a_file_keeps_its_links_and_permissions(plymap, tmp_path, mesh, name):
    target = write(tmp_path / "target", "old")
    target.chmod(0o640)
    (tmp_path / name).symlink_to("target")
    plymap("get", mesh, "vertex", "-o", name)
    assert "240" in target.read_text()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


@pytest.mark.parametrize("flags", [[], ["--format", "jsonl"]])
def test_a_named_pipe_is_written_in_place(plymap, tmp_path, mesh, flags):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        plymap("get", mesh, "vertex", "-o", "pipe", *flags)
        assert pipe.read() == plymap("get", mesh, "vertex", *flags).stdout


@pytest.mark.parametrize("flags", [[], ["--format", "jsonl"]])
def test_the_input_is_never_appended_to(plymap, tmp_path, mesh, flags):
    with (tmp_path / mesh).open("ab") as source:
        plymap("get", mesh, "vertex", *flags, stdout=source, status=2)
    assert (tmp_path / mesh).read_text() == MESH


@pytest.mark.parametrize("flags", [["-o", "absent/out.npy"], ["-o", "absent/out.ply"], ["--rows-from", "absent/list"]])
def test_a_missing_folder_is_named(plymap, mesh, flags):
    message = plymap("get", mesh, "vertex", *flags, status=1).stderr
    assert flags[1] in message
    assert "No such file" in message
