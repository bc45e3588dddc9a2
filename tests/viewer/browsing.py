"""Drives the page in a browser, and finds things in its pixels."""

import io
import math
import re
from collections.abc import Callable

import numpy as np
from PIL import Image
from playwright.sync_api import expect

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)

GROUND, RED, GREEN, BLUE, WHITE = (14, 17, 23), (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
MIDDLE = (594, 200)  # of the room that the panel leaves
# The address of an unlit view straight down on the origin.
FROM_ABOVE = "shade=0&up=Y&camera=0,0,4,0,0,0"


def spot(x: float, y: float) -> tuple[int, int]:
    """The pixel where that view shows a point whose z is 0."""
    scale = MIDDLE[1] / math.tan(math.pi / 8) / 4
    return round(MIDDLE[0] + x * scale), round(MIDDLE[1] - y * scale)


def where(pixels, color):
    """The row and column of each pixel of a colour."""
    return np.argwhere(np.abs(pixels - color).max(axis=2) <= 2)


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

    def go(self, at: str) -> None:
        """Changes what follows the # of the address, which starts the page again."""
        with self.page.expect_event("load"):
            self.page.evaluate("(at) => { location.hash = at }", at)
        self.settle()

    def color_at(self, x: float, y: float) -> tuple[int, ...]:
        return tuple(self.pixels()[spot(x, y)[::-1]])

    def numbers(self) -> list[int]:
        """Those of the status line, which tells how much is on screen."""
        self.settle()
        return [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", self.text("#status"))]

    def filter(self, expression: str) -> None:
        self.page.fill("#filter", expression)
        with self.page.expect_response("**/count?*"):
            self.page.press("#filter", "Enter")


Open = Callable[..., Viewer]
