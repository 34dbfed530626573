"""Read bounds, groups and expected returns: small tables of names and fractions."""

import re
from collections.abc import Iterator, Sequence

from ccp_core.errors import InputError
from ccp_core.models.portfolio.mandate import Group
from ccp_core.reading.budget import MAX_COLUMNS, Budget, check_count
from ccp_core.reading.cells.numbers import parse_number
from ccp_core.reading.cells.spellings import CURRENCY_CODES, CURRENCY_SIGNS
from ccp_core.reading.decisions import Log
from ccp_core.reading.files.formats import read_grids
from ccp_core.reading.files.sources import Source, fetch, unpack
from ccp_core.reading.options import Options

_HEADINGS = {
    "group": "group|sector|industry|class|region|country|category|theme",
    "asset": "assets?|tickers?|symbols?|members?|names?|securit(y|ies)",
    "min": "min|minimum|lower|least|floor",
    "max": "max|maximum|upper|most|cap",
    "return": "returns?|expected|forecasts?|views?|mean|mu",
}
# This is narrower than the marks for a missing value, so that a broken formula lifts no limit.
_BLANK = re.compile(r"|-|n/?a|#n/a|none|nan", re.IGNORECASE)
_LIMITS = ("min", "max")
_MONEY = re.compile(f"[{CURRENCY_SIGNS}]|{CURRENCY_CODES}")


def read_bounds(source: Source) -> dict[str, tuple[float | None, float | None]]:
    """Read the lower and upper limits on each asset's weight.

    Parameters
    ----------
    source : path, bytes or file object
        A table with the column asset, and one or both of the columns min and max. Write a limit as
        a fraction or a percentage, such as 0.25 or 25%. A blank cell sets no limit.

    Returns
    -------
    dict of str to tuple
        The pair ``(lower, upper)`` for each asset, as ``Mandate`` takes it in ``bounds``. Each
        limit is a fraction, or None where the table sets none.

    Raises
    ------
    InputError
        If a heading is missing, an asset is repeated, or a limit is not a share of the portfolio.
    """
    bounds = {}
    for number, row in _rows(source, ["asset"]):
        if row["asset"] in bounds:
            raise InputError(f"Row {number} repeats {row['asset']!r}. Keep one row for it.")
        bounds[row["asset"]] = _limits(number, row)
    return bounds


def read_groups(source: Source) -> list[Group]:
    """Read groups of assets, with the limits on each group's total weight.

    Parameters
    ----------
    source : path, bytes or file object
        A table with the columns group and assets, and one or both of the columns min and max. A
        group either lists its assets in one cell, separated by semicolons, or has a row for each
        asset. Write a limit as a fraction or a percentage. A blank cell sets no limit.

    Returns
    -------
    list of Group
        The groups in the order of the table, as ``Mandate`` takes them in ``groups``.

    Raises
    ------
    InputError
        If a heading is missing, a group's limits conflict, or a limit is not a share of the
        portfolio.
    """
    assets: dict[str, list[str]] = {}
    limits: dict[str, list[float | None]] = {}
    for number, row in _rows(source, ["group", "asset"]):
        assets.setdefault(row["group"], []).extend(split_names(row["asset"]))
        sides = limits.setdefault(row["group"], [None, None])
        for side, limit in enumerate(_limits(number, row)):
            if limit is not None and sides[side] not in (None, limit):
                raise InputError(f"Row {number} gives {row['group']!r} a second limit. Keep one.")
            sides[side] = sides[side] if limit is None else limit
    return [Group(name, members, *limits[name]) for name, members in assets.items()]


def read_expected_returns(source: Source) -> dict[str, float]:
    """Read each asset's expected return for a year. An asset with a blank cell is left out."""
    returns, named = {}, set()
    for number, row in _rows(source, ["asset"], ["return"]):
        asset, text = row["asset"], row["return"]
        if asset in named:
            raise InputError(f"Row {number} repeats {asset!r}. Keep one row for it.")
        named.add(asset)
        if _BLANK.fullmatch(text):
            continue
        place = f"At row {number}, {text!r}"
        returns[asset] = value = _share(place, text)
        if abs(value) >= 1 and "%" not in text:
            raise InputError(f"{place} is {value:.0%} a year. For percent, write {text}%.")
        if value <= -1:
            raise InputError(f"{place} is a loss of everything or more. Correct it.")
    if not returns:
        raise InputError("The table has no expected return. Give one for a year, such as 6%.")
    return returns


def split_names(text: str) -> list[str]:
    """Split a cell into names at semicolons or bars, or at commas if it has neither."""
    names = re.split("[;|]" if re.search("[;|]", text) else ",", text)
    return [name.strip() for name in names if name.strip()]


def _rows(
    source: Source, required: Sequence[str], shares: Sequence[str] = _LIMITS
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the number of each filled row below the headings, and its cells by role.

    The table must have the ``required`` columns of names, and at least one of the ``shares``.
    """
    budget = Budget()
    file = unpack(fetch(source, budget)[0], budget)[0]
    for grid in read_grids(file, Options(), budget, Log()):
        check_count(len(grid.types), 5 * MAX_COLUMNS, "rows")
        lines = ([cell.strip() for cell in grid.row(i)] for i in range(len(grid.types)))
        roles: dict[str, int] = {}
        for number, cells in enumerate(lines, 1):
            if not roles:
                found = _roles(cells, required, shares)
                roles = found if set(required) <= set(found) and set(shares) & set(found) else {}
                percent = {role for role, column in roles.items() if "%" in cells[column]}
            elif any(cells) and cells[roles[required[0]]].lower() not in (required[0], "assets"):
                row = {role: cells[column] for role, column in roles.items()}
                if not all(row[role] for role in required):
                    raise InputError(f"Row {number} needs its {' and '.join(required)} filled in.")
                for side in set(shares) & percent:
                    if not _BLANK.fullmatch(row[side]) and "%" not in row[side]:
                        row[side] += "%"
                yield number, row
        if roles:
            return
    wanted = f"{', '.join(required)}, and {' or '.join(shares)}"
    raise InputError(f"The table needs the headings {wanted}.")


def _roles(cells: list[str], required: Sequence[str], shares: Sequence[str]) -> dict[str, int]:
    """Return the column of each role, if these cells are headings."""
    roles: dict[str, int] = {}
    for column, cell in enumerate(cells):
        words = re.findall("[a-z]+", cell.lower())
        for role in ("group", "asset", *shares):
            if role not in roles and any(re.fullmatch(_HEADINGS[role], word) for word in words):
                roles[role] = column
                break
    lacking = [role for role in required if role not in roles]
    spare = [column for column, cell in enumerate(cells) if cell and column not in roles.values()]
    if len(lacking) == len(spare) == 1:  # The only spare column must have the missing role.
        roles[lacking[0]] = spare[0]
    return roles


def _limits(number: int, row: dict[str, str]) -> tuple[float | None, float | None]:
    lower, upper = (_fraction(number, side, row.get(side, "")) for side in _LIMITS)
    return lower, upper


def _fraction(number: int, column: str, text: str) -> float | None:
    if _BLANK.fullmatch(text):
        return None
    place = f"At row {number}, column {column}: {text!r}"
    value = _share(place, text)
    if abs(value) >= 2 and "%" not in text:
        raise InputError(f"{place} is {value:.0%} of the portfolio. For percent, write {text}%.")
    return value


def _share(place: str, text: str) -> float:
    # A share has no thousands, so a comma can only be its decimal mark.
    value = parse_number(text, "," if "," in text else ".")
    if value is None or _MONEY.search(text):
        raise InputError(f"{place} is not a number. Write a share such as 0.25 or 25%.")
    return value
