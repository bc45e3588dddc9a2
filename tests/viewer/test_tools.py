"""Measuring, selecting, downloading, the table, the address, and the page where it has little to work with."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import expect
from server.scenes import CORNERS, POSITION, terrain, write_mesh, write_ply
from server.serving import RGB, XYZ, random_rows, write_ply2
from viewer.browsing import FROM_ABOVE, GROUND, Open, Viewer, spot


def cells(viewer: Viewer, column: int) -> Any:
    return viewer.page.locator(f"#table-body tr > :nth-child({column + 1})")


def test_a_measured_distance_is_the_stored_one(view: Open, tmp_path: Path) -> None:
    corners = [(6e6 - 0.987654, -1.0, 0.0), (6e6 + 0.912345, 0.9, 0.012345), (6e6 - 1, 1.0, 0.0)]
    vertex = (POSITION.replace("float", "double"), [" ".join(map(repr, corner)) for corner in corners])
    source = write_ply(tmp_path / "a.ply", vertex=vertex, face=(CORNERS, ["3 0 1 2"]))
    viewer = view(source, at="up=Y&camera=6e6,0,4,6e6,0,0")
    page = viewer.page
    page.click("#measure")
    page.mouse.click(*spot(-0.9, -0.7))
    expect(page.locator("#measured-hint")).to_contain_text("second")
    page.mouse.click(*spot(0.3, 0.6))
    lengths = [math.dist(corners[0], corners[1]), *np.subtract(corners[1], corners[0])]
    expect(page.locator("#measured dd")).to_have_text([f"{length:.7g}" for length in lengths])
    expect(page).to_have_url(re.compile("measure=0,1"))


def test_a_selection_is_drawn_listed_downloaded_and_kept_in_the_address(
    view: Open, plymap: Any, tmp_path: Path
) -> None:
    vertices, triangles = terrain(21)
    source = write_mesh(tmp_path / "a.ply", (vertices * 2 - [1, 1, 0]).astype(np.float32), triangles)
    viewer = view(source, at=FROM_ABOVE)
    page = viewer.page
    viewer.filter("y >")
    expect(page.locator("#filter-error")).to_contain_text("^")
    viewer.errors = [error for error in viewer.errors if "400" not in error]
    viewer.filter("y > -0.05")
    page.check("#clip")
    page.get_by_label("Least x", exact=True).fill("0.05")
    for draw in "Surface", "Points":
        page.select_option("#draw", label=draw)
        viewer.settle()
        drawn = np.argwhere((viewer.pixels() != GROUND).any(axis=2))[:, ::-1]
        assert np.abs(drawn.min(axis=0) - spot(0.075, 1)).max() < 9 and np.abs(drawn.max(axis=0) - spot(1, 0)).max() < 5

    with page.expect_download() as download:
        page.click("#download")
    plymap("query", source, "--where", "y > -0.05", "--box", "0.05,-1,0,1,1,0", "-o", "wanted.ply")
    assert download.value.suggested_filename == "a-selection.ply"
    assert download.value.path().read_bytes() == (tmp_path / "wanted.ply").read_bytes()

    page.select_option("#up", "-X")
    page.locator("#stage canvas").press("Shift+ArrowLeft")
    page.click("#show-table")
    expect(page.locator("#table-count")).to_have_text("110 of 441 rows")
    expect(page).to_have_url(re.compile("table=1"))
    viewer.settle()
    before = viewer.pixels()
    page.reload()
    viewer.settle()
    assert (before != GROUND).any() and (viewer.pixels() != before).any(axis=2).sum() < 20
    expect(page.locator("#table-count")).to_have_text("110 of 441 rows")


def test_the_table_scrolls_through_billions_of_rows(view: Open, tmp_path: Path) -> None:
    source = tmp_path / "a.ply2"
    with source.open("wb") as file:  # all but the last row is a hole
        file.write(b"ply\nformat binary_little_endian 2.0\nelement byte 5000000000\nproperty nat8 value\nend_header\n")
        file.seek(4_999_999_999, 1)
        file.write(b"\x07")
    viewer = view(source)
    expect(viewer.page.locator("#table-count")).to_have_text("5,000,000,000 rows")
    viewer.page.locator("#table-rows").press("End")
    expect(cells(viewer, 1).last).to_have_text("7")
    viewer.page.fill("#table-go", "4321000000")
    viewer.page.press("#table-go", "Enter")
    expect(cells(viewer, 0).first).to_have_text("4321000000")
    viewer.page.mouse.move(600, 200)
    viewer.page.mouse.wheel(0, 3 * 26)
    expect(cells(viewer, 0).first).to_have_text("4321000003")


def test_a_corpus_is_a_table_with_a_filter_and_a_choice_of_elements(view: Open, tmp_path: Path) -> None:
    texts = [f"<b>{i}</b> {'needle' if i % 5000 == 0 else 'hay'}".encode() for i in range(40_000)]
    header = "ply\nformat binary_little_endian 2.0\ntype corpus\nelement document 40000\nproperty string:nat8 text\n"
    header += "element note 1\nproperty nat8 level\nend_header\n"
    (tmp_path / "a.ply2").write_bytes(header.encode() + b"".join(bytes([len(text)]) + text for text in texts) + b"\x09")
    viewer = view("a.ply2")
    viewer.filter('text contains "needle"')
    expect(cells(viewer, 1)).to_have_text([text.decode() for text in texts[::5000]])
    expect(viewer.page.locator("#table-count")).to_have_text("8 of 40,000 rows")
    for key in "ArrowDown", "ArrowDown":
        viewer.page.locator("#table-rows").press(key)
    viewer.page.locator("#table-rows").press("Enter")
    assert viewer.picked() == {"text": "<b>5000</b> needle"} and viewer.page.locator("b").count() == 0
    viewer.page.select_option("#element", "1")
    expect(cells(viewer, 1)).to_have_text(["9"])


def test_without_webgl_the_page_says_so_and_has_the_table(view: Open, tmp_path: Path) -> None:
    viewer = view(write_ply2(tmp_path / "a.ply2", "vertex", np.array([(1, 2, 3)], XYZ)), wait=False)
    viewer.page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    viewer.page.goto(viewer.server.url)
    expect(viewer.page.locator("#notices")).to_contain_text("no WebGL")
    expect(viewer.page.locator("#table-body td")).to_have_text(["1", "2", "3"])


def test_degrees_are_drawn_as_metres_on_a_phone_whose_controls_have_labels(view: Open, tmp_path: Path) -> None:
    rows = random_rows(5000, [*XYZ, *RGB])
    rows["x"], rows["y"], rows["z"] = 8.5 + rows["x"] / 100, 47.4 + rows["y"] / 100, 400 + 30 * rows["z"]
    viewer = view(write_ply2(tmp_path / "a.ply2", "vertex", rows), size=(360, 640))
    page = viewer.page
    expect(page.locator("#notices")).to_contain_text("longitude and latitude")
    height, width = np.ptp(np.argwhere((viewer.pixels() != GROUND).any(axis=2)), axis=0)
    assert width > 250 > height > 100
    assert not any("splats" in url for url in viewer.requests)
    assert page.locator("#panel").bounding_box()["height"] < 80
    unnamed = "(all) => all.filter((c) => !c.ariaLabel && !c.labels.length && !c.matches('button:not(:empty)')).length"
    assert page.locator("input, select, button").evaluate_all(unnamed) == 0
