"""Tell the items of a wide table from the weather, prices and flags that may stand beside them."""

import numpy as np
import pandas as pd

from ccp_core.reading.advice import Advice, Message
from ccp_core.reading.decisions import Log, question
from ccp_core.reading.demand.headings import demand_rank, names_a_condition, says_only_demand
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.marks import column_names
from ccp_core.reading.layout.vocabulary import PART_WORDS, SUMMARY_WORDS, WEIGHT_WORDS, word
from ccp_core.reading.wording import quoted
from ccp_core.wording import listed

_MOST_COLUMNS = 20
"""In a table with more columns than this, a column of zeros and ones is a slow-selling item."""
_FEWEST_ROWS = 8


def by_heading(block: Block, values: list[int], log: Log, *, may_ask: bool) -> list[int]:
    """Return the columns whose headings allow them to be demand."""
    headings = {column: block.headings[column] for column in values}
    if 0 < len(parts := [c for c in values if word(headings[c]) in PART_WORDS]) < len(values):
        log.note(f"Left out as parts of the date: {listed(quoted(headings[c]) for c in parts)}.")
        values = [column for column in values if column not in parts]
    # A total and a probability have rules of their own.
    judged = [c for c in values if word(headings[c]) not in SUMMARY_WORDS | WEIGHT_WORDS]
    ranks = {c: rank for c in judged if (rank := demand_rank(headings[c])) is not None}
    conditions = [c for c in judged if c not in ranks and names_a_condition(headings[c])]
    measures = [column for column in ranks if says_only_demand(headings[column])]
    if len(judged) < 2 or not (conditions or (measures and may_ask)):
        return values
    best = [column for column in ranks if ranks[column] == min(ranks.values())]
    unknown = [column for column in judged if column not in ranks and column not in conditions]
    kept, names = best + unknown, column_names(block)
    if conditions and len(best) == 1 and best[0] in measures:
        kept = best
    elif not kept or (may_ask and unknown and len(kept) > 1):
        odd = quoted(names[(conditions or measures)[0]])
        cause = f"With a column {odd}, the table may mix demand with other things."
        raise question(cause, "columns", tuple(names[column] for column in values))
    if left_out := [column for column in judged if column not in kept]:
        offer = Advice("columns", tuple(names[column] for column in values))
        shown = listed(quoted(names[column]) for column in left_out)
        log.warn(Message(f"Left out as not demand: {shown}. To choose others, set ", offer, "."))
    return sorted(set(values) - set(left_out))


def check_content(frame: pd.DataFrame, log: Log) -> None:
    """Ask where a column's numbers are unlike demand, and unlike those of the other columns."""
    frame = frame.loc[:, [word(name) not in WEIGHT_WORDS for name in frame.columns]].dropna()
    if not 2 <= frame.shape[1] <= _MOST_COLUMNS or len(frame) < _FEWEST_ROWS:
        return
    values, names = frame.to_numpy(), tuple(frame.columns)
    is_whole = (values % 1 == 0).all(axis=0)
    is_flag = is_whole & (values.min(axis=0) == 0) & (values.max(axis=0) == 1)
    are_counts = is_whole & ~is_flag & (values.min(axis=0) >= 0)
    if not are_counts.any() and not is_flag.any():
        return
    is_alone = ~is_flag & (np.median(values, axis=0) >= 5)
    is_signed = ~is_whole & ((values < 0).mean(axis=0) > 0.05) & are_counts.any()
    is_flag &= (is_alone | is_flag | is_signed).all() and not is_flag.all()
    for is_odd, how in ((is_flag, "holds only 0 and 1"), (is_signed, "is often below 0")):
        if is_odd.any():
            cause = f"Column {quoted(names[np.argmax(is_odd)])} {how}, and may not be demand."
            raise question(cause, "columns", names)
    if 0 < (~is_whole).sum() <= are_counts.sum():
        shown = listed(map(quoted, frame.columns[~is_whole]))
        doubt = f"Unlike the rest, the numbers in {shown} are not whole. If that is no demand, set "
        log.warn(Message(doubt, Advice("columns", names), "."))


def report_lookalikes(names: pd.Index, log: Log) -> None:
    """Warn about names that are nearly the same.

    They are not merged, because they may be two different codes.
    """
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(" ".join(name.casefold().strip(" .,;").split()), []).append(name)
    if alike := [" and ".join(map(quoted, own)) for own in spellings.values() if len(own) > 1]:
        log.warn(
            f"These names are nearly the same, but were kept apart: {listed(alike)}. If they mean "
            "one item, spell them alike in the file."
        )
