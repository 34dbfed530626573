"""Work out each value column's name and field from the header rows."""

import re
from itertools import accumulate
from pathlib import PurePosixPath

from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.vocabulary import (
    ADJUSTED_FIELDS,
    ASSET_WORDS,
    CLOSE_FIELDS,
    FIELD_WORDS,
    PRICE_FIELDS,
    RETURN_FIELDS,
    SIDE_FIELDS,
    is_unit,
    names_dates,
    word,
)

_EXTENSION = re.compile(r"(?i)\.(csv|tsv|txt|dat|prn|xlsx?|xlsm|parquet|pq)$")
_DOWNLOAD_WORDS = re.compile(
    r"(?i)^(historical_?(data|prices)|daily(_adjusted)?)_"
    r"|([ _-](stock price history|historical[ _]?(data|prices)|history|daily|prices))? ?(\(\d+\))?$"
)


def file_stem(file_name: str) -> str:
    """Return a file's name without its extension."""
    return _EXTENSION.sub("", PurePosixPath(file_name).name)


def ticker_in(file_name: str) -> str:
    """Return the ticker in the name of a download, as in 'ALFA Historical Data.csv'."""
    stem = file_stem(file_name)[:200]
    if stooq := re.fullmatch(r"([a-z0-9^-]+)(_[a-z]{1,2})?_[dwmqy]", stem):
        return stooq[1].upper()
    return _DOWNLOAD_WORDS.sub("", stem) or stem


def plain_names(block: Block, columns: list[int]) -> list[str]:
    """Return one name for each column, from the header row that tells them apart best."""
    levels = [[level[column] for column in columns] for level in block.levels]
    levels = [level for level in levels if not all(is_unit(n) or not n for n in level)] or levels
    best = max(
        reversed(levels), key=lambda level: len(set(level) - {""}), default=[""] * len(columns)
    )
    if len(levels) > 1 and len(set(best)) < len(best):
        stacked = zip(*(spread(level, columns) for level in block.levels), strict=True)
        joined = [" ".join(filter(None, parts)) for parts in stacked]
        best = joined if len(set(joined)) == len(joined) and all(best) else best
    return best


def names_and_fields(block: Block, columns: list[int]) -> list[tuple[str, str]] | None:
    """Return each column's asset and field, or None if the header names no fields.

    The asset is empty if the whole table is about one asset, which the header does not name.
    """
    for position, level in reversed(list(enumerate(block.levels))):
        others = block.levels[:position] + block.levels[position + 1 :]
        below = block.levels[position + 1 :]
        has_names_below = any(all(other[c] for c in columns) for other in below)
        fields = spread(level, columns) if has_names_below else [level[c] for c in columns]
        if _are_fields(fields):
            return list(zip(_assets(others, columns, fields), fields, strict=True))
    pairs = [_split_heading(block.headings[column]) for column in columns]
    if all(pairs) and _are_fields([pair[1] for pair in pairs if pair]):
        found = [pair for pair in pairs if pair]
        return found if len({field for _, field in found}) > 1 else None
    return None


def _are_fields(headings: list[str]) -> bool:
    """Return whether headings are fields. A few are not enough, as LOW and OPEN are tickers too."""
    keys = [word(heading) for heading in headings]
    if (PRICE_FIELDS | RETURN_FIELDS).isdisjoint(keys):
        return False
    known = sum(key in FIELD_WORDS for key in keys)
    is_sure = not (CLOSE_FIELDS | ADJUSTED_FIELDS).isdisjoint(keys)  # No ticker is PX_LAST.
    return (
        2 * known > len(keys)
        or (is_sure and not SIDE_FIELDS.isdisjoint(keys))
        or len(SIDE_FIELDS.intersection(keys)) >= 3
    )


def _assets(levels: list[list[str]], columns: list[int], fields: list[str]) -> list[str]:
    repeated = len(set(fields)) < len(fields)
    for level in reversed(levels):
        names = spread(level, columns)
        if (
            not all(names)
            or _are_fields(names)
            or any(is_unit(name) or names_dates(name) for name in names)
        ):
            continue
        if repeated and len(set(names)) > 1:
            return names
        if len(set(names)) == 1 and (not level[0] or word(level[0]) in ASSET_WORDS):
            return names
    return [""] * len(columns)


def spread(level: list[str], columns: list[int]) -> list[str]:
    """Return a header row's cells over these columns, with merged cells carried to the right."""
    carried: list[str] = list(accumulate(level, lambda left, cell: cell or left, initial=""))[1:]
    return [carried[column] for column in columns]


def _split_heading(heading: str) -> tuple[str, str] | None:
    """Return the asset and field of 'ALFA.Close', 'Adj Close_ALFA' or "('Close', 'ALFA')"."""
    heading = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", heading[:100])
    cuts = [
        (heading[: cut.start()], heading[cut.end() :]) for cut in re.finditer(r"[ ._|:-]+", heading)
    ]
    pairs = cuts + [(right, left) for left, right in reversed(cuts)]
    # Where both halves are field words, as in 'Close_LOW', the one in capitals is the ticker.
    fitting = [(name, field) for name, field in pairs if name and word(field) in FIELD_WORDS]
    return max(fitting, key=lambda pair: (not pair[1].isupper(), len(pair[1])), default=None)
