"""Describe in a sentence the data on which a result rests."""

from pathlib import PurePath

import pandas as pd

from ccp_core.catalogue.registry import describe
from ccp_core.export.entry import StudyEntry
from ccp_core.present.table import row_label
from ccp_core.problem import Problem
from ccp_core.wording import counted, listed


def source_sentence(entry: StudyEntry) -> str:
    parts = [f"Data: {source_name(entry) or 'not named'}. Fitted to {extent(entry.problem)}."]
    if entry.holdout is not None:
        parts.append(f"Tested on {extent(entry.holdout)}.")
    if entry.capital:
        parts.append(f"Amounts are for a portfolio worth {entry.capital:,.0f}.")
    return " ".join([*parts, describe(entry.problem).adjustment]).strip()


def source_name(entry: StudyEntry) -> str:
    origin = entry.origin
    if entry.source or origin is None:
        return entry.source
    if origin.files:
        return listed(PurePath(file).name for file in origin.files)
    return "skfolio's example stocks" if origin.reader == "stock_returns" else "a synthetic sample"


def extent(problem: Problem) -> str:
    """Describe the scenarios, as in "1,000 days, 2022-03-01 to 2025-12-31"."""
    description = describe(problem)
    count, labels = counted(problem.n_scenarios, description.period), description.labels
    if not isinstance(labels, pd.DatetimeIndex):
        return count
    return f"{count}, {row_label(labels.min())} to {row_label(labels.max())}"
