"""Time and memory of reading files, up to the limits and past them."""

import gzip
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

import ccp_core as ccp
from benchmarks.report import Figure, print_figures, timed
from benchmarks.scaling import peak_memory
from ccp_core.reading import budget

_USUAL = (2520, 200)
_LARGE = ((100_000, 50), (5000, 2000))
_LINEAR = 13  # tenfold, and some room for noise


def run(args: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_figures(_figures(Path(folder), args.short))


def _figures(folder: Path, short: bool) -> Iterator[Figure]:
    rows, columns = _USUAL
    usual = _cost(_write(folder / "usual.csv", rows, columns), repeats=3)
    yield Figure(f"CSV, {rows:,} x {columns}", _described(*usual))
    for grown, shape in (("rows", (10 * rows, columns)), ("columns", (rows, 10 * columns))):
        cost = _cost(_write(folder / "grown.csv", *shape), repeats=1 if short else 3)
        for what, ratio in zip(("time", "peak memory"), np.divide(cost, usual), strict=True):
            target = f"at most {_LINEAR}x"
            yield Figure(f"10x the {grown}: {what}", f"{ratio:.1f}x", target, ratio <= _LINEAR)
    for name in ("CSV",) if short else ("CSV", "Parquet"):
        for shape in _LARGE:
            cost = _cost(_write(folder / f"large.{name.lower()}", *shape))
            yield Figure(f"{name}, {shape[0]:,} x {shape[1]:,}", _described(*cost), "is read", True)
    count = 50 if short else 500
    files = [_write(folder / f"T{i}.csv", rows, 1, first=i) for i in range(count)]
    seconds = timed(partial(ccp.read_returns, files))[0]
    yield Figure(f"{count} files of one ticker", f"{seconds:.2g} s")
    for what, content in _oversized():
        seconds, is_refused = timed(partial(_is_refused, content))
        measured = f"{seconds:.2g} s, {seconds / usual[0]:.1f}x the usual reading"
        yield Figure(f"refusing {what}", measured, "within 3 s", is_refused and seconds < 3)


def _write(file: Path, n_rows: int, n_columns: int, first: int = 0) -> Path:
    steps = np.random.default_rng(first).normal(0, 0.002, (n_columns, n_rows))
    prices = (100 * np.exp(steps.cumsum(axis=1))).round(4)
    dates = pa.array(pd.date_range(end="2024-12-31", periods=n_rows).date)
    table = pa.table({"Date": dates} | {f"T{first + i}": x for i, x in enumerate(prices)})
    if file.suffix == ".parquet":
        parquet.write_table(table, file)
    else:
        with file.open("wb") as stream:  # Arrow would put the names in quotes
            stream.write(",".join(table.column_names).encode() + b"\n")
            csv.write_csv(table, stream, csv.WriteOptions(include_header=False))
    return file


def _cost(file: Path, repeats: int = 1) -> tuple[float, int]:
    read = partial(_read, file)
    return timed(read, repeats)[0], peak_memory(read)


def _read(file: Path) -> None:
    ccp.read_returns(file)


def _described(seconds: float, memory: int) -> str:
    return f"{seconds:.2g} s, {memory >> 20} MB"


def _oversized() -> Iterator[tuple[str, bytes]]:
    yield "too many rows", b"1.5\n" * (budget.MAX_ROWS + 1)
    yield "too many columns", (b"1.5," * budget.MAX_COLUMNS + b"1.5\n") * 100
    yield "too many cells", (b"1," * 999 + b"1\n") * (budget.MAX_CELLS // 900)
    yield "too large an upload", bytes(budget.MAX_UPLOAD_BYTES + 1)
    megabyte = gzip.compress(b"1.5\n" * 2**18)
    yield "too much in a gzip file", megabyte * (2 * budget.MAX_UNPACKED_BYTES >> 20)


def _is_refused(content: bytes) -> bool:
    try:
        ccp.read_returns(content)
    except ccp.InputError as error:
        return "limit" in str(error)
    return False
