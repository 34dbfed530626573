"""Showing text that may come from a user's file, as it is written."""

import html
import re
from typing import Literal

import streamlit as st

Tone = Literal["error", "warning", "good", "info"]

_WORD_JOINER = "\u2060"


def notice(tone: Tone, text: str) -> None:
    """Like `st.error` and its kin, which would render Markdown, images included."""
    role = "alert" if tone == "error" else "note"
    st.html(f'<div class="ccp-notice ccp-{tone}" role="{role}">{html.escape(text)}</div>')


def show_waiting(text: str) -> None:
    """While this is on the page, page.css fades the answer, which is for the earlier data."""
    st.html(f'<div class="ccp-notice ccp-info ccp-waiting" role="status">{html.escape(text)}</div>')


def section(title: str) -> None:
    """A small heading over a group of controls."""
    st.html(f'<div class="ccp-section">{html.escape(title)}</div>')


def markdown_literal(text: str) -> str:
    """`text` for a label or caption."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Links, emoji and arrows are found after escapes are resolved, so break those up invisibly.
    return re.sub(r"(\\[:@<>=-]|(?i:www))", rf"\1{_WORD_JOINER}", escaped)


def plotly_literal(text: str) -> str:
    """`text` for a chart, where Plotly would render some HTML."""
    return html.escape(text, quote=False)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def queue_sentence(place: int) -> str:
    return f"The server is busy with other runs. Yours is number {place} in the queue."


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def amount(value: float, digits: int = 5) -> str:
    """`digits` significant digits, or every whole one, so that a cost never has an exponent."""
    size = abs(value)
    text = f"{size:,.0f}" if size >= 10 ** (digits - 1) else f"{size:#,.{digits}g}"
    return ("−" if value < 0 else "") + text.rstrip(".")


def show_table(markup: str) -> None:
    """An HTML table, already escaped. Streamlit's grid would load a large script."""
    st.html(f'<div class="ccp-table">{markup}</div>')


def show_headline(sentence: str, badge: str, tone: Tone, detail: str, *, faded: bool) -> None:
    """The answer in a sentence, over a badge and a line about the run."""
    st.html(
        f'<div class="ccp-sentence{" ccp-outdated" * faded}">{html.escape(sentence)}</div>'
        f'<div class="ccp-status"><span class="ccp-badge ccp-{tone}">{badge}</span> '
        f'<span class="ccp-detail">{html.escape(detail)}</span></div>'
    )
