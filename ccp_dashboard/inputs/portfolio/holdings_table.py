"""The table of holdings in the user's own unit, and the statement that filled it."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from ccp_core.models.portfolio.mandate import CASH
from ccp_core.reading.advice import Advice, Choice, Message
from ccp_core.reading.positions import Positions, Unit, read_positions
from ccp_core.reading.positions.columns import UNSTATED
from ccp_core.reading.positions.lines import is_cash_name
from ccp_core.reading.positions.marks import LABELS, Marks
from ccp_core.reading.positions.statement import Preview
from ccp_core.wording import percent
from ccp_dashboard import widgets
from ccp_dashboard.inputs.editor import ASSET, EditableTable, filled_rows, typed_table
from ccp_dashboard.inputs.portfolio.statement_reading import Attempt, attempt
from ccp_dashboard.jobs.waiting import Unfinished, in_worker
from ccp_dashboard.sources.choices import choice_name
from ccp_dashboard.sources.files import File
from ccp_dashboard.tab import Part, this_tab

SIZE, PRICE, VALUE = "Size", "Price", "Value"
_CHOICE_NAMES: dict[Choice, str] = {
    "cash": "is cash",
    "scale": "scale the weights",
    "data": "the data's prices",
    "data-in-base": "the data's, unconverted",
    "statement": "the statement's prices",
}


@dataclass
class Statement(Part):
    """Where the table's numbers came from, and how they are to be taken."""

    of_model = "portfolio"

    read: Positions = field(default_factory=lambda: Positions({}))
    """What last filled the table. The table has the sizes and prices, and this has the rest."""
    unit: Unit = "weights"
    file: File | None = None
    marks: Marks = field(default_factory=Marks)
    last: Attempt = field(default_factory=lambda: Attempt(Preview(), Marks()))
    is_new: bool = False
    """Whether the file has yet to be read for the first time."""
    read_with: Hashable = None
    assets: tuple[str, ...] = ()
    """The names of the data, which tell the column of names from other texts."""
    is_marking: bool = False
    was_cash_allowed: bool = False
    """Whether cash has been allowed, so that if it is not now, the user has turned it off."""

    @property
    def request(self) -> Hashable:
        """Return what the reading depends on, apart from the data."""
        return self.file and self.file.digest, repr(replace(self.marks, valued_at=None))

    def mark(self, **marks: Any) -> None:
        self.marks = replace(self.marks, **marks)

    def choose_unit(self, unit: Unit) -> None:
        """Take the table's numbers in this unit, and those of the next such file too."""
        heading = self.last.preview.roles.get(UNSTATED)
        if self.read.doubt and heading and unit != "weights":
            role = "count" if unit == "shares" else "value"
            self.mark(columns={**self.marks.columns, role: heading})
            if HOLDINGS.is_edited:  # Reading again would undo the edits.
                self.read_with = self.request
        self.unit, self.read = unit, replace(self.read, doubt="", scaled_from=None)

    def forget_file(self) -> None:
        """Keep the table as it is, and the marks for the next statement."""
        self.file, self.last = None, replace(self.last, error="", question=None)


def statement() -> Statement:
    return this_tab().part(Statement)


def positions_table(positions: Positions) -> pd.DataFrame:
    shown = percent if positions.unit == "weights" else float
    sizes = {name: shown(size) for name, size in positions.sizes.items()}
    rows = [
        (name, sizes.get(name), positions.prices.get(name), positions.uncounted.get(name))
        for name in positions.names
    ]
    return typed_table(rows, [ASSET], [SIZE, PRICE, VALUE])


def positions_in(table: pd.DataFrame, unit: Unit, columns: Collection[str]) -> Positions:
    """Return the table's positions, summing repeated assets and the various names for cash."""
    sizes: dict[str, float] = {}
    uncounted: dict[str, float] = {}
    prices = {}
    for name, size, price, value in filled_rows(table, ASSET):
        is_cash = name not in columns and is_cash_name(name) and price in (None, 1)
        asset = CASH if is_cash else name
        if size is not None:
            sizes[asset] = sizes.get(asset, 0.0) + (size / 100 if unit == "weights" else size)
        if value is not None and unit == "shares":
            uncounted[asset] = uncounted.get(asset, 0.0) + value
        if price is not None and price > 0:
            prices[asset] = price
    return Positions(sizes, unit, prices, uncounted=uncounted)


def typed_positions(columns: Collection[str]) -> Positions:
    """Return the table's positions, with all else that their statement said."""
    held = statement()
    typed = positions_in(HOLDINGS.rows, held.unit, columns)
    return replace(
        typed,
        doubt=held.read.doubt,
        warnings=held.read.warnings,
        notes=held.read.notes,
        quotes=held.read.quotes,
        weights=held.read.weights if held.read.weights and not HOLDINGS.is_edited else {},
    )


def leave_out(names: Collection[str], columns: Collection[str]) -> None:
    """Remove these positions from the table. That is an edit, so the statement stays."""
    typed = typed_positions(columns)
    sizes = {name: size for name, size in typed.sizes.items() if name not in names}
    uncounted = {name: value for name, value in typed.uncounted.items() if name not in names}
    HOLDINGS.show(replace(typed, sizes=sizes, uncounted=uncounted))


class _HoldingsTable(EditableTable):
    """Keeps its file, and reads it again when the marks or the data's names change."""

    @property
    def is_edited(self) -> bool:
        held = statement()
        now, read = (positions_in(t, held.unit, ()) for t in (self.rows, self.tabulate(held.read)))
        return now != read or held.unit != held.read.unit

    @property
    def error(self) -> str:
        last = statement().last
        if not last.error or last.question:
            return ""
        return f"{in_page_words(last.error)} The table is as it was."

    def fill(self, content: Positions) -> None:
        statement().forget_file()
        self._take(content)

    def take_file(self, file: File) -> None:
        held = statement()
        held.file, held.is_new, held.read_with = file, True, None
        widgets.unfold(self.name)

    def read_file(self) -> None:
        held = statement()
        if (file := held.file) is None or held.read_with == held.request:
            return
        marked_form = held.last.form if held.is_new else None
        work = partial(attempt, file, held.marks, held.assets, marked_form)
        try:
            made = in_worker(f"Reading {file.name}", (held.request, held.assets), work)
        except Unfinished as error:
            made = replace(held.last, marks=held.marks, positions=None, error=str(error))
        self._say_what_is_lost(file, made)
        held.last, held.marks, held.is_new = made, made.marks, False
        held.read_with = held.request
        if made.positions is not None:
            self._take(made.positions)
        elif made.question is None or made.question.option != "rates":
            held.is_marking = bool(made.preview.headings or Message(made.error).advice)

    def _say_what_is_lost(self, file: File, made: Attempt) -> None:
        held, tab = statement(), this_tab()
        if made.marks == Marks() != held.marks:
            tab.tell("marks", f"{file.name} has other headings, so your marks were not kept.")
        if made.positions is not None and self.is_edited and not held.is_new:
            tab.tell("holdings", f"{file.name} was read again, which undid your edits of Holdings.")

    def _take(self, positions: Positions) -> None:
        held = statement()
        if total := positions.scaled_from:  # The page asks first, and shows them as written.
            positions = replace(
                positions, sizes={n: w * total for n, w in positions.sizes.items()}, warnings=()
            )
        held.read, held.unit = positions, positions.unit
        self.show(positions)


HOLDINGS = _HoldingsTable(
    "holdings",
    read_positions,
    positions_table,
    "A broker's statement will do, or any table of names with weights, values or share counts.",
    Positions({}),
)


def name_of_choice(choice: Choice) -> str:
    return _CHOICE_NAMES.get(choice, choice_name(choice))


def in_page_words(message: str) -> str:
    """Return what the reader says, with each mark that it advises called by its control."""
    return Message(message).worded(_as_control)


def _as_control(advice: Advice) -> str:
    if advice.option == "cash":
        return f"a row “{CASH}” under Holdings"
    label = f"“{LABELS[advice.option]}”"
    if advice.is_question:
        return f" Choose under {label}."
    return label if advice.value is None else f"{label} to “{name_of_choice(advice.value)}”"
