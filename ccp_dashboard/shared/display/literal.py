"""Escaping text from a user's file, so that it is shown as it is written."""

import re

_WORD_JOINER = "\u2060"


def markdown_literal(text: str) -> str:
    """Escape `text` for a Markdown label or caption."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Links, emoji and arrows are found after escapes are resolved, so break those up invisibly.
    return re.sub(r"(\\[:@<>=-]|(?i:www))", rf"\1{_WORD_JOINER}", escaped)
