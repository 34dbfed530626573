"""What the reader decided, in a form that a page can show and a user can override."""

from dataclasses import dataclass, field

from ccp_core.errors import InputError

Choice = str | bool


@dataclass(frozen=True)
class Decision:
    """One choice made while reading.

    Attributes
    ----------
    option
        The keyword argument that overrides it.
    label
        Its name in plain words.
    value
        The value that was used, or None in an open question.
    choices
        The values on offer. Each can be passed back as ``option=value``.
    """

    option: str
    label: str
    value: Choice | None
    choices: tuple[Choice, ...]


class AmbiguousInput(InputError):
    """The file can be read in more than one way. ``decision`` is the question to ask."""

    def __init__(self, message: str, decision: Decision) -> None:
        super().__init__(message)
        self.decision = decision

    def __reduce__(self) -> tuple[type["AmbiguousInput"], tuple[str, Decision]]:
        return type(self), (str(self), self.decision)


LABELS = {
    "table": "Table or sheet",
    "encoding": "Text encoding",
    "separator": "Column separator",
    "decimal": "Decimal mark",
    "date_order": "Order of day and month",
    "header": "First row holds names",
    "labels": "First column holds",
    "layout": "Layout",
    "field": "Values to use",
    "missing": "Codes for a missing value",
    "repeats": "Of repeated rows, keep the",
    "kind": "The numbers are",
    "order": "Order of the rows",
    "history": "Short histories",
    "calendar": "Gaps in prices",
}


@dataclass
class Log:
    """Collects the notes, warnings and decisions of one reading, each only once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    decisions: dict[str, Decision] = field(default_factory=dict)

    def note(self, sentence: str) -> None:
        """Record something that was done."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record something that the user should check."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)
        self.note(sentence)

    def decide(self, option: str, value: Choice, choices: tuple[Choice, ...]) -> None:
        """Record a decision. Where files were read differently, the first one is shown."""
        offered = choices if value in choices else (value, *choices)
        self.decisions.setdefault(option, Decision(option, LABELS[option], value, offered))

    def copy(self) -> "Log":
        """An independent log with the same entries."""
        return Log(list(self.notes), list(self.warnings), dict(self.decisions))


def question(cause: str, option: str, choices: tuple[Choice, ...]) -> AmbiguousInput:
    """The error that states a cause of doubt and asks for ``option``."""
    offered = " or ".join(repr(choice) for choice in choices)
    return AmbiguousInput(
        f"{cause} Set {option} (--{option.replace('_', '-')}) to {offered}.",
        Decision(option, LABELS[option], None, choices),
    )
