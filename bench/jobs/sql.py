"""One aggregate over wide rows, in DuckDB and Polars, beside the same engine on Snappy Parquet."""

import math
from pathlib import Path
from typing import BinaryIO

import inputs
import numpy as np
import plymap
import pyarrow
import pyarrow.parquet
from harness import Contender, Report, output, python, race, require

SPLATS = 4_000_000
NAMES = [
    *("x", "y", "z", "nx", "ny", "nz"),
    *(f"f_dc_{i}" for i in range(3)),
    *(f"f_rest_{i}" for i in range(45)),
    "opacity",
    *(f"scale_{i}" for i in range(3)),
    *(f"rot_{i}" for i in range(4)),
]
DUCKDB = "duckdb.sql('select avg(x) from {table} where opacity {test}').fetchall()[0][0]"
POLARS = "{table}.filter(polars.col('opacity') {test}).select(polars.col('x').mean()).collect().item()"


def splats() -> Path:
    """62 properties, of which each test of the opacity passes about a sixth."""

    def write(file: BinaryIO) -> None:
        generator, dtype = np.random.default_rng(5), [(name, "f4") for name in NAMES]
        pieces = (2 * generator.standard_normal(SPLATS // 40 * len(NAMES), np.float32) for _ in range(40))
        plymap.write(file, {"vertex": (piece.view(dtype) for piece in pieces)}, format="ply")

    return inputs.made(f"wide-splats-{SPLATS}.ply", write)


def parquet() -> Path:
    """As pyarrow writes it by default."""

    def write(file: BinaryIO) -> None:
        pyarrow.parquet.write_table(pyarrow.table(plymap.open(splats())["vertex"]), file, compression="snappy")

    return inputs.made(f"wide-splats-{SPLATS}.parquet", write)


def repeated(setup: str, query: str, reopening: str = "") -> Contender:
    """A session's second query, so that the engine has loaded all that it needs. It prints the answer."""
    return python(f"{setup}\nprint({query})", f"{reopening}\n{query}")


def compare(report: Report, job: str, contenders: list[Contender], test: str, target: float) -> None:
    element = plymap.open(splats())["vertex"]
    expected = element.select("x", f"opacity {test}").read("f8").mean()
    for contender in contenders:
        require(math.isclose(float(output(*contender.words).split()[0]), expected, abs_tol=1e-6), job)
    ours, anew, theirs = race(*contenders)
    report.within(f"{job}, opacity {test}", "Parquet", ours, theirs, target)
    report.within(f"{job}, opacity {test}, with the file opened anew", "Parquet", anew, theirs)


def job_duckdb(report: Report) -> None:
    opening = f"table_ = plymap.open({str(splats())!r})['vertex'].to_arrow_dataset()"
    for test, target in ("< -2", 1.25), ("> 2", 1.5):
        query = DUCKDB.format(table="table_", test=test)
        contenders = [
            repeated(f"import duckdb, plymap\n{opening}", query),
            repeated(f"import duckdb, plymap\nfirst = {opening}", query, opening),
            repeated("import duckdb", DUCKDB.format(table=f'"{parquet()}"', test=test)),
        ]
        compare(report, "DuckDB: an average of wide rows", contenders, test, target)


def job_polars(report: Report) -> None:
    opening = f"frame = plymap.open({str(splats())!r})['vertex'].to_polars()"
    for test in "< -2", "> 2":
        query = POLARS.format(table="frame", test=test)
        contenders = [
            repeated(f"import polars, plymap\n{opening}", query),
            repeated(f"import polars, plymap\nfirst = {opening}", query, opening),
            repeated("import polars", POLARS.format(table=f"polars.scan_parquet({str(parquet())!r})", test=test)),
        ]
        compare(report, "Polars: an average of wide rows", contenders, test, 2.5)
