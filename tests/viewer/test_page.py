"""What the page draws of clouds and images, and what its controls do."""

import os
import re

import numpy as np
from playwright.sync_api import expect
from server.serving import RGB, XYZ, random_rows, write_ply2
from viewer.browsing import BLUE, GREEN, GROUND, MIDDLE, RED, where


def plate(side):
    """A square on the ground, far from the origin: red where x is low, and green where it is high."""
    rows = random_rows(side * side, [*XYZ, *RGB, ("time", "<f8"), ("id", "<i8")])
    across = (np.arange(side * side) % side + rows["x"]) / side
    rows["x"], rows["y"], rows["z"] = across + 6e6, (np.arange(side * side) // side + rows["y"]) / side - 4e6, 0
    rows["red"], rows["green"], rows["blue"] = 255 * (across < 0.5), 255 * (across >= 0.5), 0
    rows["time"] = 1.7e9 + rows["x"] - 6e6
    rows["id"] = 2**62 + np.arange(side * side)
    return rows


def assert_halves(pixels, left, right):
    lefts, rights = where(pixels, left), where(pixels, right)
    assert len(lefts) > 5000 and len(rights) > 5000
    assert lefts[:, 1].mean() < MIDDLE[0] - 30 and rights[:, 1].mean() > MIDDLE[0] + 30
    assert len(lefts) + len(rights) + len(where(pixels, GROUND)) == pixels[..., 0].size


def test_a_cloud_is_drawn_and_finer_nodes_arrive_on_zoom(view, tmp_path):
    patch = plate(560)
    for axis, middle in {"x": 6e6 + 0.5, "y": -4e6 + 0.5}.items():
        patch[axis] = middle + (patch[axis] - middle) / 25
    viewer = view(write_ply2(tmp_path / "plate.ply2", "vertex", np.concatenate([plate(150), patch])))
    viewer.page.uncheck("#shade")
    points, level = viewer.numbers()
    assert 0 < points < len(patch) / 4
    assert_halves(viewer.pixels(), RED, GREEN)
    asked = len(viewer.requests)
    viewer.page.mouse.move(*MIDDLE)
    viewer.page.mouse.wheel(0, -3200)
    expect(viewer.page.locator("#status")).not_to_contain_text(f"level {level}")
    points, finer = viewer.numbers()
    assert points > 300_000 and finer > level
    assert any("/octree.bin" in url for url in viewer.requests[asked:])
    assert_halves(viewer.pixels(), RED, GREEN)
    viewer.page.fill("#budget", "0")
    assert 200_000 < viewer.numbers()[0] <= 300_000


def test_the_controls_colour_turn_and_pick(view, tmp_path):
    rows = plate(120)
    (tmp_path / "two.cmap").write_text("2\n0 0 1 1\n1 0 0 1\n")
    viewer = view(write_ply2(tmp_path / "plate.ply2", "vertex", rows), "--cmap", "two.cmap")
    page = viewer.page
    page.uncheck("#shade")
    page.select_option("#color", label="time")
    expect(page.locator("#legend")).to_be_visible()
    viewer.settle()
    assert_halves(viewer.pixels(), BLUE, RED)
    assert 1.7e9 < float(page.input_value("#low")) < 1.7e9 + 0.03
    page.fill("#high", "1700000009")
    viewer.settle()
    wide = viewer.pixels()
    assert len(where(wide, RED)) == 0
    page.fill("#size", "1")
    viewer.settle()
    assert 0 < len(where(viewer.pixels(), BLUE)) < len(where(wide, BLUE)) / 2

    page.select_option("#color", label="RGB")
    page.fill("#size", "5")
    page.mouse.move(*MIDDLE)
    page.mouse.down()
    page.mouse.move(MIDDLE[0] + 200, MIDDLE[1])
    page.mouse.up()
    viewer.settle()
    assert_halves(viewer.pixels(), GREEN, RED)
    expect(page.locator("#picked")).to_be_hidden()

    page.mouse.click(*MIDDLE)
    picked = viewer.picked()
    row = int(viewer.text("#picked-title").removeprefix("vertex "))
    assert picked["id"] == str(2**62 + row) and float(picked["x"]) == rows["x"][row]
    assert abs(rows["x"][row] - 6e6 - 0.5) < 0.03 and abs(rows["y"][row] + 4e6 - 0.5) < 0.03


def test_a_cloud_among_distant_outliers_fills_the_view(view, tmp_path):
    rows = plate(140)
    rows["x"][0], rows["z"][1] = 1e12, -1e11
    viewer = view(write_ply2(tmp_path / "plate.ply2", "vertex", rows))
    viewer.page.uncheck("#shade")
    assert viewer.numbers()[0] == len(rows)
    assert_halves(viewer.pixels(), RED, GREEN)


def test_the_slider_and_the_play_button_go_through_frames(view, tmp_path):
    names = ["position.x", "position.y", "position.z", "color.r", "color.g", "color.b"]
    header = "pcache\nformat ascii 2.0\nframes 3\nelements 2 0 1\n" + "".join(f"property float {n}\n" for n in names)
    (tmp_path / "a.pcache").write_text(header + "end_header\n0 0 0 1 0 0\n1 1 1 1 0 0\n.5 .5 .5 0 1 0\n")
    viewer = view("a.pcache")
    assert viewer.numbers()[0] == 2 and len(where(viewer.pixels(), RED)) > 0
    viewer.page.fill("#frame", "1")
    assert viewer.numbers()[0] == 0
    viewer.page.fill("#frame", "2")
    assert viewer.numbers()[0] == 1
    pixels = viewer.pixels()
    assert len(where(pixels, RED)) == 0 and np.abs(where(pixels, GREEN).mean(axis=0) - MIDDLE[::-1]).max() < 2
    viewer.page.mouse.click(*MIDDLE)
    expect(viewer.page.locator("#picked-title")).to_have_text("point 2")
    with viewer.page.expect_request(re.compile("frame-1/")):
        viewer.page.click("#play")


def test_names_comments_and_labels_stay_text(view, tmp_path):
    markup = "<b>bold</b>&amp;"
    rows = np.array([(0, 0, 0, 1), (-1, -1, -1, 2), (1, 1, 1, 3)], [*XYZ, (markup, "u1")])
    (tmp_path / "a.label").write_text(f"0 0 0 text {markup}\n0 0 -1e9 text out of sight\n")
    viewer = view(write_ply2(tmp_path / "<b>.ply2", markup, rows, comment=markup), "--labels", "a.label")
    page = viewer.page
    expect(page.locator("#labels span")).to_have_text([markup])
    box = page.locator("#labels span").bounding_box()
    assert abs(box["x"] - MIDDLE[0]) < 3 and abs(box["y"] + box["height"] - MIDDLE[1]) < 3
    page.mouse.click(*MIDDLE)
    assert viewer.picked()[markup] == "1"
    texts = [viewer.text(selector) for selector in ("#name", "#notes", "#color option:last-child", "#picked-title")]
    assert texts == ["<b>.ply2", markup, markup, f"{markup} 0"]
    assert page.locator("b").count() == 0
    page.uncheck("#show-labels")
    expect(page.locator("#labels span")).to_have_count(0)


def test_an_image_is_drawn_and_finer_tiles_arrive_on_zoom(view, tmp_path):
    rows = np.zeros((2048, 2048), RGB)
    rows["red"][:, :1024] = 255
    rows["green"][:, 1024::2] = 255  # stripes that only the finest level shows
    viewer = view(write_ply2(tmp_path / "image.ply2", "pixel", rows))
    pixels = viewer.pixels()
    assert np.abs(pixels[200, [244, 494, 694]] - [GROUND, RED, (0, 128, 0)]).max() <= 2
    assert not any("/image_files/11/" in url for url in viewer.requests)
    viewer.page.mouse.click(494, 100)
    assert viewer.picked() == {"red": "255", "green": "0", "blue": "0"}
    assert all(abs(int(index) - 512) < 6 for index in re.findall(r"\d+", viewer.text("#picked-title")))
    viewer.page.mouse.move(694, 200)
    for _ in range(200):
        if float(viewer.text("#status").split()[1].rstrip("%").replace(",", "")) > 400:
            break
        viewer.page.mouse.wheel(0, -100)
        viewer.page.wait_for_timeout(50)
    viewer.settle()
    assert any("/image_files/11/" in url for url in viewer.requests)
    assert len(where(viewer.pixels(), GREEN)) > 900 * 400 / 3

    viewer.page.select_option("#color", label="green")
    expect(viewer.page.locator("#high")).to_have_value("255")
    viewer.settle()
    assert len(where(viewer.pixels(), (255, 255, 255))) > 900 * 400 / 3


def test_indexing_shows_its_progress_and_a_changed_source_its_error(view, tmp_path):
    source = write_ply2(tmp_path / "plate.ply2", "vertex", plate(20))
    viewer = view(source, wait=False)
    page = viewer.page
    held = []
    page.route("**/metadata.json?*", lambda route: held.append(route), times=1)
    page.route("**/progress", lambda route: route.fulfill(json={"task": "sorting points", "done": 1, "total": 4}))
    with page.expect_request("**/metadata.json?*"):
        page.goto(viewer.server.url)
    expect(page.locator("#progress-text")).to_have_text("Sorting points: 25%")
    held[0].continue_()
    assert viewer.numbers()[0] == 400
    expect(page.locator("#progress")).to_be_hidden()

    os.truncate(source, 100)
    page.select_option("#color", label="x")
    expect(page.locator("#error")).to_contain_text(re.compile("plate.ply2.*changed"))
    viewer.errors = [error for error in viewer.errors if "409" not in error]


def test_the_licences_of_the_bundled_packages_are_served(serve, tmp_path):
    text = serve(write_ply2(tmp_path / "a.ply2", "vertex", plate(2))).ask("/licenses.txt").data.decode()
    for holder in ("three.js authors", "Markus Schütz", "OpenSeadragon contributors", "Google Inc.", "WORLD LABS"):
        assert holder in text


def test_view_refuses_a_file_with_nothing_to_show(plymap, tmp_path):
    (tmp_path / "a.ply").write_text("ply\nformat ascii 1.0\nend_header\n")
    assert "nothing to view" in plymap("view", "a.ply", "--no-browser", status=1).stderr


def test_view_starts_the_browser_unless_told_not_to(serve, tmp_path):
    source = write_ply2(tmp_path / "a.ply2", "vertex", plate(2))
    echo = {"command": "view", "env": os.environ | {"BROWSER": "echo"}}
    server = serve(source, **echo)
    assert server.process.stderr.readline().decode().strip() == server.url
    assert serve(source, "--no-browser", **echo).stop() == b""
