"""Small pieces of the reader's messages."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from ccp_core.errors import InputError
from ccp_core.reading.advice import Message, message_of
from ccp_core.wording import SHOWN, listed


def quoted(text: object) -> str:
    """Return a name or a cell in quotes, cut to a length that fits in a sentence."""
    line = " ".join(str(text)[:200].split())
    return f"'{line[:57]}...'" if len(line) > 60 else f"'{line}'"


def row_name(label: object) -> str:
    """Describe a row by its date, its number in the file, or its name."""
    if isinstance(label, pd.Timestamp):
        return str(label).removesuffix(" 00:00:00")
    return f"row {quoted(label) if isinstance(label, str) else label}"


def row_names(labels: pd.Index) -> str:
    """List the first few of these rows for a message."""
    return listed([row_name(label) for label in labels[:SHOWN]], len(labels))


@contextmanager
def naming(file_name: str) -> Iterator[None]:
    """Put the file's name before the message of any input error."""
    try:
        yield
    except InputError as error:
        if file_name:
            error.args = (Message(f"{file_name}: ", message_of(error)),)
        raise
