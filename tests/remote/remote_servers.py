"""Servers on loopback for the tests and benchmarks of URLs: nginx, moto, and one that misbehaves to order."""

import contextlib
import dataclasses
import hashlib
import http.server
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.parse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

NGINX = shutil.which("nginx", path=os.environ.get("PATH", "") + ":/usr/sbin")


def is_steering(name: str) -> bool:
    """Whether a variable could send a request elsewhere, or with other credentials."""
    return name.lower().endswith("_proxy") or name.startswith("AWS_") or name in ("SSL_CERT_FILE", "CURL_CA_BUNDLE")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def _running(command: list[str], port: int, **options: Any) -> Iterator[None]:
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)
    try:
        while True:
            assert process.poll() is None, f"{command[0]} did not start"
            with contextlib.suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.02)
        yield
    finally:
        process.terminate()
        process.wait()


@dataclasses.dataclass
class Nginx:
    """Serves `root` at `http` and `https`. Under /moved/ it redirects, and under /down/ it does so to plain HTTP."""

    root: Path
    http: str
    https: str
    certificate: Path
    log: Path

    def requests(self) -> list[tuple[int, int]]:
        """The connection and the body's size of each request since the last call."""
        # The one worker logs in order, so the others are there once this one is.
        with socket.create_connection(("127.0.0.1", int(self.http.rpartition(":")[2]))) as connection:
            connection.sendall(b"HEAD / HTTP/1.0\r\n\r\n")
            while connection.recv(4096):
                pass
        lines = [line.split() for line in self.log.read_text().splitlines()]
        self.log.write_text("")
        return [(int(number), int(size)) for method, number, size in lines if method == "GET"]


@contextlib.contextmanager
def nginx(root: Path, folder: Path) -> Iterator[Nginx]:
    assert NGINX, "nginx is not installed"
    plain, secure = free_port(), free_port()
    make_key = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    subject = "-days 2 -subj /CN=plymap-test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make_key.split(), *subject.split()], cwd=folder, check=True, capture_output=True)
    spools = "".join(f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            {spools} sendfile on; keepalive_requests 100000;
            log_format counts '$request_method $connection $body_bytes_sent'; access_log requests.log counts;
            server {{
                listen 127.0.0.1:{plain}; listen 127.0.0.1:{secure} ssl;
                ssl_certificate cert.pem; ssl_certificate_key key.pem; root "{root}";
                location /moved/ {{ rewrite ^/moved(.*) $1 redirect; }}
                location /down/ {{ rewrite ^/down(.*) http://127.0.0.1:{plain}$1 redirect; }}
            }}
        }}""")
    with _running([NGINX, "-p", str(folder), "-c", "nginx.conf", "-e", "errors.log"], secure):
        urls = f"http://127.0.0.1:{plain}", f"https://127.0.0.1:{secure}"
        yield Nginx(root, *urls, folder / "cert.pem", folder / "requests.log")


@dataclasses.dataclass
class S3:
    """Has the bucket "survey", and checks every signature."""

    endpoint: str
    access_key: str
    secret_key: str
    client: Any

    def variables(self) -> dict[str, str]:
        keys = {"AWS_ACCESS_KEY_ID": self.access_key, "AWS_SECRET_ACCESS_KEY": self.secret_key}
        return keys | {"AWS_ENDPOINT_URL": self.endpoint}

    def put(self, key: str, content: bytes) -> str:
        self.client.put_object(Bucket="survey", Key=key, Body=content)
        return f"s3://survey/{key}"


@contextlib.contextmanager
def moto() -> Iterator[S3]:
    import boto3
    from botocore.config import Config

    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"

    def client(service: str, access_key: str, secret_key: str) -> Any:
        session = boto3.Session(access_key, secret_key, region_name="us-east-1")
        return session.client(service, endpoint_url=endpoint, config=Config(proxies={}), verify=False)

    # Only the three requests that make the user go unchecked.
    variables = {name: value for name, value in os.environ.items() if not is_steering(name)}
    variables["INITIAL_NO_AUTH_ACTION_COUNT"] = "3"
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with _running(command, port, env=variables, stderr=subprocess.DEVNULL):
        iam = client("iam", "none", "none")
        iam.create_user(UserName="reader")
        policy = '{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": "*", "Resource": "*"}]}'
        iam.put_user_policy(UserName="reader", PolicyName="all", PolicyDocument=policy)
        made = iam.create_access_key(UserName="reader")["AccessKey"]
        keys = made["AccessKeyId"], made["SecretAccessKey"]
        s3 = S3(endpoint, *keys, client("s3", *keys))
        s3.client.create_bucket(Bucket="survey")
        yield s3


@dataclasses.dataclass
class Exchange:
    """A request, and the reply that a good server would give. A fault changes that."""

    number: int
    path: str
    request: dict[str, str]
    content: bytes
    status: int
    headers: dict[str, str]
    body: bytes
    cut: int | None = None  # the connection ends after so many bytes of the body, or with -1 before the head
    stalls: bool = False  # at the cut, it falls silent instead

    def answer(self, status: int, body: bytes = b"", **headers: str) -> None:
        self.status, self.body = status, body
        self.headers = {name.replace("_", "-"): value for name, value in headers.items()}

    def ignore_range(self) -> None:
        self.status, self.body = 200, self.content
        self.headers.pop("Content-Range", None)


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "Faulty"

    def log_message(self, *arguments: object) -> None:
        pass

    def _prepare(self) -> Exchange:
        content, etag = self.server.files.get(urllib.parse.unquote(self.path.partition("?")[0]), (b"", ""))
        request = {name.lower(): value for name, value in self.headers.items()}
        with self.server.lock:
            exchange = Exchange(len(self.server.seen), self.path, request, content, 200, {"ETag": etag}, content)
            self.server.seen.append(exchange)
        if not etag:
            exchange.answer(404)
        elif wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", request.get("range", "")):
            first, last = int(wanted[1]), min(int(wanted[2]), len(content) - 1)
            exchange.status, exchange.body = 206 if first <= last else 416, content[first : last + 1]
            exchange.headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return exchange

    def do_GET(self) -> None:
        exchange = self._prepare()
        self.server.fault(exchange)
        time.sleep(self.server.latency)
        if exchange.cut != -1:
            self.send_response(exchange.status)
            for name, value in ({"Content-Length": str(len(exchange.body))} | exchange.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(exchange.body[: exchange.cut])
        if exchange.stalls:
            self.server.stalled.set()
            self.server.ended.wait()
        self.close_connection = exchange.cut is not None


class Faulty(http.server.ThreadingHTTPServer):
    """Serves bytes from memory. It ignores If-Match, so that the client has to compare versions itself."""

    request_queue_size = 128

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files: dict[str, tuple[Any, str]] = {}  # bytes or a mapping, and an ETag, by path
        self.seen: list[Exchange] = []
        self.fault: Callable[[Exchange], object] = lambda exchange: None
        self.latency = 0.0
        self.lock, self.stalled, self.ended = threading.Lock(), threading.Event(), threading.Event()

    def put(self, name: str, content: bytes) -> str:
        self.files[f"/{name}"] = content, f'"{hashlib.sha1(content).hexdigest()}"'
        return f"{self.url}/{name}"

    def handle_error(self, *arguments: Any) -> None:
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(*arguments)


@contextlib.contextmanager
def faulty() -> Iterator[Faulty]:
    with Faulty() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()
