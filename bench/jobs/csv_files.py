"""The first open of a CSV file, beside NumPy, Polars and pyarrow."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
import pyarrow.csv
from harness import PLYMAP, Contender, Report, clear_cache, command, output, python, race, require
from inputs import made, text_rows
from numpy.typing import NDArray

ROWS = 2_250_000
NAMES = ["x", "y", "z", "intensity", "class"]
PLAIN = "%.4f,%.4f,%.4f,%.3f,%d\n"


@dataclass(frozen=True)
class Style:
    """One way in which writers print the table."""

    name: str
    pattern: str = PLAIN
    separator: str = ","
    decimal: str = "."
    edit: Callable[[bytes], bytes] = lambda text: text


def blank_some(text: bytes) -> bytes:
    """Empties the marked cells that start with 1: about one in nine."""
    return re.sub(rb"@1[^,]*|@", b"", text)


STYLES = [
    Style("17 digits", "%.17g,%.17g,%.17g,%.17g,%d\n"),
    Style("exponents", "%.6e,%.6e,%.6e,%.6e,%d\n"),
    Style("semicolons and CRLF", "%.4f;%.4f;%.4f;%.3f;%d\r\n", ";", ",", lambda text: text.replace(b".", b",")),
    Style("spaces", PLAIN.replace(",", " "), " "),
    Style("quoted numbers", '"%.4f","%.4f","%.4f","%.3f","%d"\n'),
    Style("quoted text", '%.4f,%.4f,%.4f,%.3f,"tile %d, north"\n'),
    Style("missing values", "%.4f,%.4f,%.4f,@%.3f,%d\n", edit=blank_some),
]


def survey(count: int) -> NDArray[np.float64]:
    """Points of a laser scan: a position, an intensity and a class."""
    generator = np.random.default_rng(3)
    position = generator.normal(size=(count, 3)) * [400, 400, 60]
    return np.column_stack([position, generator.random(count) * 100, generator.integers(0, 4096, count)])


def table(style: Style, count: int, times: int = 1) -> Path:
    def write(file: BinaryIO) -> None:
        file.write(style.separator.join(NAMES).encode() + (b"\r\n" if "\r" in style.pattern else b"\n"))
        file.writelines([style.edit(text_rows(style.pattern, survey(count)))] * times)

    return made(f"survey-{style.name.replace(' ', '-')}-{count}-{times}.csv", write)


def first_open(path: Path, threads: int = 0) -> Contender:
    return command(PLYMAP, "index", path, *(["--threads", str(threads)] if threads else []), before=clear_cache)


def polars_reader(path: Path, style: Style, threads: int = 0) -> Contender:
    limit = f"import os; os.environ['POLARS_MAX_THREADS'] = '{threads}'\n" if threads else ""
    options = f"separator={style.separator!r}, decimal_comma={style.decimal == ','}"
    return python(f"{limit}import polars", f"table = polars.read_csv({str(path)!r}, {options})")


def arrow_reader(path: Path, style: Style, threads: int = 0) -> Contender:
    setup = (
        f"from pyarrow import csv\nreading = csv.ReadOptions(use_threads={threads != 1})\n"
        f"parsing = csv.ParseOptions(delimiter={style.separator!r})\n"
        f"converting = csv.ConvertOptions(decimal_point={style.decimal!r})"
    )
    return python(setup, f"table = csv.read_csv({str(path)!r}, reading, parsing, converting)")


def our_column(path: Path, name: str, like: NDArray[Any]) -> NDArray[Any]:
    if like.dtype == object:
        return np.asarray(
            pl.read_csv(output(PLYMAP, "get", path, "point", "-p", name, "--format", "csv"))[name].to_numpy()
        )
    return np.frombuffer(output(PLYMAP, "get", path, "point", "-p", name, "--format", "raw"), like.dtype)


def compare_values(path: Path, style: Style, by_numpy: NDArray[np.float64] | None = None) -> None:
    by_polars = pl.read_csv(path, separator=style.separator, decimal_comma=style.decimal == ",")
    by_arrow = pyarrow.csv.read_csv(
        path,
        parse_options=pyarrow.csv.ParseOptions(delimiter=style.separator),
        convert_options=pyarrow.csv.ConvertOptions(decimal_point=style.decimal),
    )
    for index, name in enumerate(NAMES):
        theirs = [by_arrow[name].to_numpy(), by_polars[name].to_numpy()]
        theirs += [] if by_numpy is None else [by_numpy[:, index]]
        ours = our_column(path, name, theirs[0])
        same = all(np.array_equal(ours, column, equal_nan=ours.dtype != object) for column in theirs)
        require(same, f"CSV, {style.name}, column {name}")


def job_first_open(report: Report) -> None:
    style = Style("plain")
    path = table(style, ROWS)
    compare_values(path, style, np.loadtxt(path, delimiter=",", skiprows=1))
    loadtxt = python("import numpy", f"table = numpy.loadtxt({str(path)!r}, delimiter=',', skiprows=1)")
    for threads, job in [(0, "CSV, first open"), (1, "CSV, first open, one thread")]:
        ours, by_numpy, by_polars, by_arrow = race(
            first_open(path, threads), loadtxt, polars_reader(path, style, threads), arrow_reader(path, style, threads)
        )
        report.faster(job, "numpy.loadtxt", ours, by_numpy, None if threads else 5)
        report.faster(job, "Polars", ours, by_polars, 1)
        report.faster(job, "pyarrow", ours, by_arrow, 1)


def job_styles(report: Report) -> None:
    for style in STYLES:
        path = table(style, ROWS // 2)
        compare_values(path, style)
        ours, by_polars, by_arrow = race(
            first_open(path), polars_reader(path, style), arrow_reader(path, style), runs=3
        )
        beside, theirs = min([("Polars", by_polars), ("pyarrow", by_arrow)], key=lambda peer: peer[1].seconds)
        report.faster(f"CSV with {style.name}, first open", f"{beside}, the faster peer", ours, theirs, 1)


def job_ten_times(report: Report) -> None:
    small, large = (table(Style("plain"), ROWS, times) for times in (1, 10))
    ends = [output(PLYMAP, "get", path, "point", f"-{ROWS}:", "--format", "raw") for path in (small, large)]
    require(ends[0] == ends[1], "CSV at ten times the size")
    ours_large, ours_small = race(first_open(large), first_open(small), runs=9)
    report.within("CSV at ten times the size, first open", "the usual size", ours_large, ours_small, 12)
    report.amount("CSV at ten times the size, heap", ours_large.heap_bytes / 1e6, "MB", 64)
