"""Each column's name and field, from the header rows and from the roles that the user gave."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import PurePosixPath

from ccp_core.errors import InputError
from ccp_core.reading.decisions import Log, question, quoted
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.series_table import SeriesTable
from ccp_core.reading.layout.vocabulary import (
    ADJUSTED_FIELDS,
    ASSET_WORDS,
    CLOSE_FIELDS,
    FIELD_RANKS,
    FIELD_WORDS,
    PRICE_FIELDS,
    RETURN_FIELDS,
    SIDE_FIELDS,
    is_unit,
    names_dates,
    word,
)
from ccp_core.reading.options import Options
from ccp_core.wording import listed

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


@dataclass(frozen=True)
class Marks:
    """The options that name columns, as column numbers of one block.

    ``found`` holds each option and name that this block has. A name in ``field``, ``columns`` or
    ``drop`` that it lacks may be a series in a long table, or be in another file.
    """

    date: list[int]
    keys: list[int] | None
    field: list[int]
    kept: list[int]
    dropped: frozenset[int]
    found: frozenset[tuple[str, str]]


class _Names:
    """Finds things by any of their names: as written, or else without case and punctuation."""

    def __init__(self, names_of_each: Iterable[Iterable[str]]) -> None:
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for position, names in enumerate(names_of_each):
            for name in set(names) - {""}:
                self._exact.setdefault(name, []).append(position)
                if key := word(name):
                    self._loose.setdefault(key, []).append(position)

    def find(self, name: str) -> list[int]:
        if found := self._exact.get(name) or self._loose.get(word(name)):
            return found
        several = [self.find(part.strip()) for part in name.split(",")] if "," in name else [[]]
        return [position for found in several for position in found] if all(several) else []


def column_names(block: Block) -> list[str]:
    """Return the name of each column for use in an option: its heading, or else its position."""
    return [heading or str(column + 1) for column, heading in enumerate(block.headings)]


def find_marks(block: Block, options: Options) -> Marks:
    given = {
        option: getattr(options, option) or () for option in ("date", "keys", "columns", "drop")
    }
    given["field"] = (options.field,) if options.field else ()
    if not any(given.values()):
        return Marks([], None if options.keys is None else [], [], [], frozenset(), frozenset())
    # A cell of an upper header row stands over the empty ones to its right.
    every = list(range(len(block.headings)))
    upper = [spread(level, every) for level in block.levels[:-1]]
    names = _Names(zip(column_names(block), *upper, strict=True))
    marked: dict[str, list[int]] = {option: [] for option in given}
    found = set()
    for option, wanted in given.items():
        for name in wanted:
            columns = names.find(name)
            if not columns and option in ("date", "keys", "field"):
                columns = _at_position(block, name)
            if not columns and option in ("date", "keys"):
                raise no_such_column(option, name, column_names(block))
            if columns:
                found.add((option, name))
            marked[option] += columns
    _check_one_role_each(block, marked)
    return Marks(
        date=list(dict.fromkeys(marked["date"])),
        keys=None if options.keys is None else list(dict.fromkeys(marked["keys"])),
        field=marked["field"],
        kept=sorted(set(marked["columns"])),
        dropped=frozenset(marked["drop"]),
        found=frozenset(found),
    )


def no_such_column(option: str, name: str, offered: Sequence[str]) -> InputError:
    noun, use = ("field", "") if option == "field" else ("column", f" for {option} (--{option})")
    shown = listed([quoted(one) for one in dict.fromkeys(offered)])
    return InputError(f"There is no {noun} {quoted(name)}{use}. The {noun}s are {shown}.")


def chosen_series(table: SeriesTable, marks: Marks, options: Options) -> SeriesTable:
    """Apply ``columns`` and ``drop`` to the series that are not columns of the file."""
    if not (options.columns or options.drop):
        return table
    series, found = _Names([name] for name in table.frame.columns), set(table.found)
    named: dict[str, set[int]] = {"columns": set(), "drop": set()}
    for option, positions in named.items():
        for name in getattr(options, option) or ():
            if (option, name) not in table.found and (matching := series.find(name)):
                positions.update(matching)
                found.add((option, name))
    has_kept_columns = not set(marks.kept).isdisjoint(table.roles.values)
    keeps_all = not options.columns or (has_kept_columns and not named["columns"])
    kept = set(range(table.frame.shape[1])) if keeps_all else named["columns"]
    frame = table.frame.iloc[:, sorted(kept - named["drop"])]
    return replace(table, frame=frame, found=frozenset(found), offered=tuple(table.frame.columns))


def check_all_found(tables: Sequence[SeriesTable], options: Options) -> None:
    """Refuse a name that none of the tables has, and a choice that leaves nothing."""
    found = frozenset().union(*(table.found for table in tables))
    wanted = [("field", options.field)] if options.field else []
    wanted += [
        (option, name) for option in ("columns", "drop") for name in getattr(options, option) or ()
    ]
    for option, name in wanted:
        if (option, name) not in found:
            offered = [name for table in tables for name in table.offered or table.frame.columns]
            raise no_such_column(option, name, offered)
    if not any(table.frame.shape[1] for table in tables):
        raise InputError("Every column of values is left out. Keep at least one.")


def _at_position(block: Block, name: str) -> list[int]:
    position = name.removeprefix("Column ")
    is_inside = position.isdecimal() and 1 <= int(position[:9]) <= len(block.headings)
    return [int(position) - 1] if is_inside else []


def _check_one_role_each(block: Block, marked: dict[str, list[int]]) -> None:
    taken: dict[int, str] = {}
    for option in ("date", "keys", "field", "drop"):
        for column in marked[option]:
            first = taken.setdefault(column, option)
            # Under two header rows, a field of all assets may meet an asset that is left out.
            if first != option and not (first == "field" and len(marked["field"]) > 1):
                raise InputError(
                    f"Column {quoted(column_names(block)[column])} is given for both {first} and "
                    f"{option}. Choose one."
                )


def choose_field(fields: list[str], wanted: str | None, log: Log) -> int:
    """Return the position of the field that was asked for, or else of the best one."""
    keys = [word(field) for field in fields]
    if wanted is None:
        best = (keys.index(key) for rank in FIELD_RANKS for key in keys if key in rank)
        chosen = 0 if len(fields) == 1 else next(best, None)
    elif wanted in fields:
        chosen = fields.index(wanted)
    elif word(wanted) in keys:
        chosen = keys.index(word(wanted))
    else:
        raise no_such_column("field", wanted, fields)
    if chosen is None:
        raise question("There are several columns of values.", "field", tuple(fields))
    if len(fields) > 1:
        log.decide("field", fields[chosen], tuple(dict.fromkeys(fields)))
        log.note(f"Used the {quoted(fields[chosen])} values, and left out the other fields.")
        if keys[chosen] in CLOSE_FIELDS and ADJUSTED_FIELDS.isdisjoint(keys):
            log.note("Closes with no adjusted column beside them may leave out dividends.")
    return chosen
