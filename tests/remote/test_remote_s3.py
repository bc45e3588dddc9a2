"""S3, on a server that checks signatures."""

import urllib.parse

import pytest
from remote_files import cached_bytes, cloud, row

ROWS = 50_000
LAST = [ROWS - 1, ROWS - 1, 1 - ROWS]


@pytest.fixture(scope="module")
def url(moto):
    return moto.put("single/cloud.ply", cloud(ROWS))


@pytest.fixture
def no_keys(s3, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")


def test_requests_are_signed_and_no_key_is_kept(plymap, s3, url, cache_dir):
    assert row(plymap, url, -1, "--header", "X-Amz-Request-Payer:  requester").values == LAST
    assert url in plymap.text("cache", "list")
    assert not any(key.encode() in cached_bytes(cache_dir) for key in (s3.access_key, s3.secret_key))


def test_a_key_may_hold_odd_characters(plymap, s3):
    assert row(plymap, s3.put("odd/a b~é.ply", cloud(5)), 4).values == [4, 4, -4]


def test_a_key_is_sent_as_it_is(plymap, faulty):
    plymap("info", "s3://survey/a/../b+%41#c", status=1)
    assert faulty.seen[0].path == "/survey/a/../b%2B%2541%23c"


def test_a_wrong_secret_and_a_missing_object_are_told_apart(plymap, s3, url, monkeypatch):
    assert "s3://survey/gone.ply: " in plymap("info", "s3://survey/gone.ply", status=1).stderr
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    assert f"{url}: the server answers 403 Forbidden (SignatureDoesNotMatch)" in plymap("info", url, status=1).stderr


def test_a_new_version_is_read_anew(plymap, s3):
    assert row(plymap, s3.put("edited.ply", cloud(ROWS)), -1).values[1] == ROWS - 1
    assert row(plymap, s3.put("edited.ply", cloud(ROWS, shift=1)), -1).values[1] == ROWS


def test_keys_come_from_the_profile_files(plymap, s3, no_keys, url, tmp_path, monkeypatch):
    keys = f"aws_access_key_id = {s3.access_key}\naws_secret_access_key={s3.secret_key}\n"
    (tmp_path / "credentials").write_text(f"[default]\n{keys}\n[other]\n{keys.replace('key=', 'key=x')}")
    (tmp_path / "config").write_text(f"[profile team]\r\n{keys}\n[profile login]\nsso_session = team\n")
    plymap("info", url)
    for profile, status, words in ("team", 0, ""), ("other", 1, "403"), ("gone", 2, '"gone"'), ("login", 1, "sso_"):
        monkeypatch.setenv("AWS_PROFILE", profile)
        assert words in plymap("info", url, status=status).stderr


def test_without_keys_a_request_is_anonymous(plymap, faulty, monkeypatch):
    faulty.put("open/cloud.ply", cloud(ROWS))
    assert row(plymap, "s3://open/cloud.ply", -1).values == LAST
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "key")
    assert "but not both" in plymap("info", "s3://open/cloud.ply", status=2).stderr
    monkeypatch.setenv("AWS_NO_SIGN_REQUEST", "YES")
    faulty.fault = lambda exchange: exchange.answer(403)
    assert "was anonymous" in plymap("info", "s3://open/cloud.ply", status=1).stderr
    assert {exchange.path for exchange in faulty.seen} == {"/open/cloud.ply"}
    assert not any("authorization" in exchange.request for exchange in faulty.seen)


def test_a_bucket_in_another_region_is_signed_for_there(plymap, faulty, monkeypatch):
    def insist(exchange):
        if "/eu-north-1/s3/" not in exchange.request["authorization"]:
            exchange.answer(301, x_amz_bucket_region="eu-north-1")

    for name in "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN":
        monkeypatch.setenv(name, name.lower())
    faulty.put("far/cloud.ply", cloud(ROWS))
    faulty.fault = insist
    assert row(plymap, "s3://far/cloud.ply", -1).values == LAST
    assert [exchange.status for exchange in faulty.seen].count(301) == 1
    assert faulty.seen[-1].request["x-amz-security-token"] == "aws_session_token"
    assert ";x-amz-security-token," in faulty.seen[-1].request["authorization"]


def test_a_prefix_is_a_dataset_that_follows_its_members(plymap, s3):
    for name, shift in ("a b.ply", 0), ("c.ply", 10_000), ("deeper/d.ply", 20_000):
        s3.put(f"set/{name}", cloud(100, shift))
    assert plymap.text("query", "s3://survey/set/*.ply", "--where", "y >= 10050", "--count").split() == ["50"]
    s3.put("set/c.ply", cloud(100, shift=10_010))
    assert plymap.text("query", "s3://survey/set/*.ply", "--where", "y >= 10050", "--count").split() == ["60"]


def listing(key, token):
    more = f"<IsTruncated>true</IsTruncated><NextContinuationToken>{token}</NextContinuationToken>" if token else ""
    return f"<ListBucketResult><Contents><Key>{key}</Key><Size>1</Size></Contents>{more}</ListBucketResult>".encode()


def test_every_page_of_a_listing_is_read(plymap, faulty):
    tokens = {"": "a/=", "a/=": "b", "b": None}

    def list_page(exchange):
        if "list-type=2" in exchange.path:
            token = urllib.parse.parse_qs(exchange.path.partition("?")[2]).get("continuation-token", [""])[0]
            exchange.answer(200, listing(f"t/{list(tokens).index(token)}.ply", tokens[token]))

    for number in range(3):
        faulty.put(f"open/t/{number}.ply", cloud(5))
    faulty.fault = list_page
    assert plymap.text("query", "s3://open/t/", "--count").split() == ["15"]
    tokens["b"] = "a/="
    assert "in a circle" in plymap("info", "s3://open/t/", status=1).stderr
