"""How long the page takes to its first picture, and what a large mesh costs the server."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path

import inputs
from harness import PLYMAP, ROOT, Report, Timing, clear_cache, output, private_bytes, require, warn_once
from jobs.spatial import fetch, serving
from playwright.sync_api import Browser, sync_playwright

sys.path.append(str(ROOT / "tests" / "remote"))
from remote_servers import nginx

FEW_POINTS, MANY_POINTS = 1_000_000, inputs.CLOUD_POINTS
RUNS = min(5, int(os.environ.get("PLYMAP_BENCH_RUNS", "5")))
# WebGL is drawn in software, so the window is small.
FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking"]
HAS_POINTS = "() => /^Showing [1-9]/.test(document.getElementById('status').textContent)"

os.environ["no_proxy"] = "127.0.0.1"


def ordered_cloud(count: int) -> Path:
    source = inputs.cloud(count)
    path = source.with_name(f"ordered-{source.name}")
    output(PLYMAP, "convert", source, path, "--spatial-order")
    return path


def first_picture(browser: Browser, url: str) -> tuple[float, list[tuple[str, dict[str, str]]]]:
    """The seconds from starting `plymap view` until points are on screen, and the requests up to the first of those."""
    clear_cache()
    page = browser.new_page(viewport={"width": 640, "height": 400})
    asked: list[tuple[str, dict[str, str]]] = []
    page.on("request", lambda request: asked.append((request.url, request.headers)))
    start = time.perf_counter()
    with subprocess.Popen([PLYMAP, "view", url, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            address = server.stdout.readline().strip()
            page.goto(address, wait_until="commit")
            page.locator("#status").wait_for(state="attached")
            while not page.evaluate(HAS_POINTS):
                require(not page.text_content("#error-text"), "the page")
                time.sleep(0.005)
            seconds = time.perf_counter() - start
        finally:
            page.close()
            server.terminate()
    routes = [(route[len(address) - 1 :], headers) for route, headers in asked if route.startswith(address)]
    return seconds, routes[: 1 + next(i for i, (route, _) in enumerate(routes) if "octree.bin" in route)]


def replay(url: str, routes: list[tuple[str, dict[str, str]]]) -> float:
    """The server's share: the same requests, without the browser's start and its drawing."""
    clear_cache()
    start = time.perf_counter()
    with serving(url) as (port, _):
        connection = HTTPConnection("127.0.0.1", port)
        for route, headers in routes:
            connection.request("GET", route, headers={"Range": headers["range"]} if "range" in headers else {})
            response = connection.getresponse()
            require(response.read() and response.status in (200, 206), route)
        return time.perf_counter() - start


def job_first_picture(report: Report) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        warn_once("the first picture is not timed, since chromium is not installed")
        return
    paths = ordered_cloud(MANY_POINTS), ordered_cloud(FEW_POINTS)
    time.sleep(2)  # a file that was written within this second takes a wait and one more request
    whole: tuple[list[float], list[float]] = [], []
    share: tuple[list[float], list[float]] = [], []
    fetched = [0, 0]
    with (
        tempfile.TemporaryDirectory() as folder,
        nginx(paths[0].parent, Path(folder)) as web,
        sync_playwright() as tool,
    ):
        browser = tool.chromium.launch(executable_path=chromium, args=FLAGS)
        for _ in range(1 + RUNS):
            for i, path in enumerate(paths):
                seconds, routes = first_picture(browser, f"{web.http}/{path.name}")
                whole[i].append(seconds)
                web.requests()
                share[i].append(replay(f"{web.http}/{path.name}", routes))
                fetched[i] = sum(size for _, size in web.requests())
    job = "first picture of 100 million ordered points at a URL"
    for name, times, target in (job, whole, 2), ("the same, the server's share", share, None):
        many, few = (Timing(each[1:]) for each in times)
        report.within(name, "1 million points", many, few, target)
    report.amount("the same, fetched", fetched[0] / 1e6, "MB")
    report.amount("the same, fetched beside 1 million points", fetched[0] / fetched[1], "times as much", 2)


def job_mesh(report: Report) -> None:
    path, triangles = inputs.mesh(), 2 * (inputs.SIDE - 1) ** 2
    clear_cache()
    with serving(path) as (port, pid):
        connection = HTTPConnection("127.0.0.1", port)
        start = time.perf_counter()
        patches = json.loads(fetch(connection, "/page/mesh/patches"))
        middle = time.perf_counter()
        size = sum(len(fetch(connection, f"/page/mesh/{i}")) for i in range(len(patches)))
        end = time.perf_counter()
        heap = private_bytes(pid)
    require(size == 60 * triangles, "the patches' triangles")
    report.amount("sorting 4.5 million triangles into patches", triangles / (middle - start) / 1e6, "million a second")
    report.amount("serving them to the page", triangles / (end - middle) / 1e6, "million a second")
    report.amount("the same, heap", heap / 1e6, "MB")
