"""The command line's own costs: starting, and printing rows."""

import io

import inputs
import numpy as np
import polars as pl
from harness import PLYMAP, Report, command, output, python, race, require


def job_start(report: Report) -> None:
    one_row = command(PLYMAP, "get", inputs.mesh(), "vertex", -1, "--format", "raw")
    require(output(*one_row.words) == inputs.mesh_arrays()[0][-1].tobytes(), "last vertex")
    ours, theirs = race(one_row, command("true"), runs=101)
    report.within("one row, as a whole command", "a program that does nothing", ours, theirs)


def job_rows(report: Report) -> None:
    path = inputs.mesh()
    vertices, _ = inputs.mesh_arrays()
    setup = (
        "import numpy as np, polars as pl\n"
        f"rows = np.memmap('{path}', '<f4', 'r', {inputs.body_offset(path)}, {vertices.shape})\n"
        "frame = pl.DataFrame(np.array(rows), list('xyz'), orient='row')"
    )
    for kind, method in [("csv", "csv"), ("jsonl", "ndjson")]:
        printing = command(PLYMAP, "get", path, "vertex", "--format", kind)
        read = getattr(pl, f"read_{method}")
        found = read(io.BytesIO(output(*printing.words)), schema=dict.fromkeys("xyz", pl.Float32))
        require(np.array_equal(found.to_numpy(), vertices), kind)
        ours, theirs = race(printing, python(setup, f"frame.write_{method}('/dev/null')"), runs=9)
        report.faster(f"2.25 million vertices printed as {kind}", "Polars", ours, theirs, 1)
