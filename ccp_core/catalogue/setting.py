"""A model's setting, declared once for its flag, its link, its control and its words."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.present.table import Table
from ccp_core.scenarios.chronology import period_of
from ccp_core.wording import percent

_PAGE_SCALES = {"%": 100, "% loss": -100}


class Flag(NamedTuple):
    """An argument of the command line. ``options`` are those of argparse's ``add_argument``."""

    name: str
    options: Mapping[str, Any]
    group: str = ""


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A number or a switch that a model's users may set.

    Attributes
    ----------
    argument : str
        The keyword under which the problem's constructor takes it.
    label : str
        The name of its control.
    help : str
        A sentence on what it does.
    default : float, int, bool or None
        Its value until a user sets one. A bool makes it a switch, and None makes it a number that
        may be left out.
    least : float or int
        The least value of a number. If this and ``most`` are both ints, it takes whole numbers
        only, unless its unit is "%".
    most : float or int
        The greatest value of a number.
    unit : str
        The unit that is shown after the label. With "%", the value is a fraction here, in the
        library and on the command line, and is in percent on pages and in links.
    flag : str
        Its flag on the command line. By default it is made from the argument, as in
        ``--the-argument``.
    link : str
        Its name in the dashboard's links. By default it is the argument.
    """

    argument: str
    label: str
    help: str
    default: Any
    least: float | None = None
    most: float | None = None
    unit: str = ""
    flag: str = ""
    link: str = ""

    def __post_init__(self) -> None:
        if not self.argument.isidentifier():
            raise InputError(f"A setting's argument must be a keyword, not {self.argument!r}.")
        if self.flag and not self.flag.startswith("--"):
            raise InputError(f"A setting's flag must start with --, unlike {self.flag!r}.")
        if self.kind is not bool and self.kind is not str:
            if self.least is None or self.most is None:
                raise InputError(f"The setting {self.argument} needs least and most.")
            self.check(self.default, f"The default of {self.argument}")

    @property
    def kind(self) -> type:
        if isinstance(self.default, bool):
            return bool
        is_whole = isinstance(self.least, int) and isinstance(self.most, int)
        return int if is_whole and self.unit not in _PAGE_SCALES else float

    @property
    def flag_name(self) -> str:
        return self.flag or "--" + self.argument.replace("_", "-")

    @property
    def destination(self) -> str:
        """Its name among the parsed flags, prefixed to avoid a clash with a command's own."""
        return f"setting_{self.argument}"

    @property
    def title(self) -> str:
        """The label with its unit."""
        unit = "%" if self.unit in _PAGE_SCALES else self.unit
        return f"{self.label}, {unit}" if unit else self.label

    def check(self, value: float | None, name: str) -> None:
        if value is None or self.least is None or self.most is None:
            return
        if not self.least <= value <= self.most:
            raise InputError(f"{name} is {value:g}. Choose from {self.least:g} to {self.most:g}.")

    def to_page(self, value: Any) -> Any:
        """Convert the library's value to the one that a control shows."""
        if value is None:
            return None
        if self.unit in _PAGE_SCALES:
            return percent(value if _PAGE_SCALES[self.unit] > 0 else -value)
        return self.kind(value)

    def from_page(self, shown: Any) -> Any:
        if shown is None or self.unit not in _PAGE_SCALES:
            return shown
        return shown / _PAGE_SCALES[self.unit]

    def text(self, value: Any) -> str:
        """Return the library's value as people read it, such as "2.5%", "10 rows" or "none"."""
        shown = self.to_page(value)
        if shown is None or isinstance(shown, bool | str):
            return plain_text(shown)
        if self.unit in _PAGE_SCALES:
            return f"{plain_text(shown)}%"
        unit = self.unit.removesuffix("s") if shown == 1 else self.unit
        return f"{plain_text(shown)} {unit}".strip()

    def phrase(self, value: Any) -> str:
        """Return a few words that say the value is in force, such as "horizon 10 rows"."""
        label = self.label[:1].lower() + self.label[1:] if self.label[1:2].islower() else self.label
        if self.kind is bool:
            return label if value else f"not {label}"
        return f"{label} {self.text(value)}"

    def as_flag(self) -> Flag:
        text = f"{self.help} (default: {self.default})".replace("%", "%%")
        options = {"dest": self.destination, "default": self.default, "help": text}
        if self.kind is bool:
            return Flag(self.flag_name, options | {"action": argparse.BooleanOptionalAction})
        return Flag(self.flag_name, options | {"type": self.kind, "metavar": "X"})


def plain_text(value: float | str | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return value or "none"
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


class SidebarGroup(Enum):
    """Where a control stands. MAIN is always in view, and the others are headings that open."""

    MAIN = "Main"
    OBJECTIVE = "Objective"
    RULES = "Rules"
    SCENARIOS = "Scenarios"
    TRADING = "Trading"
    NEW_DATA = "New data"
    SOLVER = "Solver"


class Usage(NamedTuple):
    """How ``--help`` lists a flag, and the flag's value if it is left out."""

    text: str
    metavar: str | None = None
    heading: str = ""
    default: float | None = None


def row_noun(index: pd.Index) -> str:
    """Return what one row of the data is called, such as "day"."""
    return period_of(index).replace("scenario", "row")


class Switch(NamedTuple):
    """A switch that stands for an optional number until it is turned on."""

    label: str
    """``{rows}`` stands for what the data's rows are called, such as "days"."""
    help: str
    first_value: Callable[[Mapping[str, Any]], float]
    """Gives the number, from the other settings and ``n_scenarios``."""


@dataclass(frozen=True, kw_only=True)
class BuiltInSetting(Setting):
    """A setting of a built-in model.

    Its range applies to pages and links. The command line accepts any value that the library does,
    and a flag that is left out leaves the library's default.
    """

    group: SidebarGroup
    usage: Usage | None = None
    """By default, ``--help`` shows ``help``."""
    words: str = ""
    """Replaces the ``phrase``, with ``{}`` for the value."""
    step: float | None = None
    """The step of its control, in the control's units."""
    switch: Switch | None = None
    choices: Mapping[Any, str] | None = None
    """A name for each value, if there are only a few."""
    is_column: bool = False
    """Whether its value names a column of the data."""
    of_data: bool = False
    """Whether the value applies only to the data that it was set for."""
    needs: str = ""
    """An argument without which this one has no effect."""
    unless: str = ""
    """An argument with which this one has no effect."""
    page_chooses: bool = False
    """Whether a page may choose another value than the default, until the user sets one."""
    turns_on: str = ""
    """A switch that a page turns on when the user changes this setting."""

    @property
    def kind(self) -> type:
        return str if self.is_column or isinstance(self.default, str) else super().kind

    @property
    def destination(self) -> str:
        return self.argument

    def text(self, value: Any) -> str:
        return self.choices[self.to_page(value)].lower() if self.choices else super().text(value)

    def phrase(self, value: Any) -> str:
        return self.words.format(self.text(value)) if self.words else super().phrase(value)

    def as_flag(self) -> Flag:
        usage = self.usage or Usage(self.help.replace("%", "%%"), "X")
        options: dict[str, Any] = {"dest": self.destination, "help": usage.text}
        if self.kind is bool:
            options["action"] = "store_true"
        else:
            options |= {"type": self.kind, "default": usage.default, "metavar": usage.metavar}
        return Flag(self.flag_name, options, usage.heading)


def flagged(settings: Sequence[Setting], args: argparse.Namespace) -> dict[str, Any]:
    """Return the values that the flags give. A built-in setting with none is left out."""
    values = {}
    for setting in settings:
        value = getattr(args, setting.destination)
        if not isinstance(setting, BuiltInSetting):
            setting.check(value, setting.flag_name)
        elif value is None:
            continue
        values[setting.argument] = value
    return values


def idle(settings: Sequence[Setting], values: Mapping[str, Any]) -> set[str]:
    """Return the arguments that have no effect, given the library's ``values`` of the others."""
    declared = {s.argument: s for s in settings if isinstance(s, BuiltInSetting)}

    def is_in_force(argument: str) -> bool:
        default = declared[argument].default if argument in declared else None
        return values.get(argument) not in (None, default) and not is_idle(argument)

    def is_idle(argument: str) -> bool:
        if (setting := declared.get(argument)) is None:
            return False
        lacks_its_need = bool(setting.needs) and not is_in_force(setting.needs)
        return lacks_its_need or is_in_force(setting.unless)

    return set(filter(is_idle, declared))


class SettingValue(NamedTuple):
    """One of a problem's settings, for people."""

    argument: str
    label: str
    """Such as "Loss limit"."""
    title: str
    """The label with the unit of ``cell``, such as "Loss limit, %"."""
    cell: float | str
    """For a spreadsheet: a number as its control shows it, and anything else as ``text``."""
    text: str
    """Such as "1.1%", "10 rows", "yes", "none" or "2 groups"."""
    is_default: bool = False
    table: Table | None = None
    """The whole of a setting that ``text`` only sums up, such as a mandate's groups."""

    @classmethod
    def of(cls, setting: Setting, value: Any) -> "SettingValue":
        text, is_number = setting.text(value), value is not None and setting.kind in (int, float)
        title, cell = (
            (setting.title, setting.to_page(value)) if is_number else (setting.label, text)
        )
        return cls(setting.argument, setting.label, title, cell, text, value == setting.default)

    @classmethod
    def in_words(cls, argument: str, label: str, text: str, **rest: Any) -> "SettingValue":
        return cls(argument, label, label, text, text, **rest)


HALF_LIFE = BuiltInSetting(
    argument="half_life", group=SidebarGroup.SCENARIOS,
    label="Half-life",
    help="A row that is this many rows older than another counts half as much. A year has about "
    "250 trading days.",
    default=None, least=1.0, most=1e9, unit="rows", step=10.0,
    switch=Switch(
        "Recent {rows} count more",
        "Gives each row a probability that halves with age. The allowed share of breaches is then "
        "a share of that probability. The last row is taken to be the latest.",
        lambda values: float(f"{max(values['n_scenarios'] / 4, 1):.2g}"),
    ),
    usage=Usage("let recent rows count more: one that is this much older counts half", "ROWS"),
)  # fmt: skip


def overlap_setting(length: str, heading: str = "") -> BuiltInSetting:
    """Declare the overlap of scenarios that are ``length`` rows long."""
    return BuiltInSetting(
        argument="overlap", group=SidebarGroup.SCENARIOS, needs=length, page_chooses=True,
        label="Overlapping scenarios",
        help="Starts a scenario at every row, so that the answer does not jump when a row is "
        "added. Without it, the history is cut into separate blocks.",
        default=False,
        usage=Usage("start a scenario at every row, and not only separate blocks", heading=heading),
    )  # fmt: skip
