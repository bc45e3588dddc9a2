"""Includes go one way, and a type's name has one meaning."""

import collections
import graphlib
import re

import pytest

LAYERS = ["base", "model", "io", "text", "print", "remote", "codec", "layout", "formats", "cache", "access"]
LAYERS += ["query", "spatial", "search", "select", "convert", "dataset", "render"]
# A front end reaches files through the public headers alone. These two folders know nothing of files.
UTILITIES = {"base", "print"}
# The page, the server and the command are one program, in that order.
FRONT_ENDS = {"viewer": set(), "server": {"viewer"}, "cli": {"server"}, "python": set()}


@pytest.fixture(scope="module")
def sources(root):
    paths = [path for path in (root / "src").rglob("*.[ch]") if "node_modules" not in path.parts]
    return {path.relative_to(root / "src").as_posix(): path.read_text() for path in paths}


def allowed(folder):
    if folder in LAYERS:
        return set(LAYERS[: LAYERS.index(folder) + 1])
    return {folder} | FRONT_ENDS[folder] | UTILITIES


def upward_includes(sources):
    folders = {path.split("/")[0] for path in sources} | {".", ".."}
    return [
        (path, included)
        for path, text in sources.items()
        for included in re.findall(r'#\s*include\s*["<]([^/">]+)/', text)
        if included in folders - allowed(path.split("/")[0])
    ]


def include_cycle(sources):
    """A module is a source file with the header of its name."""
    graph = collections.defaultdict(set)
    for path, text in sources.items():
        for included in re.findall(r'#\s*include\s*"(.*)\.h"', text):
            beside = f"{path.rpartition('/')[0]}/{included}"
            graph[path[:-2]] |= {beside if f"{beside}.h" in sources else included} - {path[:-2]}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as cycle:
        return set(cycle.args[1])
    return None


def types_defined_twice(sources):
    """A typedef that only announces a struct or names an opaque one is no definition."""
    definitions = [
        r"^\s*(?:typedef )?(?:struct|union|enum) (?:__attribute__\S* )?(\w+) \{",
        r"^\s*typedef (?:struct|union|enum) [^;]*?\{(?:[^{}]|\{[^{}]*\})*\} (\w+);",
        r"^\s*typedef [^;{(]*\(\*(\w+)\)",
        r"^\s*typedef (?!struct \w+ \w+;)[^;{(]*?(\w+)(?:\[\w+\]|\([^*][^;]*\)| __attribute__[^;]*)?;",
    ]
    places = collections.defaultdict(set)
    for path, text in sources.items():
        for pattern in definitions:
            for name in re.findall(pattern, text, re.MULTILINE):
                places[name].add(path)
    return {name for name, paths in places.items() if len(paths) > 1}


def test_a_folder_includes_only_the_layers_under_it_and_a_front_end_only_utilities(sources):
    assert upward_includes(sources) == []
    for path, header in ("server/new.c", "cli/usage.h"), ("cli/new.c", "access/file.h"), ("io/new.c", "text/number.h"):
        assert upward_includes(sources | {path: f'#include "{header}"'}) == [(path, header.split("/")[0])]


def test_no_modules_include_each_other(sources):
    assert include_cycle(sources) is None
    assert include_cycle(sources | {"base/error.c": '#include "base/buffer.h"'}) == {"base/error", "base/buffer"}


def test_no_type_name_is_defined_twice(sources):
    assert types_defined_twice(sources) == set()
    twins = "typedef struct pm_box {\n int a;\n} pm_box;\ntypedef int pm_span;\ntypedef void (*pm_item_fn)(void);"
    assert types_defined_twice(sources | {"io/new.h": twins}) == {"pm_box", "pm_span", "pm_item_fn"}


def test_one_file_starts_threads(sources):
    assert [path for path, text in sources.items() if "pthread_create" in text] == ["base/work.c"]
