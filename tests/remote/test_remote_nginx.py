"""URLs on a real web server: the answers are those from disk, and cost what is asked for."""

import bz2
import gzip
import json
import random
import resource

import pytest
from remote_files import cached_bytes, cloud, mesh, publish, row, text_cloud

ROWS = 1_000_000


@pytest.fixture(scope="module")
def url(nginx):
    return publish(nginx, "cloud.ply", cloud(ROWS))


@pytest.fixture
def cost(nginx):
    """Gives the requests and bytes since the last call."""

    def measure():
        requests = nginx.requests()
        return len(requests), sum(size for _, size in requests)

    measure()
    return measure


def test_info_takes_the_start_of_the_file(plymap, url, cost):
    info = json.loads(plymap.text("info", url, "--json"))
    assert info["elements"][0]["shape"] == [ROWS]
    requests, size = cost()
    assert requests <= 2
    assert size <= 128 << 10


def test_one_row_costs_its_block_and_a_second_process_has_it(plymap, url, cost):
    assert row(plymap, url, 765_432).values == [765_432, 765_432, -765_432]
    requests, size = cost()
    assert requests <= 3
    assert size <= 128 << 10
    assert row(plymap, url, 765_432).values == [765_432, 765_432, -765_432]
    assert cost()[0] == 1


def test_scattered_rows_share_connections_and_near_ones_a_request(plymap, nginx, url, tmp_path):
    rows = random.Random(1).sample(range(ROWS), 200)
    (tmp_path / "rows").write_text("\n".join(map(str, rows)))
    nginx.requests()
    lines = plymap.text("get", url, "vertex", "--rows-from", "rows", "--format", "csv").splitlines()[1:]
    assert [float(line.split(",")[0]) for line in lines] == rows
    requests = nginx.requests()
    assert sum(size for _, size in requests) <= len(rows) * 32_000
    assert 1 < len({connection for connection, _ in requests}) <= 32 < len(requests) < len(rows) * 0.9


def test_a_scan_fetches_each_byte_once_and_its_results_are_kept(plymap, nginx, url, cost):
    assert plymap.text("query", url, "--where", "x >= 10", "--count").split() == [str(ROWS - 10)]
    requests, size = cost()
    assert requests <= 40
    assert size <= (nginx.root / "cloud.ply").stat().st_size + (64 << 10)
    stats = plymap.text("stats", url)
    assert stats == plymap.text("stats", nginx.root / "cloud.ply")
    assert url in plymap.text("cache", "list")


def test_statistics_outlive_the_bytes(plymap, url, cost, cache_dir):
    stats = plymap.text("stats", url)
    (source,) = cache_dir.glob("*-source.sparse")
    source.unlink()
    cost()
    assert plymap.text("stats", url) == stats
    assert cost()[1] <= 128 << 10


def test_a_scan_needs_no_room_in_the_cache(plymap, url, cache_dir):
    arguments = "--where", "x >= 10", "--count", "--max-cache-bytes", "1M"
    assert plymap.text("query", url, *arguments).split() == [str(ROWS - 10)]
    assert sum(path.stat().st_blocks * 512 for path in cache_dir.iterdir()) <= 1 << 20


def test_first_faces_cost_neither_the_vertices_nor_the_other_faces(plymap, nginx, cost):
    url = publish(nginx, "mesh.ply", mesh(400_000))
    assert plymap.text("get", url, "face", "1", "--format", "jsonl") == '{"vertex_indices":[0,1,2,3]}\n'
    assert cost()[1] <= 256 << 10
    last = plymap.text("get", nginx.root / "mesh.ply", "face", "-1")
    assert plymap.text("get", url, "face", "-1") == last
    assert cost()[1] <= 400_000 * 15 + (64 << 10)


@pytest.mark.parametrize("limit", ["1G", "1"])
def test_with_their_index_cached_any_faces_cost_only_their_blocks(plymap, nginx, cost, cache_dir, limit):
    url = publish(nginx, "indexed.ply", mesh(200_000))
    plymap("get", url, "face", "-1")
    for index in "150000:150003", "::-33333", "-1":
        for source in cache_dir.glob("*-source.sparse"):
            source.unlink()
        cost()
        faces = plymap.text("get", url, "face", index, "--max-cache-bytes", limit)
        assert cost()[1] <= 256 << 10
        assert faces == plymap.text("get", nginx.root / "indexed.ply", "face", index)


KINDS = {
    "text.ply": lambda: text_cloud(250_000),
    "text.ply.gz": lambda: gzip.compress(text_cloud(250_000), 1),
    "binary.ply.gz": lambda: gzip.compress(cloud(250_000), 1),
    "binary.ply.bz2": lambda: bz2.compress(cloud(30_000), 1),
    "table.csv": lambda: b"x,y,z\n" + text_cloud(30_000).partition(b"end_header\n")[2].replace(b" ", b","),
    "short.ply": lambda: cloud(30_000)[:-5],
    "long.ply": lambda: cloud(30_000) + bytes(24),
    "blank line.ply": lambda: cloud(30_000, 0.3).replace(b"end_header\n", b"end_header\n\n"),
    "empty.ply": lambda: b"",
}


@pytest.mark.parametrize("name", KINDS)
def test_answers_are_those_from_disk(plymap, nginx, name):
    url, path = publish(nginx, name, KINDS[name]()), str(nginx.root / name)
    element = "row" if name == "table.csv" else "vertex"
    for command, *rest in ["head"], ["get", element, "20000:20003"], ["get", element, "-1", "--partial"], ["check"]:
        local, remote = (plymap.start(command, source, *rest, text=True) for source in (path, url))
        assert [text.replace(url, path) for text in remote.communicate()] == list(local.communicate())
        assert remote.returncode == local.returncode


def test_the_start_of_a_text_file_costs_its_start(plymap, nginx, cost):
    content = text_cloud(600_000)
    assert row(plymap, publish(nginx, "large.ply", content), 5).values == [5, 5, -5]
    assert cost()[1] <= len(content) / 4


def test_a_new_version_takes_the_place_of_the_old(plymap, nginx):
    old = cloud(50_000)
    url = publish(nginx, "edited.ply", old)
    assert row(plymap, url, 49_999).values[2] == -49_999
    publish(nginx, "edited.ply", old[:-4] + bytes(4), age=50)
    assert row(plymap, url, 49_999).values[2] == 0
    assert plymap.text("cache", "list").count(url) == 1


def test_a_certificate_is_verified(plymap, nginx, url, monkeypatch):
    secure = f"{nginx.https}/cloud.ply"
    refused = plymap("info", secure, status=1).stderr
    assert f"{secure}: the server's certificate is not trusted" in refused
    assert "attempts" not in refused
    monkeypatch.setenv("SSL_CERT_FILE", str(nginx.certificate))
    assert row(plymap, secure, -1).values[0] == ROWS - 1
    assert "not trusted" in plymap("info", secure.replace("127.0.0.1", "localhost"), status=1).stderr


def test_a_redirect_is_followed_once_but_not_down_from_https(plymap, nginx, url, cost, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(nginx.certificate))
    assert row(plymap, f"{nginx.https}/moved/cloud.ply", -1).values[0] == ROWS - 1
    assert cost()[0] == 3
    assert "from HTTPS down to HTTP" in plymap("info", f"{nginx.https}/down/cloud.ply", status=1).stderr
    assert cost()[0] == 1


def test_secrets_are_in_no_message_and_no_cache_file(plymap, url, cost, cache_dir):
    secret = url.replace("://", "://ann:hush1@") + "?X-Amz-Signature=hush2#hush3"
    header = "--header", "Authorization: Bearer hush4"
    runs = [plymap(command, secret, *header) for command in ("info", "stats", "index")]
    runs += [plymap("info", secret.replace("cloud", "gone"), *header, status=1), plymap("cache", "list")]
    runs += [plymap("get", secret, "nothing", status=2), plymap("info", "http://ann:hush/5@127.0.0.1/", status=2)]
    runs += [plymap("info", url, "--header", "hush6", status=2), plymap("info", "s3://key:hush7@bucket/a", status=2)]
    assert not any(b"hush" in done.stdout + done.stderr.encode() for done in runs)
    assert url.encode() in cached_bytes(cache_dir)
    assert b"hush" not in cached_bytes(cache_dir)
    cost()
    row(plymap, url + "?X-Amz-Signature=other", -1)
    assert cost()[0] == 1


def test_few_descriptors_are_enough(plymap, url):
    def lower_limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32))

    lines = plymap.text("get", url, "vertex", "::20000", "--format", "csv", preexec_fn=lower_limit).splitlines()
    assert len(lines) == 51


def test_a_local_read_does_not_load_libcurl(plymap, nginx, url, monkeypatch):
    monkeypatch.setenv("LD_DEBUG", "files")
    assert "libcurl" not in plymap("info", nginx.root / "cloud.ply").stderr
    assert "libcurl" in plymap("info", url).stderr
