"""Opens the page of `plymap view` in headless Chromium."""

import io
import os
import shutil

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from server.serving import serve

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
PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="package")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "these tests need chromium on PATH, or its path in $CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


class Viewer:
    """A page with its server, and all that the page has asked for."""

    def __init__(self, page, server):
        self.page, self.server = page, server
        self.requests, self.errors = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))

    def settle(self):
        """Waits until the page has drawn all that it wants to."""
        self.page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        expect(self.page.locator("#stage")).to_have_attribute("aria-busy", "false")

    def pixels(self):
        """The stage, without what floats over it."""
        shot = self.page.screenshot(style="body > :not(#stage) { visibility: hidden }")
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")).astype(int)

    def text(self, selector):
        return self.page.locator(selector).text_content()

    def picked(self):
        expect(self.page.locator("#picked")).to_be_visible()
        names, values = (self.page.locator(f"#picked {tag}").all_text_contents() for tag in ("dt", "dd"))
        return dict(zip(names, values, strict=True))


@pytest.fixture
def view(serve, browser):
    """Opens a file's page. At the end, it must have had no error and asked no other server."""
    viewers = []

    def start(*arguments, wait=True):
        server = serve(*arguments, "--no-browser", command="view")
        viewers.append(Viewer(browser.new_page(viewport={"width": 900, "height": 400}), server))
        if wait:
            viewers[-1].page.goto(server.url)
            viewers[-1].settle()
        return viewers[-1]

    yield start
    for viewer in viewers:
        viewer.page.close()
        assert viewer.errors == []
        assert [url for url in viewer.requests if not url.removeprefix("blob:").startswith(viewer.server.url)] == []
