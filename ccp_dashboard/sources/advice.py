"""The reader's advice, as a page gives it: by a control's label, and with that control."""

from collections.abc import Iterable

from ccp_core.reading.advice import Advice, Choice, Message
from ccp_core.reading.decisions import LABELS, Decision
from ccp_core.reading.options import SEVERAL_HEADINGS

_CHOICE_NAMES: dict[Choice, str] = {
    True: "yes", False: "no", ",": "comma", ".": "point",
    "dmy": "day first", "mdy": "month first", "ymd": "year first",
    "gross": "gross returns", "percent": "returns in percent", "log": "log returns",
    "keep-assets": "keep every asset", "keep-dates": "keep every date",
    "oldest-first": "oldest first", "newest-first": "newest first",
    "first": "keep the first", "last": "keep the last", "sum": "add them up",
    "zero": "nothing sold", "missing": "not known",
}  # fmt: skip
OPEN_ENDED = ("missing", "encoding")
"""The options that take any text."""


def choice_name(choice: Choice) -> str:
    return _CHOICE_NAMES.get(choice, str(choice))


def in_page_words(message: str) -> str:
    """Return `message` with each option that it advises called by its control's label."""
    return Message(message).worded(_control_name)


def advised(messages: Iterable[str]) -> list[Decision]:
    """Return an open decision for each option that `messages` advise, to give it a control."""
    return [
        Decision(advice.option, LABELS[advice.option], None, advice.choices)
        for message in messages
        for advice in Message(message).advice
    ]


def _control_name(advice: Advice) -> str:
    label = f"“{LABELS[advice.option]}”"
    if advice.is_question:
        # Other questions have only one control below them, so it needs no naming.
        return f" Choose under {label}." if advice.option in ("field", *SEVERAL_HEADINGS) else ""
    return label if advice.value is None else f"{label} to “{choice_name(advice.value)}”"
