"""Takes every readable file of a corpus through its own format, and through ply2 in all nine combinations.

usage: corpus_round_trip.py PLYMAP CORPUS

CORPUS/expected.json gives each file a verdict; all that plymap does not refuse are tried. A file is compared by what
`info` and `get` print for it, which goes through none of the writers.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ENCODINGS = ("ascii", "binary_little_endian", "binary_big_endian")
COMPRESSIONS = ((), ("--compress", "gzip"), ("--compress", "bzip2"))
# A PLY file's reader derives these from comments, which are compared instead.
DERIVED_KEYS = ("TextureFile", "TextureNormalFile")


class Refused(Exception):
    """The command failed."""


class Plymap:
    def __init__(self, executable: str, folder: Path) -> None:
        self.executable = executable
        self.environment = os.environ | {"PLYMAP_CACHE_DIR": str(folder / "cache")}

    def run(self, *arguments: str | Path) -> bytes:
        done = subprocess.run([self.executable, *arguments], capture_output=True, env=self.environment, check=False)
        if done.returncode:
            raise Refused(f"{arguments[0]} exited {done.returncode}: {done.stderr.decode().strip()}")
        return done.stdout

    def describe(self, path: Path) -> dict[str, Any]:
        info = json.loads(self.run("info", path, "--json"))
        stem = path.name.split(".")[0]
        return {
            "format": info["format"],
            "encoding": info["encoding"],
            "frames": info["frames"],
            "types": info["types"],
            "comments": [text.replace("<this>", stem) for text in info["comments"]],
            "meta": [item for item in info["meta"] if item["key"] not in DERIVED_KEYS],
            "elements": info["elements"],
            "rows": [
                self.run("get", path, element["name"], "--format", "jsonl") if element["properties"] else b""
                for element in info["elements"]
            ],
        }


def as_ply2(original: dict[str, Any], copy: dict[str, Any]) -> dict[str, Any]:
    """What a file is to look like as ply2, where frames are metadata and names have no spaces."""
    wanted: dict[str, Any] = original | {"format": "ply2", "frames": None}
    if original["format"] != "ply2" and copy["types"] == ["mesh"]:
        wanted["types"] = ["mesh"]
    if len(original["frames"] or []) > 1:
        counts = " ".join(map(str, original["frames"]))
        wanted["meta"] = [*original["meta"], {"key": "frame_rows", "type": "string:nat32", "value": counts}]
    wanted["elements"] = json.loads(json.dumps(original["elements"]))
    wanted["rows"] = list(original["rows"])
    for index, element in enumerate(wanted["elements"]):
        for column in element["properties"]:
            old, new = column["name"], column["name"].replace(" ", "_")
            column["name"] = new
            wanted["rows"][index] = wanted["rows"][index].replace(f'"{old}":'.encode(), f'"{new}":'.encode())
    return wanted


def differences(wanted: dict[str, Any], found: dict[str, Any]) -> str:
    return ", ".join(key for key in wanted if wanted[key] != found[key])


def faults(plymap: Plymap, source: Path, original: dict[str, Any], folder: Path) -> Iterator[str]:
    own = folder / f"copy.{original['format']}"
    plymap.run("convert", source, own, "--encoding", original["encoding"], "--verbatim")
    # CSV gets no comments, since most of its readers would take them for rows.
    wanted = original | {"comments": []} if original["format"] == "csv" else original
    if changed := differences(wanted, plymap.describe(own)):
        yield f"as {original['format']}: other {changed}"
    for number, (encoding, compression) in enumerate(itertools.product(ENCODINGS, COMPRESSIONS)):
        copy = folder / f"copy{number}.ply2"
        plymap.run("convert", source, copy, "--encoding", encoding, *compression)
        found = plymap.describe(copy)
        if changed := differences(as_ply2(original, found) | {"encoding": encoding}, found):
            yield f"as ply2 {encoding} {' '.join(compression)}: other {changed}"


def try_file(executable: str, source: Path, verdict: str) -> str:
    with tempfile.TemporaryDirectory() as name:
        plymap = Plymap(executable, Path(name))
        original = None
        try:
            original = plymap.describe(source)
            found = list(faults(plymap, source, original, Path(name)))
        except Refused as refusal:
            if original is None and verdict == "loud":
                return "unreadable"
            found = [str(refusal)]
    for fault in found:
        print(f"FAIL {source.parent.name}/{source.name} {fault}")
    return "failed" if found else "passed"


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    executable, corpus = sys.argv[1], Path(sys.argv[2])
    expected = json.loads((corpus / "expected.json").read_text(encoding="utf-8"))
    verdicts = {name: item["verdict"] for name, item in expected.items() if item["verdict"] != "refuses"}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = Counter(pool.map(lambda name: try_file(executable, corpus / name, verdicts[name]), verdicts))
    print(f"round trips: {outcomes['passed']} passed, {outcomes['failed']} failed, {outcomes['unreadable']} unreadable")
    return 1 if outcomes["failed"] or not outcomes["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
