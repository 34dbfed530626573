"""The roles that the user gave to columns: the date, the keys, the values and the unwanted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ccp_core.errors import InputError
from ccp_core.reading.layout.block import Block
from ccp_core.reading.layout.names import spread
from ccp_core.reading.layout.table import Table
from ccp_core.reading.layout.vocabulary import word
from ccp_core.reading.options import Options
from ccp_core.reading.wording import quoted
from ccp_core.wording import listed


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


def chosen_series(table: Table, marks: Marks, options: Options) -> Table:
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


def check_all_found(tables: Sequence[Table], options: Options) -> None:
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
