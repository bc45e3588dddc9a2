"""Times contenders side by side, and keeps the results."""

import ctypes
import itertools
import json
import mmap
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PLYMAP = BUILD / "plymap"

Word = str | int | Path


def program(name: str) -> Path:
    """The executable made from programs/NAME.c."""
    return BUILD / "bench" / name


def output(*words: Word) -> bytes:
    """What a command prints."""
    return subprocess.run([str(word) for word in words], stdout=subprocess.PIPE, check=True).stdout


def cache_dir() -> Path:
    return Path(os.environ["PLYMAP_CACHE_DIR"])


def clear_cache() -> None:
    shutil.rmtree(cache_dir(), ignore_errors=True)


def resident_fraction(path: Path) -> float:
    """How much of a file is in the page cache."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY) as mapping:
        pages = ctypes.create_string_buffer(-(-len(mapping) // mmap.PAGESIZE))
        start = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(mapping)))
        if ctypes.CDLL(None, use_errno=True).mincore(start, ctypes.c_size_t(len(mapping)), pages) != 0:
            raise OSError(ctypes.get_errno(), "mincore failed", str(path))
    return sum(page & 1 for page in pages.raw) / len(pages)


@cache
def warn_once(message: str) -> None:
    print(f"bench: {message}", file=sys.stderr, flush=True)


def evict(path: Path) -> None:
    """Takes a file out of the page cache, or says that it cannot."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    if resident_fraction(path) > 0.5:
        warn_once(f"{path} cannot be evicted from memory, so its cold and small-page figures are not what they claim")


def require(condition: object, what: str) -> None:
    """Stops the run where plymap and a peer disagree."""
    if not condition:
        raise SystemExit(f"bench: {what}: the values differ")


@dataclass(frozen=True)
class Contender:
    """A process to time: as a whole or, if `times_itself`, by the seconds on the last line that it prints."""

    words: Sequence[Word]
    before: Callable[[], object] | None = None
    times_itself: bool = False


def command(*words: Word, before: Callable[[], object] | None = None) -> Contender:
    return Contender(words, before)


def self_timed(*words: Word, before: Callable[[], object] | None = None) -> Contender:
    return Contender(words, before, times_itself=True)


def python(setup: str, statement: str, before: Callable[[], object] | None = None) -> Contender:
    """A statement in a new interpreter. Its start and `setup` count towards neither time nor memory."""
    code = (
        f"import time\n{setup}\n"
        "_base = open('/proc/self/status').read().split('RssAnon:')[1].split()[0]\n"
        f"_start = time.perf_counter()\n{statement}\nprint(time.perf_counter() - _start, _base)"
    )
    return Contender([sys.executable, "-c", code], before, times_itself=True)


@dataclass(frozen=True)
class Timing:
    runs: Sequence[float]  # the seconds of each, in their order
    heap_bytes: int = 0  # the peak of private resident memory

    @property
    def seconds(self) -> float:
        return statistics.median(self.runs)


def paired_ratio(over: Timing, under: Timing, words: str) -> tuple[float, str]:
    """The median of the ratios of runs that were taken side by side, and its text with their range. A contender so
    slow that it ran only once is compared with every run of the other."""
    is_paired = len(over.runs) > 1 and len(under.runs) > 1
    pairs = zip(over.runs, under.runs, strict=True) if is_paired else itertools.product(over.runs, under.runs)
    ratios = [a / b for a, b in pairs]
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    median = statistics.median(ratios)
    return median, f"{median:.2f}x {words}{spread}"


def private_bytes(pid: int) -> int:
    _, found, rest = Path(f"/proc/{pid}/status").read_text().partition("RssAnon:")
    return int(rest.split()[0]) * 1024 if found else 0


def run_once(contender: Contender, watch_memory: bool = False) -> Timing:
    if contender.before:
        contender.before()
    words = [str(word) for word in contender.words]
    peak = 0
    with tempfile.TemporaryFile() if contender.times_itself else open(os.devnull, "w+b") as printed:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=printed)
        while watch_memory and process.poll() is None:
            peak = max(peak, private_bytes(process.pid))
            time.sleep(0.0005)
        if process.wait() != 0:
            raise SystemExit(f"bench: {' '.join(words)} failed")
        seconds = time.perf_counter() - start
        if not contender.times_itself:
            return Timing([seconds], peak)
        printed.seek(0)
        own_seconds, *base_kib = printed.read().splitlines()[-1].split()
    return Timing([float(own_seconds)], max(peak - sum(int(kib) for kib in base_kib) * 1024, 0))


def race(*contenders: Contender, runs: int = 7) -> list[Timing]:
    """Runs taken in turn, after one run each that warms the page cache and watches the memory."""
    heaps = [run_once(contender, watch_memory=True).heap_bytes for contender in contenders]
    runs = min(runs, int(os.environ.get("PLYMAP_BENCH_RUNS", runs)))
    rounds = [[run_once(contender).seconds for contender in contenders] for _ in range(runs)]
    return [Timing(times, heap) for *times, heap in zip(*rounds, heaps, strict=True)]


def _seconds_text(seconds: float) -> str:
    unit, size = next((pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6)] if seconds >= pair[1]), ("ns", 1e-9))
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"


def _timing_text(timing: Timing) -> str:
    heap = f", {timing.heap_bytes / 1e6:.0f} MB" if timing.heap_bytes >= 1e6 else ""
    return _seconds_text(timing.seconds) + heap


@dataclass(frozen=True)
class Result:
    job: str
    beside: str
    ours: str
    theirs: str
    figure: str
    target: str
    holds: bool
    speedup: float | None = None


@dataclass
class Report:
    """Each method prints one row. A target of None only informs."""

    results: list[Result] = field(default_factory=list)

    def faster(self, job: str, beside: str, ours: Timing, theirs: Timing, target: float | None = None) -> None:
        """plymap should be at least `target` times as fast."""
        ratio, figure = paired_ratio(theirs, ours, "as fast")
        texts = _timing_text(ours), _timing_text(theirs), figure
        self._add(Result(job, beside, *texts, f"{target:g}x or more" if target else "", ratio >= (target or 0), ratio))

    def within(self, job: str, beside: str, ours: Timing, theirs: Timing, target: float | None = None) -> None:
        """plymap should take at most `target` times as long."""
        ratio, figure = paired_ratio(ours, theirs, "the time")
        texts = _timing_text(ours), _timing_text(theirs), figure
        self._add(Result(job, beside, *texts, f"{target:g}x or less" if target else "", ratio <= (target or ratio)))

    def amount(self, job: str, value: float, unit: str, most: float | None = None) -> None:
        """Any other figure, which should be at most `most`."""
        target = "" if most is None else f"{most:g} or less"
        self._add(
            Result(job, "", "", "", f"{float(f'{value:.3g}'):g} {unit}", target, most is None or bool(value <= most))
        )

    def _add(self, result: Result) -> None:
        self.results.append(result)
        peer = f" ({result.ours}; {result.beside}: {result.theirs})" if result.beside else ""
        target = f"  [{result.target}{'' if result.holds else ': MISSED'}]" if result.target else ""
        print(f"{result.job}: {result.figure}{peer}{target}", flush=True)

    def save(self, path: Path) -> None:
        path.write_text(json.dumps([asdict(result) for result in self.results], indent=1))
