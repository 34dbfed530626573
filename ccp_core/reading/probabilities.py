"""Take a column of scenario probabilities out of a table."""

import numpy as np
import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.decisions import Log, quoted, row_name
from ccp_core.reading.layout.series_table import Outline
from ccp_core.reading.layout.vocabulary import WEIGHT_WORDS, word

_PLAIN_WORDS = ("probability", "likelihood")
"""Headings that always mean a probability. Others may be a ticker or a weight in kilograms."""


def names_probabilities(heading: object) -> bool:
    return word(str(heading)) in WEIGHT_WORDS


def split_probabilities(
    frame: pd.DataFrame, log: Log, *, may_be_asset: bool = False
) -> tuple[pd.DataFrame, pd.Series | None]:
    """Split off the column of probabilities, which is None if it is absent or all equal."""
    names = [name for name in frame.columns if names_probabilities(name)]
    names = [name for name in names if frame[name].notna().any()]
    if may_be_asset:
        names = [name for name in names if word(name) in _PLAIN_WORDS or _is_whole(frame[name])]
    if not names:
        return frame, None
    if len(names) > 1 or frame.shape[1] == 1:
        fix = "Keep one" if len(names) > 1 else "Add the scenarios' values beside it"
        raise InputError(
            f"The table has {' and '.join(map(quoted, names))} for probabilities. {fix}."
        )
    column, heading = frame[names[0]], quoted(names[0])
    rest = frame.drop(columns=names)
    is_bad = ~(column >= 0) & rest.notna().any(axis=1)
    if is_bad.any():
        raise InputError(
            f"At {row_name(is_bad.idxmax())}, column {heading}: a probability must be a number, "
            "0 or more. Correct it, or leave the column out."
        )
    if column.nunique() == 1:
        log.note(f"Left out column {heading}: all scenarios count equally.")
        return rest, None
    note = f"Column {heading} gives each scenario's probability."
    if _is_whole(column):
        log.note(note)
    else:
        log.warn(
            f"{note} It adds up to {column.sum():,.6g}, so each counts in proportion. If it means "
            "something else, leave it out."
        )
    return rest, column.rename("Probability")


def warn_of_unused(outline: Outline | None, dropped: tuple[str, ...] | None, log: Log) -> None:
    """Warn if the layout or the choice of columns left a column of probabilities unused."""
    unwanted = {word(name) for name in dropped or ()}
    for heading in () if outline is None else set(outline.headings) - set(outline.values):
        if word(heading) in _PLAIN_WORDS and word(heading) not in unwanted:
            log.warn(
                f"Column {quoted(heading)} is not used, so all scenarios count equally. To use it, "
                "keep it among the columns of a table that has a row for each scenario."
            )


def _is_whole(column: pd.Series) -> bool:
    """Return whether the column adds up to 1 or to 100%, apart from rounding."""
    return bool(np.isclose(column.sum(), [1, 100], rtol=0.01).any() and column.min() >= 0)
