"""What the package leaves of a process: its threads, its exit and its signal handlers."""

import signal
import subprocess
import sys

import plymap
import pytest

NAMES = "name,n\n" + "é,1\n" * 300_000


def run(script, folder):
    command = [sys.executable, "-c", "import plymap\n" + script]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=100, check=False)


@pytest.mark.parametrize("source", ["'a.csv'", "open('a.csv', 'rb').read()"])
def test_python_exits_with_a_scanner_unfinished(tmp_path, source):
    (tmp_path / "a.csv").write_text(NAMES)
    script = f"""
import pyarrow, pyarrow.dataset
reader = pyarrow.RecordBatchReader.from_stream(plymap.open({source})["point"])
batches = pyarrow.dataset.Scanner.from_batches(reader).to_batches()
print(ascii(next(batches)["name"][0].as_py()))
"""
    done = run(script, tmp_path)
    assert (done.returncode, done.stdout) == (0, "'\\xe9'\n"), done.stderr


# PyDLL keeps the GIL through its calls, so a thread that wants it is never joined.
RELEASE_ON_A_FOREIGN_THREAD = """
import sys
from ctypes import PyDLL, byref, c_void_p, py_object, pythonapi
data = b"x,y,z\\n1,2,3\\n"
before = sys.getrefcount(data)
capsule = plymap.open(data)["point"].__arrow_c_stream__()
assert sys.getrefcount(data) == before + 1
pythonapi.PyCapsule_GetPointer.restype = c_void_p
stream = pythonapi.PyCapsule_GetPointer(py_object(capsule), b"arrow_array_stream")
callbacks = (c_void_p * 4).from_address(stream)
libc, thread = PyDLL(None), c_void_p()
assert libc.pthread_create(byref(thread), None, c_void_p(callbacks[3]), c_void_p(stream)) == 0
assert libc.pthread_join(thread, None) == 0 and callbacks[3] is None
plymap.open(data + b"4,5,6\\n")
assert sys.getrefcount(data) == before
"""


def test_a_stream_over_bytes_ends_on_a_foreign_thread_without_the_gil(tmp_path):
    done = run(RELEASE_ON_A_FOREIGN_THREAD, tmp_path)
    assert done.returncode == 0, done.stderr


def test_closing_lets_go_of_the_bytes():
    data = NAMES[:11].encode()
    before = sys.getrefcount(data)
    plymap.open(data).close()
    assert sys.getrefcount(data) == before


@pytest.mark.parametrize(("first", "status"), [(True, 1), (False, -signal.SIGBUS)])
def test_faulthandler_must_come_before_the_guard(tmp_path, first, status):
    plymap.write(tmp_path / "a.ply2", {"e": {"n": range(100_000)}})
    script = f"""
import faulthandler, os, resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
if {first}:
    faulthandler.enable()
element = plymap.open("a.ply2", guard=True)["e"]
faulthandler.enable()
element.read()
os.truncate("a.ply2", 200)
element.read()
"""
    done = run(script, tmp_path)
    assert (done.returncode, "ChangedError" in done.stderr) == (status, first), done.stderr


UNFINISHED = """
import duckdb, polars, pyarrow.compute, threading, time
element = plymap.open("a.csv")["point"]
dataset = element.to_arrow_dataset()
batches = element.select().batches(), dataset.to_batches(filter=pyarrow.compute.field("n") + 1 > 0)
result = duckdb.sql("select * from dataset where name > 'a' limit 1")
print([len(next(each)) > 0 for each in batches], result.fetchall()[0][1], len(element.to_polars().head(1).collect()))

class Stuck:
    def write(self, data):
        writing.set()
        time.sleep(1000)

writing = threading.Event()
threading.Thread(target=lambda: plymap.write(Stuck(), element, format="csv"), daemon=True).start()
writing.wait()
"""


def test_python_exits_with_engines_and_a_write_unfinished(tmp_path):
    (tmp_path / "a.csv").write_text(NAMES)
    done = run(UNFINISHED, tmp_path)
    assert (done.returncode, done.stdout) == (0, "[True, True] 1 1\n"), done.stderr


FORKED = """
import io, os
element = plymap.open("a.csv")["point"]
batches = element.select("n", "n > 0").batches()
first = len(next(batches))
child = os.fork()
plymap.write(target := io.BytesIO(), {"point": element.select(where="n == 1")}, format="csv")
assert first + sum(map(len, batches)) == target.getvalue().count(b"1") == 300_000
assert element[299_999]["name"] == "é"
assert child == 0 or os.waitpid(child, 0)[1] == 0
"""


def test_a_forked_child_goes_on_with_a_selection(tmp_path):
    (tmp_path / "a.csv").write_text(NAMES)
    done = run(FORKED, tmp_path)
    assert done.returncode == 0, done.stderr
