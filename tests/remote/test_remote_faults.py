"""A server that fails, lies or changes its file: the values are right, or the error says why there are none."""

import email.utils
import gzip
import re
import signal
import time
import urllib.error
import urllib.request

import pytest
import remote_servers
from remote_files import cached_bytes, cloud, row, text_cloud

ROWS = 50_000
LAST = [ROWS - 1, ROWS - 1, 1 - ROWS]


@pytest.fixture
def url(faulty):
    return faulty.put("cloud.ply", cloud(ROWS))


def on_rows(fault):
    """Spoils only the replies that hold the last row."""
    return lambda exchange: exchange.body and exchange.content.endswith(exchange.body) and fault(exchange)


def set_cut(cut, stalls=False):
    return lambda exchange: vars(exchange).update(cut=cut, stalls=stalls)


PASSING = {
    "dropped": set_cut(-1),
    "short": set_cut(50),
    "stalled": set_cut(50, stalls=True),
    "429": lambda exchange: exchange.answer(429),
    "500": lambda exchange: exchange.answer(500, b"x" * 10_000),
    "503": lambda exchange: exchange.answer(503),
}


@pytest.mark.parametrize("kind", PASSING)
def test_a_passing_fault_is_overcome(plymap, faulty, url, kind, monkeypatch):
    monkeypatch.setenv("PLYMAP_HTTP_TIMEOUT", "0.5" if kind == "stalled" else "30")
    faulty.fault = lambda exchange: exchange.number in (0, 2) and PASSING[kind](exchange)
    done = row(plymap, url, -1)
    assert (done.values, done.stderr) == (LAST, "")
    assert sum(exchange.cut is not None or exchange.status != 206 for exchange in faulty.seen) == 2


def test_a_short_body_is_resumed_where_it_stopped(plymap, faulty, url):
    def cut_once(exchange):
        faulty.fault = lambda exchange: None
        exchange.cut = 5

    faulty.fault = on_rows(cut_once)
    assert row(plymap, url, -1).values == LAST
    assert faulty.seen[-1].body == faulty.seen[-2].body[5:]


def test_lasting_faults_are_given_up_with_their_cause(plymap, faulty, monkeypatch):
    causes = {"dropped": "connection was dropped", "short": "cut short", "429": "429 Too Many", "503": "503 Service"}
    faulty.fault = lambda exchange: PASSING[exchange.path[1:]](exchange)
    urls = {faulty.put(kind, cloud(100)): cause for kind, cause in causes.items()}
    urls[f"http://127.0.0.1:{remote_servers.free_port()}/a"] = "cannot connect"
    running = {url: plymap.start("info", url, text=True) for url in urls}
    monkeypatch.setenv("PLYMAP_HTTP_TIMEOUT", "0.1")
    url = faulty.put("stalled", cloud(100))
    urls[url], running[url] = "timed out", plymap.start("info", url, text=True)
    for url, process in running.items():
        message = process.communicate()[1]
        assert process.returncode == 1
        assert message.startswith(f"plymap: error: {url}: ")
        assert urls[url] in message
        assert "after 6 attempts" in message
    assert sum(exchange.path == "/503" for exchange in faulty.seen) == 6


def test_retry_after_is_obeyed(plymap, faulty, url):
    times = []

    def refuse_first(exchange):
        times.append(time.monotonic())
        if exchange.number == 0:
            exchange.answer(429, Retry_After="1")

    faulty.fault = refuse_first
    plymap("info", url)
    assert times[1] - times[0] >= 0.99


@pytest.mark.parametrize("status", [401, 403, 404])
def test_a_refusal_is_reported_at_once_without_its_body(plymap, faulty, url, status):
    faulty.fault = lambda exchange: exchange.answer(status, b"<Error><Code>No</Code><Message>hush</Message></Error>")
    message = plymap("info", url, status=1).stderr
    assert f"{url}: the server answers {status}" in message
    assert "hush" not in message
    assert len(faulty.seen) == 1


LIES = {
    "asked for": lambda exchange: exchange.headers.update({"Content-Range": f"bytes 1-9/{len(exchange.content)}"}),
    "did not say which": lambda exchange: exchange.headers.pop("Content-Range"),
    "for a range of": lambda exchange: setattr(exchange, "body", exchange.body + b"more"),
    "answers 204": lambda exchange: exchange.answer(204),
}


@pytest.mark.parametrize("words", LIES)
def test_a_reply_that_is_not_the_range_is_refused(plymap, faulty, url, words):
    faulty.fault = on_rows(LIES[words])
    assert words in row(plymap, url, -1, status=1).stderr
    faulty.fault = lambda exchange: None
    assert row(plymap, url, -1).values == LAST


def test_a_server_may_give_less_than_a_range(plymap, faulty, url):
    def shorten(exchange):
        first = int(exchange.request["range"][6:].partition("-")[0])
        exchange.body = exchange.body[:5000]
        exchange.headers["Content-Range"] = f"bytes {first}-{first + len(exchange.body) - 1}/{len(exchange.content)}"

    faulty.fault = shorten
    assert row(plymap, url, -1).values == LAST


def compress(exchange):
    exchange.body = gzip.compress(exchange.body, 1)
    exchange.headers["Content-Encoding"] = "gzip"


def compress_all(exchange):
    exchange.ignore_range()
    compress(exchange)


def hide_size(exchange):
    if exchange.status == 206:
        exchange.headers["Content-Range"] = exchange.headers["Content-Range"].partition("/")[0] + "/*"


@pytest.mark.parametrize("fault", [remote_servers.Exchange.ignore_range, compress, compress_all, hide_size])
def test_without_ranges_the_whole_file_is_fetched_with_a_warning(plymap, faulty, url, fault):
    faulty.fault = fault
    done = row(plymap, url, -1)
    assert done.values == LAST
    assert "so the whole file is fetched" in done.stderr
    assert len(faulty.seen) <= 2


@pytest.mark.parametrize("fault", [remote_servers.Exchange.ignore_range, compress])
def test_ranges_may_stop_working_midway(plymap, faulty, url, fault):
    faulty.fault = on_rows(fault)
    done = row(plymap, url, -1)
    assert done.values == LAST
    assert "fetched from its start" in done.stderr


def date_only(exchange):
    exchange.headers["Last-Modified"] = email.utils.formatdate(int(exchange.headers.pop("ETag")[1:7], 16), usegmt=True)


VALIDATORS = {
    "etag": lambda exchange: None,
    "weak etag": lambda exchange: exchange.headers.update(ETag="W/" + exchange.headers["ETag"]),
    "date": date_only,
    "412": lambda exchange: (
        exchange.request.get("if-match", exchange.headers["ETag"]) != exchange.headers["ETag"] and exchange.answer(412)
    ),
}


@pytest.mark.parametrize("validator", VALIDATORS)
def test_two_versions_are_never_mixed(plymap, faulty, url, validator):
    def replace_after_first(exchange):
        VALIDATORS[validator](exchange)
        faulty.put("cloud.ply", cloud(ROWS, shift=1))

    faulty.fault = replace_after_first
    done = row(plymap, url, "::1000", status=1)
    assert "changed on the server" in done.stderr
    assert done.values[0::3] == done.values[1::3]
    values = row(plymap, url, "::1000").values
    assert [x + 1 for x in values[0::3]] == values[1::3]
    assert len(values) == 150


def test_a_file_that_is_removed_has_changed(plymap, faulty, url):
    faulty.fault = lambda exchange: faulty.files.clear()
    assert "was removed from the server" in row(plymap, url, -1, status=1).stderr


@pytest.mark.parametrize("etag", [None, 'W/"weak"'])
def test_without_a_validator_nothing_is_kept(plymap, faulty, url, cache_dir, etag):
    faulty.fault = lambda exchange: exchange.headers.update(ETag=etag) if etag else exchange.headers.pop("ETag")
    assert row(plymap, url, -1).values == LAST
    plymap("index", url)
    assert list(cache_dir.iterdir()) == []


def test_a_file_of_this_very_second_is_asked_for_again(plymap, faulty, url):
    """Its time, and an ETag made of that, would not show a second edit."""

    def edit_within_the_second(exchange):
        if exchange.number == 0:
            faulty.written = int(time.time()) + 1
            faulty.put("cloud.ply", cloud(ROWS, shift=1))
        stamps = {
            "ETag": f'"{faulty.written:x}-1"',
            "Last-Modified": email.utils.formatdate(faulty.written, usegmt=True),
        }
        exchange.headers.update(stamps)

    faulty.fault = edit_within_the_second
    assert row(plymap, url, f"::{ROWS - 1}").values[1::3] == [1, ROWS]


def test_the_query_tells_files_apart(plymap, faulty, url):
    faulty.fault = lambda exchange: exchange.headers.update(ETag='"same"')
    assert row(plymap, url + "?id=1", -1).values == LAST
    faulty.put("cloud.ply", cloud(ROWS)[:-4] + bytes(4))
    assert row(plymap, url + "?id=2", -1).values[2] == 0


@pytest.mark.parametrize(
    ("location", "words"), [("/cloud.ply", "in a loop"), ("file:///dev/null", "no HTTP"), ("s3://survey/a", "no HTTP")]
)
def test_a_bad_redirect_is_refused(plymap, faulty, url, location, words):
    faulty.fault = lambda exchange: exchange.answer(302, Location=location)
    assert words in plymap("info", url, status=1).stderr
    assert len(faulty.seen) <= 11


def test_credentials_stay_with_their_server(plymap, faulty, url):
    with remote_servers.faulty() as other:
        places = {"/first": "/second", "/second": other.put("cloud.ply", cloud(ROWS))}
        faulty.fault = lambda exchange: exchange.answer(307, Location=places[exchange.path])
        first = faulty.url.replace("://", "://ann:hush@") + "/first"
        assert row(plymap, first, -1, "--header", "X-Token: a  b", "--header", "Cookie: c").values == LAST
    for exchange in faulty.seen:
        assert (exchange.request["x-token"], exchange.request["cookie"]) == ("a  b", "c")
        assert exchange.request["authorization"] == "Basic YW5uOmh1c2g="
    assert len(faulty.seen) == 2
    assert not any({"x-token", "cookie", "authorization"} & set(exchange.request) for exchange in other.seen)


def test_a_redirect_that_expires_is_asked_for_again(plymap, faulty, url):
    def expire(exchange):
        if exchange.path == "/link":
            exchange.answer(302, Location=f"/cloud.ply?ticket={exchange.number > 0}")
        elif exchange.number > 1 and exchange.path.endswith("False"):
            exchange.answer(403)

    faulty.fault = expire
    assert row(plymap, faulty.url + "/link", -1).values == LAST


@pytest.mark.parametrize("header", ["no colon", "A: b\rC: d", "Range: bytes=0-1", "A b: c"])
def test_a_bad_header_is_refused_before_any_request(plymap, faulty, url, header):
    assert "header" in plymap("info", url, "--header", header, status=2).stderr
    assert faulty.seen == []


def test_a_url_inside_a_file_is_not_followed(plymap, faulty, url):
    content = text_cloud(3).replace(b"element", f"comment TextureFile {url}\nelement".encode())
    mesh = faulty.put("mesh.ply", content)
    plymap("convert", mesh, "out.ply2")
    plymap("check", faulty.put("list", f"{url}\n".encode()), "--format-in", "ply", status=1)
    assert {exchange.path for exchange in faulty.seen} == {"/mesh.ply", "/list"}


def test_an_interrupt_ends_a_wait(plymap, faulty, url):
    faulty.fault = set_cut(-1, stalls=True)
    process = plymap.start("info", url)
    assert faulty.stalled.wait(30)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=20)
    assert process.returncode == -signal.SIGINT


def test_a_url_is_not_written_to(plymap, faulty, url):
    message = plymap("convert", url, f"{faulty.url}/out.ply?hush", status=2).stderr
    assert "cannot write to a URL" in message
    assert "hush" not in message


def test_a_list_of_urls_gets_the_headers_and_shows_no_secret(plymap, faulty, url, tmp_path, cache_dir):
    faulty.fault = lambda exchange: exchange.request.get("x-key") == "hush" or exchange.answer(403)
    other = faulty.put("other.ply", cloud(10))
    (tmp_path / "list").write_text(f"{url}?hush\n{other}?hush\n")
    commands = ["info", "--json"], ["stats"], ["index"], ["head", "--file-column", "from"]
    runs = [plymap(command, "@list", *rest, "--header", "X-Key: hush") for command, *rest in commands]
    runs += [plymap("info", "@list", status=1), plymap("cache", "list")]
    assert str(ROWS + 10).encode() in runs[0].stdout
    assert not any(b"hush" in done.stdout + done.stderr.encode() for done in runs)
    assert b"hush" not in cached_bytes(cache_dir)


def test_the_server_serves_a_url_until_it_changes(plymap, faulty, url):
    with plymap.start("serve", url + "?hush", "--port", "0", text=True) as process:
        try:
            address = re.search(r"http://\S+?(?=/?\s)", process.stdout.readline())[0]
            fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            assert b"hush" not in fetch(f"{address}/info").read()
            assert str(1 - ROWS).encode() in fetch(f"{address}/rows/vertex/-1").read()
            faulty.put("cloud.ply", cloud(ROWS, shift=1))
            with pytest.raises(urllib.error.HTTPError) as refusal:
                fetch(f"{address}/rows/vertex/-1")
            assert b"changed on the server" in refusal.value.read()
        finally:
            process.terminate()
