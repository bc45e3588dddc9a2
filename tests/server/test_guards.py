"""Who may ask, how much, and what happens when the source changes."""

import os
import signal
import time
from contextlib import ExitStack, closing
from http.client import IncompleteRead
from pathlib import Path

import pytest
from server.serving import XYZ, random_rows, write_ply2


@pytest.fixture
def source(tmp_path):
    return write_ply2(tmp_path / "a.ply2", "vertex", random_rows(5000, XYZ))


def sparse_cloud(path, count, properties):
    """A file of zeros that takes no room on disk."""
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n"
    header += "".join(f"property double {name}\n" for name in properties) + "end_header\n"
    path.write_text(header)
    os.truncate(path, len(header) + 8 * len(properties) * count)
    return path


def test_it_listens_on_loopback_only(serve, source):
    server = serve(source)
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    listening = [fields[1] for fields in sockets if fields[1].endswith(f":{server.port:04X}") and fields[3] == "0A"]
    assert listening == [f"0100007F:{server.port:04X}"]


def test_the_host_must_be_local(serve, source):
    server = serve(source)
    for host in ("localhost", "LOCALHOST:9", "127.0.0.1:8080", "[::1]:80"):
        server.ask("/info", Host=host)
    for host in ("plymap.invalid", "localhost.plymap.invalid", "127.0.0.1.invalid:80", "localhost:", ""):
        assert "Host" in server.refusal("/info", 403, Host=host)


def test_other_origins_come_in_only_by_the_option(serve, source):
    server = serve(source, "--allow-origin", "http://localhost:5173")
    own = server.ask("/info", Origin=server.url.rstrip("/"))
    assert "Access-Control-Allow-Origin" not in own.headers
    assert own.headers["Cross-Origin-Resource-Policy"] == "same-origin"
    for origin in ("http://localhost:5174", "http://plymap.invalid", "null"):
        assert "--allow-origin" in server.refusal("/info", 403, Origin=origin)
    allowed = server.ask("/potree/octree.bin", 204, "OPTIONS", Origin="http://localhost:5173").headers
    assert allowed["Access-Control-Allow-Origin"] == "http://localhost:5173"
    assert "Range" in allowed["Access-Control-Allow-Headers"]
    assert serve(source, "--allow-origin", "*").ask("/info", Origin="null").headers["Access-Control-Allow-Origin"]


def test_an_origin_matches_as_a_browser_spells_it(serve, source):
    spellings = {
        "http://localhost:5173/": "http://localhost:5173",
        "HTTPS://Plymap.invalid:443/": "https://plymap.invalid",
        "http://[::1]:80": "http://[::1]",
        "null": "null",
    }
    server = serve(source, *(f"--allow-origin={given}" for given in spellings))
    for origin in spellings.values():
        assert server.ask("/info", Origin=origin).headers["Access-Control-Allow-Origin"] == origin
    for origin in ("http://localhost:517", "http://localhost:51730", "https://plymap.invalid:80", "nul"):
        server.ask("/info", 403, Origin=origin)


@pytest.mark.parametrize(
    "origin",
    ["localhost:5173", "localhost", "", "http://", "http://a/page", "http://*.a", "http://a:", "http://a:70000"],
)
def test_an_origin_that_can_never_match_is_refused(plymap, source, origin):
    done = plymap("serve", source, "--allow-origin", origin, status=2)
    assert f'such as http://localhost:5173, not "{origin}"' in done.stderr


def test_requests_are_small_reads(serve, source):
    server = serve(source)
    assert server.ask("/info", 405, "DELETE").headers["Allow"] == "GET, HEAD, OPTIONS"
    assert "no body" in server.refusal("/info", 413, Content_Length="1000000")
    server.ask("/info", X_Padding="x" * 16_000)
    server.ask("/info", 431, X_Padding="x" * 33_000)
    server.ask("/" + "x" * 33_000, 414)
    server.ask("/info")


def test_replies_have_a_limit(serve, tmp_path):
    server = serve(sparse_cloud(tmp_path / "a.ply", 10**9, "wxyz"))
    assert len(server.ask(f"/rows/vertex/:{2**19}?format=raw").data) == 16 << 20
    assert "16 MiB" in server.refusal(f"/rows/vertex/:{2**19 + 1}?format=raw", 400)
    assert "16 MiB" in server.refusal("/rows/vertex/:", 400)


def test_head_tells_the_size_of_points_that_are_past_the_limit(serve, tmp_path):
    # A build with tiny thresholds has a coarse grid, and a limit of 32 MiB.
    is_tiny = serve(sparse_cloud(tmp_path / "one.ply", 1, "xyz")).json("/potree/metadata.json")["spacing"] != 1 / 64
    record = 12 + 64 * 8
    count = (32 << 20 if is_tiny else 1 << 30) // record + 1
    server = serve(sparse_cloud(tmp_path / "a.ply", count, [*"xyz", *(f"p{i}" for i in range(64))]))
    assert server.ask("/potree/octree.bin", method="HEAD").headers["Content-Length"] == str(count * record)
    assert "in ranges" in server.refusal("/potree/octree.bin", 400)


def test_connections_have_a_limit(serve, source):
    server = serve(source)

    def is_answered(connection):
        try:
            connection.request("GET", "/page/progress")
            return bool(connection.getresponse().read())
        except ConnectionError:
            return False

    with ExitStack() as stack:
        answered = [is_answered(stack.enter_context(closing(server.connect()))) for _ in range(257)]
    assert answered == [True] * 256 + [False]
    assert any(is_answered(server.connect()) or time.sleep(0.05) for _ in range(600))


@pytest.mark.parametrize(
    "change",
    [
        lambda path: os.truncate(path, 200),
        lambda path: path.write_bytes(path.read_bytes()[:-1] + b"\x01"),
        lambda path: write_ply2(path.with_name("b"), "vertex", random_rows(9, XYZ)).replace(path),
        Path.unlink,
    ],
    ids=["cut", "edited", "replaced", "removed"],
)
def test_a_changed_source_fails_requests_and_not_the_server(serve, source, change):
    server = serve(source)
    server.ask("/potree/octree.bin")
    change(source)
    for route in ("/potree/octree.bin", "/potree/metadata.json", "/rows/vertex/-1", "/info"):
        assert "a.ply2" in server.refusal(route, 409)
    assert server.process.poll() is None


def test_a_reply_is_cut_off_if_the_source_shrinks_while_it_is_sent(serve, tmp_path):
    names = ["x", "y", "z", *(f"p{i}" for i in range(60))]
    path = write_ply2(tmp_path / "a.ply2", "vertex", random_rows(60_000, [(name, "<f8") for name in names]))
    server = serve(path)
    with closing(server.connect()) as connection:
        connection.request("GET", "/potree/octree.bin")
        response = connection.getresponse()
        os.truncate(path, 2000)
        with pytest.raises((IncompleteRead, ConnectionError)):
            response.read()
    server.refusal("/info", 409)


def test_indexing_shows_progress_and_stops_with_the_server(serve, tmp_path):
    server = serve(sparse_cloud(tmp_path / "a.ply", 10**10, "xyz"))
    with closing(server.connect()) as waiting:
        waiting.request("GET", "/potree/metadata.json")
        while (progress := server.json("/page/progress"))["task"] is None:
            time.sleep(0.005)
        assert progress["task"] == "measuring points" and progress["done"] < progress["total"]
        server.stop(signal.SIGINT)


def test_what_cannot_be_served_is_an_error(serve, plymap, source):
    assert "--port 0" in plymap("serve", source, "--port", serve(source).port, status=1).stderr
    assert "missing.label" in plymap("serve", source, "--labels", "missing.label", status=1).stderr
