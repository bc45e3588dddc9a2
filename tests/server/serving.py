"""Starts servers for tests, writes their files, and reads Potree 2.0 as its loaders do."""

import http.client
import json
import signal
import struct
from dataclasses import dataclass

import numpy as np
import pytest

XYZ = [("x", "<f8"), ("y", "<f8"), ("z", "<f8")]
RGB = [("red", "u1"), ("green", "u1"), ("blue", "u1")]
POTREE_TYPES = {"float": "f4", "double": "f8"}


def write_ply2(path, element, rows, comment=None):
    """Writes a structured array of any shape."""
    kinds = {"f": "real", "i": "int", "u": "nat"}
    lines = ["ply", "format binary_little_endian 2.0", *([f"comment {comment}"] if comment else [])]
    lines.append(f"element {element} {' '.join(map(str, rows.shape))}")
    for name in rows.dtype.names:
        lines.append(f"property {kinds[rows.dtype[name].kind]}{8 * rows.dtype[name].itemsize} {name}")
    path.write_bytes("\n".join([*lines, "end_header\n"]).encode() + rows.tobytes())
    return path


def random_rows(shape, fields):
    """Reals from 0 to 1, and integers of any value."""
    generator = np.random.default_rng(7)
    rows = np.zeros(shape, fields)
    for name in rows.dtype.names:
        size = rows.size * rows.dtype[name].itemsize
        noise = np.frombuffer(generator.bytes(size), rows.dtype[name]).reshape(shape)
        rows[name] = generator.random(shape) if rows.dtype[name].kind == "f" else noise
    return rows


@dataclass
class Node:
    low: np.ndarray
    size: float
    points: np.ndarray


class Server:
    def __init__(self, process):
        self.process = process
        self.url = process.stdout.readline().decode().strip()
        assert self.url.startswith("http://127.0.0.1:"), process.stderr.read()
        self.port = int(self.url.split(":")[2].rstrip("/"))
        self.connection = self.connect()

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=100)

    def ask(self, route, status=200, method="GET", body=None, **headers):
        """Returns the response, with its body in `data`."""
        self.connection.request(method, route, body, {key.replace("_", "-"): text for key, text in headers.items()})
        response = self.connection.getresponse()
        response.data = response.read()
        assert response.status == status, response.data
        return response

    def json(self, route):
        return json.loads(self.ask(route).data)

    def refusal(self, route, status, **options):
        response = self.ask(route, status, **options)
        assert response.headers["Content-Type"].startswith("text/plain")
        return response.data.decode()

    def potree(self, folder="/potree"):
        """Returns the metadata and every node that the hierarchy leads to."""
        metadata = self.json(f"{folder}/metadata.json")
        record = np.dtype(
            [
                (item["name"], POTREE_TYPES.get(item["type"], item["type"]), (item["numElements"],))
                for item in metadata["attributes"]
            ]
        )
        low, high = (np.array(metadata["boundingBox"][end]) for end in ("min", "max"))
        chunks = [(0, metadata["hierarchy"]["firstChunkSize"], low, high[0] - low[0])]
        hierarchy, octree = (self.ask(f"{folder}/{name}.bin").data for name in ("hierarchy", "octree"))
        nodes = []
        for start, length, *cube in chunks:
            cubes = [cube]
            entries = list(struct.iter_unpack("<BBIqq", hierarchy[start : start + length]))
            for (kind, mask, count, first, size), (low, edge) in zip(entries, cubes, strict=True):
                if kind == 2:
                    chunks.append((first, size, low, edge))
                    continue
                assert size == count * record.itemsize and kind == (mask == 0)
                nodes.append(Node(low, edge, np.frombuffer(octree, record, count, first)))
                corners = [np.array([i >> 2, i >> 1 & 1, i & 1]) for i in range(8) if mask >> i & 1]
                cubes += [(low + corner * edge / 2, edge / 2) for corner in corners]
        return metadata, nodes

    def stop(self, number=signal.SIGTERM):
        self.connection.close()
        self.process.send_signal(number)
        _, messages = self.process.communicate(timeout=100)
        assert self.process.returncode == 0, messages
        return messages


@pytest.fixture
def serve(plymap):
    """Starts `plymap serve`, or another command, and expects it to stop cleanly at the end."""
    servers = []

    def start(*arguments, command="serve", **options):
        servers.append(Server(plymap.start(command, *arguments, **options)))
        return servers[-1]

    yield start
    for server in servers:
        if server.process.returncode is None:
            server.stop()
