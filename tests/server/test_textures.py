"""Which files are served as textures."""

import os
from collections.abc import Callable
from pathlib import Path

import pytest
from PIL import Image
from server.scenes import textured_square
from server.serving import Server

Serve = Callable[..., Server]


@pytest.fixture
def folder(tmp_path: Path) -> Path:
    """A mesh's folder, beside a secret image and a folder whose name starts like its own."""
    for name in "scan/maps/skin.png", "scan/mesh.jpg", "scan/a b.bmp", "secret.png", "scan-old/secret.png":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (2, 2), (len(name), 0, 0)).save(tmp_path / name)
    return tmp_path / "scan"


def test_images_that_the_header_names_within_its_folder_are_served(serve: Serve, folder: Path) -> None:
    (folder / "link.png").symlink_to("maps/skin.png")
    (folder.parent / "alias").symlink_to(folder)
    skin = "maps/skin.png"
    files = {skin: skin, "maps\\skin.png": skin, "link.png": skin, "<this>.jpg": "mesh.jpg", "a b.bmp": "a b.bmp"}
    textured_square(folder / "mesh.ply", *files)
    server = serve("alias/mesh.ply")
    for index, name in enumerate(files.values()):
        response = server.ask(f"/page/texture/{index}")
        assert response.data == (folder / name).read_bytes()
        assert response.headers["Content-Type"] == Image.MIME[Image.open(folder / name).format or ""]
    for route in str(len(files)), "normal-0", "maps/skin.png", "0/../../secret.png":
        assert "names no such texture" in server.refusal(f"/page/texture/{route}", 404)


def test_no_way_out_of_the_folder_is_served(serve: Serve, folder: Path) -> None:
    secret = folder.parent / "secret.png"
    (folder / "link.png").symlink_to(secret)
    (folder / "up").symlink_to("..")
    names = ["../secret.png", "..\\secret.png", "maps/../../secret.png", "../scan-old/secret.png", str(secret)]
    names += ["link.png", "up/secret.png", str(folder / "maps/skin.png"), "missing.png", "../missing.png"]
    server = serve(textured_square(folder / "mesh.ply", *names))
    for index in range(len(names)):
        assert "is not in the file's folder" in server.refusal(f"/page/texture/{index}", 404), names[index]


def test_what_is_not_an_image_is_not_served(serve: Serve, folder: Path) -> None:
    (folder / "notes.png").write_text("BM, the start of a private note")
    (folder / "script.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    os.mkfifo(folder / "pipe.png")
    names = ["notes.png", "script.svg", "pipe.png", "maps", "mesh.ply"]
    server = serve(textured_square(folder / "mesh.ply", *names))
    for index in range(len(names)):
        assert "is not a PNG" in server.refusal(f"/page/texture/{index}", 422)


def test_standard_input_has_no_folder(serve: Serve, folder: Path) -> None:
    with textured_square(folder / "mesh.ply", "mesh.jpg").open() as mesh:
        assert "only a local file" in serve("-", stdin=mesh, cwd=folder).refusal("/page/texture/0", 404)
