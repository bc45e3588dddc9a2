"""What the page draws of meshes, splats, images and volumes."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from playwright.sync_api import expect
from server.scenes import COLOR, CORNERS, POSITION, SQUARE, splats, terrain, textured_square, write_mesh, write_ply
from server.serving import RGB, write_ply2
from viewer.browsing import BLUE, FROM_ABOVE, GREEN, GROUND, MIDDLE, RED, WHITE, Open, spot, where


def test_a_quad_is_filled_coloured_lit_and_outlined(view: Open, tmp_path: Path) -> None:
    vertex = (f"{POSITION}, {COLOR}", [f"{corner} 255 0 0" for corner in SQUARE])
    viewer = view(
        write_ply(tmp_path / "a.ply", vertex=vertex, face=(f"{CORNERS}, {COLOR}", ["4 0 1 2 3 0 255 0"])), at=FROM_ABOVE
    )
    left, top = spot(-0.97, 0.97)
    inside = np.s_[top : 2 * MIDDLE[1] - top, left : 2 * MIDDLE[0] - left]
    assert (viewer.pixels()[inside] == RED).all()
    viewer.page.select_option("#color", label="Face colours")
    viewer.settle()
    assert (viewer.pixels()[inside] == GREEN).all()
    viewer.page.select_option("#draw", label="Wireframe")
    viewer.settle()
    pixels = viewer.pixels()
    assert (pixels[inside] == GROUND).all()  # the quad's diagonal is no edge
    assert pixels[MIDDLE[1], left - 6 : left, 1].max() > 100
    viewer.page.select_option("#draw", label="Surface")
    viewer.page.check("#shade")
    viewer.settle()
    assert 100 < viewer.color_at(0, 0)[1] < 250


def test_normals_shade_a_flat_face(view: Open, tmp_path: Path) -> None:
    vertex = (f"{POSITION}, float nx, float ny, float nz", [f"{corner} {corner[:-1]} 0.5" for corner in SQUARE])
    viewer = view(
        write_ply(tmp_path / "a.ply", vertex=vertex, face=(CORNERS, ["4 0 1 2 3"])),
        at=FROM_ABOVE.replace("shade=0", "shade=1"),
    )
    assert viewer.color_at(-0.3, 0.3)[0] > viewer.color_at(0.8, -0.8)[0] + 80  # the light is at the top left


def test_a_texture_lands_the_right_way_up_and_a_missing_one_is_told(view: Open, tmp_path: Path) -> None:
    quarters = np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8)
    Image.fromarray(quarters.repeat(8, 0).repeat(8, 1)).save(tmp_path / "skin.png")
    viewer = view(textured_square(tmp_path / "a.ply", "skin.png"), at=FROM_ABOVE)
    assert [viewer.color_at(x, y) for y in (0.5, -0.5) for x in (-0.5, 0.5)] == [RED, GREEN, BLUE, WHITE]
    (tmp_path / "skin.png").unlink()
    viewer.page.reload()
    viewer.settle()
    assert viewer.color_at(0.5, 0.5) == (205, 205, 205)
    expect(viewer.page.locator("#notices")).to_contain_text('"skin.png" is not in the file\'s folder')
    viewer.errors = [error for error in viewer.errors if "404" not in error]


def test_a_line_graph_in_the_plane_shows_its_edges(view: Open, tmp_path: Path) -> None:
    vertex = ("float x, float y", ["-1 0", "1 0", "0 1"])
    viewer = view(write_ply(tmp_path / "a.ply", vertex=vertex, edge=("int from, int to", ["0 1"])))
    drawn = np.argwhere(viewer.pixels()[..., 0] > 60)
    assert np.ptp(drawn[:, 0]) <= 1 and np.ptp(drawn[:, 1]) > 250 and drawn[0, 0] > MIDDLE[1]


def test_a_mesh_past_the_budget_has_points_afar_and_faces_near(view: Open, tmp_path: Path) -> None:
    source = write_mesh(tmp_path / "a.ply", *terrain(400))
    viewer = view(source, wait=False)
    page = viewer.page
    held: list[Any] = []
    page.route("**/mesh/patches*", lambda route: held.append(route), times=1)
    page.goto(f"{viewer.server.url}#budget=0&size=1&shade=0&up=Y&camera=0.5,0.5,4,0.5,0.5,0")
    expect(page.locator("#status")).to_have_text(re.compile(r"Showing [1-9][\d,]* points"))
    held[0].continue_()
    viewer.settle()
    assert not any(re.search(r"/mesh/\d", url) for url in viewer.requests)
    page.mouse.move(*MIDDLE)
    page.mouse.wheel(0, -4500)
    expect(page.locator("#status")).to_have_text(re.compile(r"Showing [\d,]* triangles$"))
    viewer.settle()
    assert (viewer.pixels() == 205).all() and viewer.numbers()[0] < 150_000


def test_a_progressive_mesh_refines_and_has_a_slider(view: Open, plymap: Any, tmp_path: Path) -> None:
    vertices, triangles = terrain(9)
    vertices[:, 2] = np.sin(np.pi * vertices[:, 0]) * np.sin(np.pi * vertices[:, 1]) / 2
    plymap("convert", write_mesh(tmp_path / "a.ply", vertices, triangles), "a.3pb")
    viewer = view("a.3pb")
    assert viewer.numbers() == [len(triangles)]
    assert re.findall(r"patches\S*splits=(\d+)", " ".join(viewer.requests)) == ["0", "16", "32"]
    whole, splits = viewer.pixels(), int(viewer.page.input_value("#frame"))
    viewer.page.fill("#frame", "1")
    assert viewer.numbers() == [len(triangles) - 2 * (splits - 1)]
    assert (np.abs(viewer.pixels() - whole).max(axis=2) > 10).sum() > 3000


def test_a_splat_fades_to_its_edge_and_can_be_picked_and_clipped(view: Open, tmp_path: Path) -> None:
    rows = splats([(-1, -1, 0), (1, 1, 0), (0, 0, 0)], 0.2)
    viewer = view(write_ply2(tmp_path / "a.ply2", "vertex", rows), at=FROM_ABOVE)
    for deviations in 0, 1, 2, 3.5:
        expected = GROUND[0] + (255 - GROUND[0]) * np.exp(-(deviations**2) / 2)
        assert abs(viewer.color_at(0.2 * deviations, 0)[0] - expected) < 12
    assert any("/splats-" in url for url in viewer.requests)
    viewer.page.mouse.click(*spot(1, 1))
    expect(viewer.page.locator("#picked-title")).to_have_text("vertex 1")
    viewer.page.check("#clip")
    viewer.page.get_by_label("Greatest x", exact=True).fill("0.5")
    viewer.settle()
    assert viewer.color_at(1, 1) == GROUND and viewer.color_at(0, 0)[0] > 240


def test_a_white_image_is_white_all_over_at_every_zoom(view: Open, tmp_path: Path) -> None:
    viewer = view(write_ply2(tmp_path / "a.ply2", "pixel", np.full((1100, 1300), np.array(WHITE, RGB))))
    for zoom in None, 1.37, 9.3:
        if zoom:  # around a corner where tiles meet
            viewer.go(f"camera={512.3 / 1300},0.394,{zoom}")
        pixels = viewer.pixels()
        white = where(pixels, WHITE)
        (top, left), (bottom, right) = white.min(axis=0), white.max(axis=0)
        assert bottom - top > 395 and right - left > (600 if zoom else 465)
        assert (pixels[top:bottom, left:right] == 255).all(), zoom


def test_a_slice_follows_its_slider_and_its_axis(view: Open, tmp_path: Path) -> None:
    voxels = np.zeros((5, 8, 8), [("density", "<f4")])
    voxels["density"] = np.arange(5)[:, None, None]
    viewer = view(write_ply2(tmp_path / "a.ply2", "voxel", voxels))
    assert abs(viewer.color_at(0, 0)[0] - 128) <= 1
    viewer.page.fill("#frame", "4")
    viewer.settle()
    assert viewer.color_at(0, 0) == WHITE
    viewer.page.mouse.click(MIDDLE[0] + 10, 10)
    expect(viewer.page.locator("#picked-title")).to_have_text("voxel 4, 0, 4")
    viewer.page.select_option("#axis", "2")
    viewer.settle()
    assert np.abs(viewer.pixels()[40::80, MIDDLE[0], 0] - [0, 64, 128, 191, 255]).max() <= 1
