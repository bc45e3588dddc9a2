"""URLs and file objects in Python."""

import gzip
import io
import os
import pickle
import resource
import signal
import tarfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import plymap
import pytest
from remote_files import cloud, mesh, publish, text_cloud

ROWS = 300_000


class Counting(io.RawIOBase):
    """A file object with no descriptor, which gives at most 50,000 bytes at a time."""

    def __init__(self, content):
        self.content, self.count, self.failure = io.BytesIO(content), 0, None
        self.seek, self.tell = self.content.seek, self.content.tell

    def seekable(self):
        return True

    def read(self, size=-1):
        if self.failure:
            raise self.failure
        part = self.content.read(size if size < 0 else min(size, 50_000))
        self.count += len(part)
        return part


def test_a_file_object_is_read_in_ranges_from_its_position():
    stream = Counting(b"junk" + mesh(ROWS))
    stream.seek(4)
    file = plymap.open(stream)
    assert file["vertex"][200_000]["z"] == -200_000
    assert file["vertex"][100_000:100_003]["x"].tolist() == [100_000, 100_001, 100_002]
    assert stream.count < 200_000
    assert file["vertex"]["x"].sum(dtype="f8") == ROWS * (ROWS - 1) / 2
    assert len(file.triangles()) == ROWS * 3 // 2


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_stored_member_of_a_zip_is_read_in_ranges_and_another_is_copied(method):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method, compresslevel=1) as archive:
        archive.writestr("cloud.ply", cloud(ROWS))
    stream = Counting(packed.getvalue())
    with zipfile.ZipFile(stream) as archive, archive.open("cloud.ply") as member:
        file = plymap.open(member)
        assert [file["vertex"][row]["x"] for row in (-1, 100_000)] == [ROWS - 1, 100_000]
    assert file.name == "cloud.ply"
    assert stream.count < 200_000 if method == zipfile.ZIP_STORED else stream.count < 1.1 * len(packed.getvalue())


def test_a_file_object_may_be_closed_at_once():
    content = cloud(ROWS)
    streams = [io.BytesIO(content), gzip.GzipFile(fileobj=Counting(gzip.compress(content, 1))), Counting(cloud(50_000))]
    streams.append(ranged := Counting(content))
    files = [plymap.open(stream) for stream in (*streams, ranged)]
    for stream in streams:
        stream.close()
    assert [file["vertex"][49_999]["x"] for file in files] == [49_999] * 5
    assert ranged.count < 400_000
    files[3].close()
    assert not ranged.closed
    files[4].close()
    assert ranged.closed


def test_an_archive_may_be_closed_at_once(tmp_path):
    (tmp_path / "a.ply").write_bytes(cloud(ROWS))
    with tarfile.open(tmp_path / "a.tar", "w") as tar, zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        tar.add(tmp_path / "a.ply", "a.ply")
        archive.write(tmp_path / "a.ply", "a.ply")
    with tarfile.open(tmp_path / "a.tar") as tar:
        from_tar = plymap.open(tar.extractfile("a.ply"))
    with (tmp_path / "a.zip").open("rb") as raw, zipfile.ZipFile(raw) as archive, archive.open("a.ply") as member:
        from_zip = plymap.open(member)
    for file in from_tar, from_zip:
        assert file["vertex"][200_000]["x"] == 200_000
        file.close()
    assert raw.closed
    assert tar.fileobj.closed


def test_the_exception_of_a_file_object_is_raised_and_does_no_harm():
    stream = Counting(cloud(ROWS))
    vertex = plymap.open(stream)["vertex"]
    stream.failure = TimeoutError("slow")
    with pytest.raises(TimeoutError, match="slow"):
        vertex[-1]
    stream.seek(0)
    with pytest.raises(TimeoutError, match="slow"):
        plymap.open(stream)
    stream.failure = None
    assert vertex[-1]["x"] == ROWS - 1
    stream.content.truncate(1_000_000)
    with pytest.raises(OSError, match="gave 0 bytes"):
        vertex[200_000]


def test_workers_read_a_file_object_for_a_consumer_of_arrow():
    polars = pytest.importorskip("polars")
    vertex = plymap.open(Counting(text_cloud(ROWS)), threads=4)["vertex"]
    assert polars.DataFrame(vertex)["x"].cast(int).sum() == ROWS * (ROWS - 1) // 2


def test_fsspec_files_are_read_in_ranges():
    fsspec = pytest.importorskip("fsspec")
    content, fetched = cloud(ROWS), []

    class Ranged(fsspec.spec.AbstractBufferedFile):
        def _fetch_range(self, start, end):
            fetched.append(end - start)
            return content[start:end]

    file = plymap.open(Ranged(None, "https://ann:hush@host/a.ply?hush", size=len(content), cache_type="none"))
    assert (file.name, file["vertex"][-1]["x"]) == ("host/a.ply", ROWS - 1)
    assert sum(fetched) < 200_000


def test_errors_of_a_url_are_those_of_a_path(faulty):
    with pytest.raises(FileNotFoundError, match="404"):
        plymap.open(faulty.url + "/gone")
    url = faulty.put("a.ply", cloud(ROWS))
    faulty.fault = lambda exchange: exchange.request.get("x-key") == "open" or exchange.answer(403)
    with pytest.raises(PermissionError, match="403"):
        plymap.open(url)
    with pytest.raises(ValueError, match="line feed"):
        plymap.open(url, headers={"X-Key": "open\nOther: 1"})
    vertex = plymap.open(url + "?hush", headers={"X-Key": "open"})["vertex"]
    pickled = pickle.dumps(vertex)
    assert pickle.loads(pickled)[-1]["y"] == ROWS - 1
    faulty.put("a.ply", cloud(ROWS, shift=1))
    with pytest.raises(plymap.ChangedError):
        vertex[100_000]
    assert vertex[-1]["y"] == ROWS - 1
    with pytest.raises(plymap.ChangedError, match=r"a\.ply has changed"):
        pickle.loads(pickled)


def test_many_requests_are_in_flight_at_once(faulty):
    vertex = plymap.open(faulty.put("a.ply", cloud(ROWS)))["vertex"]
    vertex[0]
    together = threading.Barrier(8, timeout=20)
    faulty.fault = lambda exchange: together.wait()
    rows = np.arange(1, 9) * 30_000
    assert vertex[rows]["x"].tolist() == rows.tolist()


def test_threads_and_a_forked_child_share_a_url(nginx):
    vertex = plymap.open(publish(nginx, "shared.ply", cloud(ROWS)))["vertex"]
    rows = list(range(0, ROWS // 2, 2999))
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(lambda row: vertex[row]["x"], rows)) == rows
    before = {connection for connection, _ in nginx.requests()}
    if (child := os.fork()) == 0:
        try:
            os._exit(int(vertex[-1]["x"] != ROWS - 1))
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert not before & {connection for connection, _ in nginx.requests()}
    assert vertex[200_000]["x"] == 200_000
    assert {connection for connection, _ in nginx.requests()} <= before


def test_more_urls_than_descriptors_stay_open_and_outlive_the_cache(nginx, cache_dir):
    url = publish(nginx, "many.ply", cloud(40_000))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    room = len(os.listdir("/proc/self/fd")) + 40
    resource.setrlimit(resource.RLIMIT_NOFILE, (room, limits[1]))
    try:
        elements = [plymap.open(f"{url}?tile={i}")["vertex"] for i in range(room)]
        assert {element[20_000]["x"] for element in elements} == {20_000}
        for entry in cache_dir.iterdir():
            entry.unlink()
        assert {element[30_000]["x"] for element in elements} == {30_000}
        view = elements[-1]["x"]
        assert elements[-1].stats("x").maximum == elements[-2].stats("x").maximum == 39_999
        assert np.array_equal(view, np.arange(40_000))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("make", [cloud, text_cloud])
def test_an_interrupt_ends_a_wait_on_whichever_thread(faulty, make):
    vertex = plymap.open(faulty.put("a.ply", make(ROWS)), threads=8)["vertex"]

    def stall_late(exchange):
        if int(exchange.request["range"].partition("-")[2]) > 2_000_000:
            exchange.cut, exchange.stalls = -1, True

    faulty.fault = stall_late
    interrupter = threading.Thread(target=lambda: faulty.stalled.wait(30) and os.kill(os.getpid(), signal.SIGINT))
    interrupter.start()
    with pytest.raises(KeyboardInterrupt):
        vertex.read()
    interrupter.join()
    asked = [exchange.request["range"] for exchange in faulty.seen if exchange.stalls]
    assert len(asked) == len(set(asked)), "no request was left to time out"
    faulty.fault = lambda exchange: None
    assert vertex.read()["x"][-1] == ROWS - 1


def test_a_task_fetches_only_its_own_rows(nginx):
    pytest.importorskip("dask.array")
    import plymap.dask

    array = plymap.dask.array(plymap.open(publish(nginx, "tasks.ply", cloud(ROWS)))["vertex"], "x", chunks=10_000)
    nginx.requests()
    assert array[150_000:160_000].max().compute(scheduler="sync") == 159_999
    assert sum(size for _, size in nginx.requests()) < 10_000 * 12 + 200_000
