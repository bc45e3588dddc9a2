"""The public surface is that of surface.txt. A release may add lines to that file, but never change or remove one."""

import inspect
import json
import re
from pathlib import Path

import plymap as package
from plymap import dask

RECORD = Path(__file__).with_name("surface.txt")


def c_lines(root):
    """Declarations without comments or layout. A field has its position, so a struct can grow only at its end."""
    for header in (root / "include" / "plymap").iterdir():
        text = re.sub(r"/\*.*?\*/", "", header.read_text(), flags=re.DOTALL)
        text = re.sub(r"(PLYMAP_VERSION_\w+) \d+", r"\1 N", text).replace("PLYMAP_API PLYMAP_MUST_USE", "PLYMAP_API")
        yield from (
            f"c {header.name} {line}" for line in re.findall(r"^#define PLYMAP_(?!API)\w+ \w+", text, re.MULTILINE)
        )
        text = " ".join(re.sub(r'^(#.*|extern "C" \{|\})$', "", text, flags=re.MULTILINE).split())
        for kind, name, body in re.findall(r"typedef (struct|enum) (\w+) \{(.*?)\}", text):
            members = [member.strip() for member in body.split(";" if kind == "struct" else ",") if member.strip()]
            yield from (f"c {header.name} {kind} {name} {i:02} {member}" for i, member in enumerate(members))
        for statement in re.sub(r"typedef \w+ \w+ \{.*?;? ?\} \w+;", "", text).split(";")[:-1]:
            yield f"c {header.name} {statement.replace('PLYMAP_API', '').strip()}"


def keys_of(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys_of(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys_of(inner, f"{path}[]")


def command_lines(plymap, folder):
    for command in re.findall(r"^  ([a-z]+) ", plymap.text("--help"), re.MULTILINE):
        if command != "plymap":
            flags = re.findall(r"^ +((?:-\w, )?--[\w-]+)", plymap.text(command, "--help"), re.MULTILINE)
            yield from (f"cli {command} {flag}" for flag in flags)
    header = "ply\nformat ascii 2.0\nmeta nat8 m 1\nelement pixel 200 200\n"
    (folder / "a.ply2").write_text(
        header
        + "".join(f"property nat8 {name}\n" for name in ("x", "y", "z", "grey"))
        + "end_header\n"
        + "1 2 3 4\n" * 40_000
    )
    for arguments in ("info", "a.ply2"), ("stats", "a.ply2"), ("cache", "list"):
        yield from keys_of(json.loads(plymap.text(*arguments, "--json")), f"json {arguments[0]} ")
    yield from keys_of(json.loads(plymap.text("info", "a.ply2", "*.ply2", "--json"))[1], "json info ")


def variable_lines(root):
    sources = "".join(path.read_text() for path in (root / "src").glob("*/*.c"))
    yield from (f"variable {name}" for name in re.findall(r'getenv\("(PLYMAP_\w+)"', sources))


def route_lines(root):
    """The server's tests ask for each of these; this pins their spelling in the manual."""
    routes = (root / "docs" / "viewing.md").read_text().split("## Routes")[1].split("###")[0]
    for cell in re.findall(r"^\| (`.*?) \|", routes, re.MULTILINE):
        yield from (f"route {route}" for route in re.findall(r"`(?!/page/)(.*?)`", cell))


def signature_of(function):
    signature = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return signature.replace(parameters=parameters, return_annotation=signature.empty)


def python_lines():
    for module in package, dask:
        for name in module.__all__:
            thing, path = getattr(module, name), f"python {module.__name__}.{name}"
            yield path + (str(signature_of(thing)) if inspect.isfunction(thing) else "")
            for member, value in vars(thing).items() if inspect.isclass(thing) else ():
                if not member.startswith("_") or member in ("__getitem__", "__len__", "__iter__", "__arrow_c_stream__"):
                    yield f"{path}.{member}" + (str(signature_of(value)) if inspect.isfunction(value) else "")
    file = package.open(b"ply\nformat ascii 1.0\nelement e 0\nend_header\n")
    for thing in file, file["e"]:
        yield from (f"python plymap.{type(thing).__name__}.{name}" for name in vars(thing) if not name.startswith("_"))


def test_the_surface_is_the_recorded_one(root, plymap, tmp_path):
    found = {
        *c_lines(root),
        *command_lines(plymap, tmp_path),
        *variable_lines(root),
        *route_lines(root),
        *python_lines(),
    }
    (tmp_path / RECORD.name).write_text("".join(f"{line}\n" for line in sorted(found)))
    recorded = set(RECORD.read_text().splitlines())
    assert sorted(recorded - found) == [], "users rely on these"
    assert sorted(found - recorded) == [], f"to promise these for good, copy {tmp_path / RECORD.name} to {RECORD}"
