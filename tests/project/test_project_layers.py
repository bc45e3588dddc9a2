"""Includes go one way."""

import re

LAYERS = ["base", "model", "io", "text", "codec", "layout", "formats", "cache", "access", "query", "spatial", "convert"]
# The command, its server and its page are one program.
FRONT_ENDS = [{"cli", "server", "viewer"}, {"python"}]


def allowed(folder):
    if folder in LAYERS:
        return set(LAYERS[: LAYERS.index(folder) + 1])
    return next(group for group in FRONT_ENDS if folder in group)


def test_a_folder_includes_only_the_layers_under_it_and_a_front_end_none(root):
    folders = {path.name for path in (root / "src").iterdir()} | {".", ".."}
    found = [
        (path, path.relative_to(root / "src").parts[0], included)
        for path in (root / "src").rglob("*.[ch]")
        if "node_modules" not in path.parts
        for included in re.findall(r'#\s*include\s*["<]([^/">]+)/', path.read_text())
        if included in folders
    ]
    assert len(found) > 100
    assert [(path, included) for path, folder, included in found if included not in allowed(folder)] == []
