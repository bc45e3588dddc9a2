"""The servers that tests of URLs talk to, and an environment in which no request can leave this machine."""

import os

import pytest
import remote_servers


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, tmp_path, faulty):
    for name in filter(remote_servers.is_steering, list(os.environ)):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_ENDPOINT_URL", faulty.url)
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))


@pytest.fixture
def faulty():
    with remote_servers.faulty() as server:
        yield server


@pytest.fixture(scope="session")
def nginx(tmp_path_factory):
    if not remote_servers.NGINX:
        pytest.skip("nginx is not installed")
    with remote_servers.nginx(tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("nginx")) as server:
        yield server


@pytest.fixture(scope="session")
def moto():
    pytest.importorskip("moto")
    with remote_servers.moto() as server:
        yield server


@pytest.fixture
def s3(moto, only_loopback, monkeypatch):
    for name, value in moto.variables().items():
        monkeypatch.setenv(name, value)
    return moto
