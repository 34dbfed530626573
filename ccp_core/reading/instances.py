"""The instance files of the archive INFORMSJoC/2024.0648, which the paper uses."""

import io
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ccp_core.arrays import Floats
from ccp_core.errors import InputError
from ccp_core.reading.budget import Budget
from ccp_core.reading.files.formats import MATLAB_MARK, load_tables, numeric_shapes
from ccp_core.reading.files.sources import Sources, fetch
from ccp_core.reading.marked import Marked, marked_in
from ccp_core.reading.options import SEVERAL_HEADINGS, Options

_HEADER = re.compile(
    rb"\s*(\d+)[ \t]+(\d+)[ \t]+(0?\.\d+)[ \t]+\d+[ \t]+(-?[\d.]+(?:e-?\d+)?)\s*\n"
)
_MATLAB_NAMES = ("C", "theta", "train_samples")


@dataclass(frozen=True)
class PortfolioInstance:
    """A ``.txt`` instance, with the settings that the paper solves it with."""

    returns: pd.DataFrame
    covariance: Floats
    alpha: float
    min_return: float
    max_weight: float = 0.5
    risk_aversion: float = 2.0
    note: str = "Read as an instance of the paper's archive, with its own covariance and settings."


def is_instance(source: Sources) -> bool:
    """Return whether the source is one file that begins as an instance does."""
    start = _start(source)
    return start.startswith(MATLAB_MARK) or _HEADER.match(start) is not None


def portfolio_instance(source: Sources) -> PortfolioInstance | None:
    """Return the instance in a file, or None if the file is something else.

    The first line is "n S alpha m R". Then come n rows of covariance and S rows of returns.
    """
    header = _HEADER.match(_start(source))
    if header is None:
        return None
    content = _content(source)
    n_assets, n_scenarios = int(header[1]), int(header[2])
    try:
        rows = np.loadtxt(io.BytesIO(content[header.end() :]), ndmin=2)
    except ValueError:
        rows = np.zeros((0, 0))
    if rows.shape != (n_assets + n_scenarios, n_assets):
        if rows.shape[1] == 5 != n_assets:
            return None  # This is a plain table of five columns.
        raise InputError(
            f"The first line promises an instance with {n_assets} rows of covariance and "
            f"{n_scenarios} rows of returns, of {n_assets} numbers each, but the rest of the file "
            "does not match. Download it again."
        )
    names = [f"Asset {i + 1}" for i in range(n_assets)]
    returns = pd.DataFrame(rows[n_assets:], columns=names)
    return PortfolioInstance(returns, rows[:n_assets], float(header[3]), float(header[4]))


def transport_instance(source: Sources) -> tuple[Floats, Floats, Floats] | None:
    """Return the cost, capacity and demand of a ``.mat`` instance, or None for any other file."""
    if not _start(source).startswith(MATLAB_MARK):
        return None
    content = _content(source)
    shapes = numeric_shapes(content)
    lacking = [name for name in _MATLAB_NAMES if name not in shapes]
    if len(lacking) == len(_MATLAB_NAMES) or (len(shapes) == 1 and "train_samples" in shapes):
        return None
    if lacking:
        raise InputError(
            f"The .mat file has no numeric array {lacking[0]}. A transport instance holds C "
            "(costs), theta (capacities) and train_samples (demand)."
        )
    cost, capacity, demand = load_tables(content, _MATLAB_NAMES)
    return cost, capacity.ravel(), demand


def refuse_choice_of_columns(options: Options) -> None:
    options.refuse(*SEVERAL_HEADINGS, "field", "period", because="an instance is used whole.")


def unused_options(options: Options) -> list[str]:
    """Return a warning if any option was given, since none applies to a portfolio instance."""
    if options == Options():
        return []
    return ["An instance has a fixed layout, so the options for reading were not used."]


def _content(source: Sources) -> bytes:
    return fetch(marked_in(source)[0].sources, Budget())[0].data


def _start(source: Any) -> bytes:
    """Return a single file's first bytes, without consuming a pipe.

    Errors are ignored here, because the reader reports them later.
    """
    if isinstance(source, list | tuple):
        return _start(source[0]) if len(source) == 1 else b""
    if isinstance(source, Marked):
        return _start(source.sources)
    if isinstance(source, bytes):
        return source[:200]
    try:
        if isinstance(source, str | os.PathLike):
            if not Path(source).is_file():
                return b""
            with Path(source).open("rb") as stream:
                return stream.read(200)
        source.seek(0)
        start = source.read(200)
    except (AttributeError, OSError, ValueError):
        return b""
    return start.encode(errors="replace") if isinstance(start, str) else bytes(start)
