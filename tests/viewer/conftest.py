"""Opens the page of `plymap view` in headless Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright
from server.serving import serve
from viewer.browsing import Viewer

__all__ = ["serve"]

# WebGL is drawn in software, and the browser asks nothing of the network by itself.
FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="package")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "these tests need chromium on PATH, or its path in $CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def view(serve, browser):
    """Opens a file's page. At the end, it must have had no error and asked no other server."""
    viewers = []

    def start(*arguments, wait=True, at="", size=(900, 400)):
        server = serve(*arguments, "--no-browser", command="view")
        viewers.append(Viewer(browser.new_page(viewport={"width": size[0], "height": size[1]}), server))
        if wait:
            viewers[-1].page.goto(f"{server.url}#{at}")
            viewers[-1].settle()
        return viewers[-1]

    yield start
    for viewer in viewers:
        viewer.page.close()
        assert viewer.errors == []
        assert [url for url in viewer.requests if not url.removeprefix("blob:").startswith(viewer.server.url)] == []
