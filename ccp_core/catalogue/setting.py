"""A model's setting, declared once for its flag, its link and its control."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ccp_core.errors import InputError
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
    default: float | None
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

    def as_flag(self) -> Flag | None:
        text = f"{self.help} (default: {self.default})".replace("%", "%%")
        options = {"dest": self.destination, "default": self.default, "help": text}
        if self.kind is bool:
            return Flag(self.flag_name, options | {"action": argparse.BooleanOptionalAction})
        return Flag(self.flag_name, options | {"type": self.kind, "metavar": "X"})


@dataclass(frozen=True, kw_only=True)
class BuiltInSetting(Setting):
    """A setting of a built-in model, whose flag has its own help text and default.

    Its range applies to pages and links. The command line accepts any value that the library does.
    """

    key: str = ""
    """Its key in the dashboard's state, if that differs from the argument."""
    usage: str = ""
    """The flag's help. Without one, the model has no flag for it."""
    metavar: str | None = None
    group: str = ""
    flag_default: float | None = None
    is_text: bool = False
    of_data: bool = False
    """Whether the value applies only to the data that it was set for."""

    @property
    def kind(self) -> type:
        return str if self.is_text else super().kind

    def as_flag(self) -> Flag | None:
        if not self.usage:
            return None
        options: dict[str, Any] = {"dest": self.argument, "help": self.usage}
        if self.kind is bool:
            options["action"] = "store_true"
        else:
            options |= {"type": self.kind, "default": self.flag_default, "metavar": self.metavar}
        return Flag(self.flag_name, options, self.group)


HALF_LIFE = BuiltInSetting(
    argument="half_life",
    label="Half-life",
    help="A row that is this many rows older than another counts half as much. A year has about "
    "250 trading days.",
    default=None, least=1.0, most=1e9, unit="rows",
    usage="let recent rows count more: one that is this much older counts half", metavar="ROWS",
)  # fmt: skip
