"""DuckDB, pyarrow and Polars get from plymap what they would from a table in memory, and only what they ask for."""

import functools
import math
import operator
import pickle
import random

import duckdb
import numpy as np
import plymap
import polars
import pyarrow
import pyarrow.compute
import pyarrow.dataset
import pytest

ROWS = 300
REALS = [0.0, -0.0, 0.1, 0.5, 1.0, -1.0, 2.1, 3.0, 127.0, 65504.0, 2.0**24, 1e-45, 1e30, math.inf, -math.inf, math.nan]
INTEGERS = [0, 1, -1, 3, 127, -128, 255, 256, 2**24 + 1, 2**31 - 1, 2**53 + 1, 2**63 - 1, -(2**63), 2**64 - 1]
TEXTS = ["", "a", "ab", "b", "é", 'say "a"', "back\\slash", "it's", "two\nlines"]
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
field = pyarrow.compute.field


@pytest.fixture(params=["binary", "table"])
def element(request, tmp_path):
    """A binary file of every width, with NaN; and a table, which has nulls too."""
    generator = random.Random(1)
    if request.param == "table":
        cells = [*map(repr, REALS), "", "NA", ""]
        lines = [
            f"{n},{generator.choice(cells)},{generator.choice(cells)},{generator.choice('abé')}\n" for n in range(ROWS)
        ]
        (tmp_path / "a.csv").write_text("n,f,odd `name`,s\n" + "".join(lines))
        return plymap.open(tmp_path / "a.csv", types={"f": "real32", "odd `name`": "real64"})["point"]
    columns = {"n": np.arange(ROWS), "s": generator.choices(TEXTS, k=ROWS)}
    with np.errstate(over="ignore"):
        columns |= {code: np.array(generator.choices(REALS, k=ROWS)).astype(code) for code in ("f2", "f4", "f8")}
    for code in "i1", "u1", "i2", "i4", "u4", "i8", "u8":
        fitting = [value for value in INTEGERS if np.iinfo(code).min <= value <= np.iinfo(code).max]
        columns[code] = np.array(generator.choices(fitting, k=ROWS), code)
    plymap.write(tmp_path / "a.ply2", {"e": columns})
    return plymap.open(tmp_path / "a.ply2")["e"]


@pytest.fixture
def opened(monkeypatch):
    """The names and the expression of each selection that is read from now on."""
    seen = []

    def watch(method):
        def watched(selection, *arguments):
            seen.append(([each.name for each in selection._properties], selection._given.get("where")))
            return method(selection, *arguments)

        monkeypatch.setattr(plymap.Selection, method.__name__, watched)

    watch(plymap.Selection._positions)
    watch(plymap.Selection.count)
    return seen


def random_filter(generator, encodings, depth=2):
    """A tree of tuples, which each engine spells in its own way."""
    if depth and generator.random() < 0.6:
        kind = generator.choice(["and", "or", "not"])
        return kind, *(random_filter(generator, encodings, depth - 1) for _ in range(1 if kind == "not" else 2))
    name = generator.choice([name for name in encodings if name != "n"])
    is_text, is_real = encodings[name].startswith("string"), encodings[name].startswith("real")
    usual, unusual = (REALS, INTEGERS) if is_real else (INTEGERS[:8], REALS + INTEGERS)
    values = TEXTS if is_text else usual if generator.random() < 0.7 else unusual
    kind = generator.choice([*COMPARISONS, "in", "null", "contains" if is_text else "nan" if is_real else "="])
    return kind, name, generator.sample(values, 3) if kind == "in" else generator.choice(values)


def spelled(tree, column, tests):
    kind, *parts = tree
    if kind in ("and", "or", "not"):
        combine = {"and": operator.and_, "or": operator.or_, "not": operator.invert}[kind]
        return combine(*(spelled(part, column, tests) for part in parts))
    return (COMPARISONS | tests)[kind](column(parts[0]), parts[1])


def in_sql(tree):
    def literal(value):
        if isinstance(value, list):
            return f"({', '.join(map(literal, value))})"
        if isinstance(value, str):
            return "'" + value.replace("'", "''") + "'"
        return repr(value) if math.isfinite(value) else f"'{value}'::float"

    kind, *parts = tree
    if kind in ("and", "or", "not"):
        return f"(not {in_sql(parts[0])})" if kind == "not" else f"({f' {kind} '.join(map(in_sql, parts))})"
    pattern = {"null": "({} is null)", "nan": "isnan({})", "contains": "contains({}, {})"}.get(
        kind, f"({{}} {kind} {{}})"
    )
    return pattern.format(f'"{parts[0]}"', literal(parts[1]))


def by_pyarrow(dataset, tree):
    tests = {
        "in": lambda column, values: column.isin(values),
        "null": lambda column, value: column.is_null(nan_is_null=not value),
        "nan": lambda column, _: column.is_nan(),
        "contains": pyarrow.compute.match_substring,
    }
    filter = spelled(tree, field, tests)
    return dataset.to_table(["n"], filter)["n"].to_pylist(), dataset.count_rows(filter)


def by_duckdb(dataset, tree):
    return duckdb.from_arrow(dataset).filter(in_sql(tree)).select("n").fetchall()


def by_polars(frame, tree):
    tests = {
        "in": lambda column, values: column.is_in(values),
        "null": lambda column, _: column.is_null(),
        "nan": lambda column, _: column.is_nan(),
        "contains": lambda column, text: column.str.contains(text, literal=True),
    }
    return frame.filter(spelled(tree, polars.col, tests)).select("n").collect()["n"].to_list()


@pytest.mark.parametrize("run", [by_pyarrow, by_duckdb, by_polars])
def test_a_pushed_filter_keeps_the_rows_that_the_engine_keeps(element, opened, run):
    if run is by_polars:
        ours, theirs = element.to_polars(), polars.DataFrame(element).lazy()
    else:
        ours, theirs = element.to_arrow_dataset(), pyarrow.dataset.dataset(pyarrow.table(element))
    generator, compared, pushed = random.Random(2), 0, 0
    for _ in range(120):
        tree = random_filter(generator, element.properties)
        try:
            expected = run(theirs, tree)
        except (pyarrow.ArrowException, duckdb.Error, polars.exceptions.PolarsError, OverflowError, TypeError):
            continue  # the engine refuses to compare those types
        opened.clear()
        assert run(ours, tree) == expected, (tree, opened)
        compared, pushed = compared + 1, pushed + any(where for _, where in opened)
    assert compared > 60
    assert pushed > compared // 5


@pytest.fixture
def splats(tmp_path):
    n = np.arange(150_000)
    columns = {"x": n.astype("f4"), "y": -n.astype("f4"), "opacity": (n % 10 - 5).astype("f4"), "kind": n % 7}
    plymap.write(tmp_path / "splats.ply2", {"vertex": columns})
    with plymap.open(tmp_path / "splats.ply2") as file:
        yield file["vertex"]


def test_duckdb_gets_only_its_columns_and_rows(splats, opened):
    dataset = splats.to_arrow_dataset()
    splats.file.close()
    opened.clear()
    assert duckdb.sql("select count(x) from dataset where opacity < -2").fetchall() == [(45_000,)]
    [(names, where)] = opened
    assert (set(names) - {"opacity"}, where) == ({"x"}, "`opacity` < -2.0")
    assert duckdb.sql("select count(x) from dataset where opacity > 2").fetchall() == [(30_000,)]
    assert sorted(opened[-1][0]) == ["opacity", "x"]
    assert duckdb.sql("select count(*) from dataset a join dataset b using (x)").fetchall() == [(150_000,)]
    assert dataset.count_rows() == 150_000


def test_each_kind_of_test_is_pushed_down(tmp_path, opened):
    plymap.write(tmp_path / "a.ply2", {"e": {"n": [1, 2], "f": [0.5, math.nan], "s": ["ab", "c"]}})
    element = plymap.open(tmp_path / "a.ply2")["e"]
    for tree in ("in", "n", [1, 5]), ("nan", "f", 0), ("null", "f", 0), ("contains", "s", "b"), ("not", ("=", "n", 1)):
        for run, source in (by_pyarrow, element.to_arrow_dataset()), (by_polars, element.to_polars()):
            opened.clear()
            run(source, tree)
            assert opened[0][1], (tree, run)


def test_polars_gets_only_its_columns_and_rows(splats, opened):
    frame = splats.to_polars()
    opened.clear()
    assert frame.filter(polars.col("opacity") > 2).select(polars.col("x").count()).collect().item() == 30_000
    assert opened == [(["x", "opacity"], "not `opacity` <= 2.0")]
    assert frame.filter(polars.col("kind").is_in([1, 2]), polars.col("x").sqrt() < 3).collect()["x"].to_list() == [
        1,
        2,
        8,
    ]
    assert "`kind`" in opened[-1][1]
    assert frame.head(9).filter(polars.col("kind") == 1).collect()["y"].to_list() == [-1, -8]
    assert frame.filter(polars.col("kind") == 1).head(3).collect()["y"].to_list() == [-1, -8, -15]
    assert frame.select(polars.len()).collect().item() == 150_000
    assert frame.filter(polars.col("x") < -1).collect().shape == (0, 4)


def test_the_dataset_does_what_one_in_memory_does(splats, tmp_path):
    ours = pickle.loads(pickle.dumps(splats.to_arrow_dataset().filter(field("kind") != 3)))
    theirs = pyarrow.dataset.dataset(pyarrow.table(splats).filter(field("kind") != 3))
    labels = pyarrow.dataset.dataset(pyarrow.table({"kind": [1, 2], "label": ["a", "b"]}))
    many = functools.reduce(operator.or_, [field("x") == float(i) for i in range(150)])
    for use in (
        lambda dataset: dataset.to_table(["y", "x", "y"], field("x") * 2 < 9),
        lambda dataset: dataset.to_table({"sum": field("x") + field("opacity")}, field("y") > -5),
        lambda dataset: dataset.to_table(["x"], many),
        lambda dataset: dataset.to_table(["x"], field("kind").isin(range(2, 999))),
        lambda dataset: dataset.to_table([]).num_rows,
        lambda dataset: dataset.head(70_000, ["x"]),
        lambda dataset: dataset.take([100_000, 3, 3], ["kind"]),
        lambda dataset: dataset.count_rows(field("x") + 1 < 20),
        lambda dataset: max(map(len, dataset.to_batches(batch_size=20_000))),
        lambda dataset: dataset.sort_by("y").head(2),
        lambda dataset: dataset.join(labels, "kind", join_type="inner").count_rows(),
    ):
        assert use(ours) == use(theirs)
    pyarrow.dataset.write_dataset(ours, tmp_path / "out", format="parquet")
    assert pyarrow.dataset.dataset(tmp_path / "out").count_rows() == theirs.count_rows()


def test_what_the_dataset_cannot_do_is_an_error(splats):
    dataset = splats.to_arrow_dataset()
    with pytest.raises(pyarrow.ArrowInvalid, match="nope"):
        dataset.to_table(filter=field("nope") > 1)
    with pytest.raises(TypeError, match="a filter is an expression"):
        dataset.scanner(filter="x > 1")
    with pytest.raises(IndexError, match="150000 is out of range"):
        dataset.take([150_000])
    with pytest.raises(OSError, match="cannot read a plymap dataset"):
        pyarrow.dataset.Scanner.from_dataset(dataset).to_table()


def test_a_filter_too_long_for_plymap_is_left_to_the_engine(tmp_path, opened):
    texts = [f"{i:0100}" for i in range(200)]
    plymap.write(tmp_path / "a.ply2", {"e": {"s": [texts[7], "other"]}})
    dataset = plymap.open(tmp_path / "a.ply2")["e"].to_arrow_dataset()
    assert dataset.to_table(filter=field("s").isin(texts))["s"].to_pylist() == [texts[7]]
    assert opened[-1] == (["s"], None)


@pytest.mark.parametrize(
    "change",
    [
        lambda words: words[:2] + words[4:6] + words[2:4] + words[6:],  # the arguments in another order
        lambda words: [*words, b"call", b"invert"],
        lambda words: [*words[:-2], b"flag", b"negated", *words[-2:]],
        lambda words: None,
    ],
)
def test_a_changed_form_of_arrows_filters_is_not_pushed_down(splats, opened, monkeypatch, change):
    from plymap import _arrow_filters, _native

    read = _native.schema_metadata
    monkeypatch.setattr(_native, "schema_metadata", lambda schema: change(read(schema)))
    monkeypatch.setattr(_arrow_filters, "_is_form_known", _arrow_filters._is_form_known.__wrapped__)
    assert splats.to_arrow_dataset().to_table(["x"], field("x") < 3)["x"].to_pylist() == [0, 1, 2]
    assert opened[-1][1] is None


@pytest.mark.parametrize("new", ['"negated":true,"op":', '"operator":', "op:"])
def test_a_changed_form_of_polars_predicates_is_not_pushed_down(splats, opened, monkeypatch, new):
    meta = type(polars.col("x").meta)
    serialize = meta.serialize
    monkeypatch.setattr(meta, "serialize", lambda self, format: serialize(self, format=format).replace('"op":', new))
    assert splats.to_polars().filter(polars.col("x") < 3).collect()["x"].to_list() == [0, 1, 2]
    assert opened[-1][1] is None


def test_a_stream_does_not_go_on_past_a_batch_that_failed():
    header = b"ply\nformat binary_little_endian 2.0\nelement e 3\nproperty string:nat8 s\nend_header\n"
    reader = plymap.open(header + b"\1a\1\xff\1c")["e"].to_arrow_dataset().scanner(batch_size=1).to_reader()
    assert reader.read_next_batch()["s"].to_pylist() == ["a"]
    for _ in range(2):
        with pytest.raises(OSError, match="not valid UTF-8"):
            reader.read_next_batch()


def test_a_limit_decodes_only_the_first_rows(tmp_path):
    header = "ply\nformat ascii 1.0\nelement e 3000001\nproperty int n\nend_header\n"
    (tmp_path / "a.ply").write_text(header + "1234\n" * 3_000_000 + "oops\n")
    element = plymap.open(tmp_path / "a.ply")["e"]
    assert element.to_arrow_dataset().head(2)["n"].to_pylist() == [1234, 1234]
    assert element.to_polars().head(2).collect()["n"].to_list() == [1234, 1234]
    with pytest.raises(duckdb.Error, match="oops"):
        duckdb.from_arrow(element.to_arrow_dataset()).sum("n").fetchall()
    with pytest.raises((plymap.FormatError, polars.exceptions.PolarsError), match="oops"):
        element.to_polars().sum().collect()
