"""MeshLab opens what plymap writes, with its faces, colours and texture."""

import importlib.util
import json
import subprocess
import sys

import pytest
from PIL import Image

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("pymeshlab"), reason="PyMeshLab is not installed")

# It loads Qt and its own plug-ins, so it gets a process of its own.
DESCRIBE = """
import json, sys, pymeshlab
meshes = pymeshlab.MeshSet()
meshes.load_new_mesh(sys.argv[1])
mesh = meshes.current_mesh()
print(json.dumps({
    "positions": mesh.vertex_matrix().tolist(),
    "faces": mesh.face_matrix().tolist(),
    "colors": mesh.has_vertex_color() and (mesh.vertex_color_matrix()[:, :3] * 255).round().tolist(),
    "uv": mesh.has_wedge_tex_coord() and mesh.wedge_tex_coord_matrix().tolist(),
    "textures": {name: image.width() for name, image in mesh.textures().items()},
}))
"""

TEXTURED = """ply
format ascii 1.0
comment TextureFile wall.png
element vertex 5
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
element face 2
property list uchar int vertex_indices
property list uchar float texcoord
end_header
-5 0 0 1 1 1
0 0 0 255 0 0
-5 1 0 2 2 2
1 0 0 0 255 0
0 1 0 0 0 255
3 0 1 2 6 0 0 0 0 0 0
3 1 3 4 6 0 0 1 0 0.5 1
"""


@pytest.fixture
def meshlab(tmp_path):
    def describe(name):
        command = [sys.executable, "-c", DESCRIBE, name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return describe


def test_a_crop_of_a_textured_mesh(plymap, meshlab, tmp_path):
    (tmp_path / "mesh.ply").write_text(TEXTURED)
    Image.new("RGB", (6, 6)).save(tmp_path / "wall.png")
    assert plymap("query", "mesh.ply", "--box", "-1,-1,-1,2,2,2", "-o", "part.ply").stderr == ""
    assert meshlab("part.ply") == {
        "positions": [[0, 0, 0], [1, 0, 0], [0, 1, 0]],
        "faces": [[0, 1, 2]],
        "colors": [[255, 0, 0], [0, 255, 0], [0, 0, 255]],
        "uv": [[0, 0], [1, 0], [0.5, 1]],
        "textures": {"wall.png": 6},
    }


def test_a_converted_table(plymap, meshlab, tmp_path):
    (tmp_path / "scan.csv").write_text("id,x,y,z,r,g,b\n1,0.5,1.5,2,255,128,0\n2,3.5,4.5,5,10,20,30\n")
    assert plymap("convert", "scan.csv", "scan.ply").stderr == ""
    found = meshlab("scan.ply")
    assert (found["positions"], found["colors"]) == ([[0.5, 1.5, 2], [3.5, 4.5, 5]], [[255, 128, 0], [10, 20, 30]])


def test_declared_types_that_were_made_compatible(plymap, meshlab, tmp_path):
    unusual = TEXTURED.replace("float x", "int64 x").replace("list uchar int", "list uint ushort")
    for channel in "red", "green", "blue":
        unusual = unusual.replace(f"uchar {channel}", f"float {channel[0]}")
    (tmp_path / "mesh.ply").write_text(unusual)
    Image.new("RGB", (6, 6)).save(tmp_path / "wall.png")
    assert plymap("convert", "mesh.ply", "out.ply", "--compatible").stderr == ""
    found = meshlab("out.ply")
    assert (found["faces"], found["colors"][1]) == ([[0, 1, 2], [1, 3, 4]], [255, 0, 0])
