"""Notices, headings and tables. Text from a user's file is shown as it is written."""

import html
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import streamlit as st

from ccp_core.errors import CCPError
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.markup import macros
from ccp_core.present.table import Cell, Table, Tone
from ccp_dashboard.scripts import Script
from ccp_dashboard.tab import this_tab

_WORD_JOINER = "\u2060"
_FADE_LAST_ANSWER = """<style>
.ccp-outdated, .st-key-figures, .st-key-details, .st-key-evidence, .st-key-run .ccp-holdout,
.st-key-answer-charts {
  opacity: 0.4;
  transition: opacity 0.2s 0.4s;
}</style>"""
_ANNOUNCE = Script("ccp_announce", "announce.js")


def markdown_literal(text: str) -> str:
    """Escape `text` for a Markdown label or caption."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
    # Links, emoji and arrows are found after escapes are resolved, so break those up invisibly.
    return re.sub(r"(\\[:@<>=-]|(?i:www))", rf"\1{_WORD_JOINER}", escaped)


def joined(items: Sequence[str]) -> str:
    """Join the items as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def queue_sentence(place: int) -> str:
    return f"The server is busy with other runs. Yours is number {place} in the queue."


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def notice(tone: Tone, text: str) -> None:
    """Draw a notice as plain text. `st.error` would render Markdown, including images."""
    role = "alert" if tone == "error" else "note"
    st.html(f'<div class="ccp-notice ccp-{tone}" role="{role}">{html.escape(text)}</div>')


def keep_place() -> None:
    """Draw nothing in place of something, so that later elements keep their places.

    `with st.empty():` would blank the place at every redraw, which a browser may show.
    """
    st.empty()


def optional_notice(tone: Tone, text: str | None) -> None:
    if text:
        notice(tone, text)
    else:
        keep_place()


def show_line(place: str, text: str, tone: Tone | None = None) -> None:
    """Draw a notice or quiet text, whose class `place` keeps its height while it is empty."""
    look = f"ccp-notice ccp-{tone}" if tone else "ccp-detail"
    st.html(f'<div class="{place} {look}">{html.escape(text)}</div>')


def show_waiting(text: str) -> None:
    st.html(f'<div class="ccp-notice ccp-info" role="status">{html.escape(text)}</div>')


def section(title: str) -> None:
    """Draw a small heading over a group of controls."""
    st.html(f'<h2 class="ccp-section">{html.escape(title)}</h2>')


def heading(title: str) -> None:
    """Draw a heading over a part of an answer."""
    st.html(f'<h3 class="ccp-heading">{html.escape(title)}</h3>')


def remark(text: str) -> None:
    """Draw a caption as plain text. `st.caption` would render Markdown."""
    st.html(f'<div class="ccp-remark">{html.escape(text)}</div>')


def show_table(table: Table, *, wide: bool = True, look: str = "", **options: Any) -> None:
    """Draw a table as HTML, since Streamlit's grid would load a large script.

    `look` is a class of tables.css, and `options` are those of the template table.html.
    """
    classes = f"ccp-table {look}" if wide else f"ccp-table ccp-narrow {look}"
    markup = macros("table.html").table(table, **options)
    st.html(f'<div class="{classes}" tabindex="0">{markup}</div>')  # The keyboard can scroll it.


def cell_html(cell: Cell) -> str:
    """Return a table's badge or coloured dot, for use outside a table."""
    return str(macros("table.html").content(cell))


def method_cell(method: str) -> Cell:
    style = METHOD_STYLES[method]
    return Cell(style.label, style.colour)


def show_headline(
    sentence: str,
    badge: str,
    tone: Tone,
    detail: str,
    *,
    faded: bool,
    count: str = "",
    solved_at: float | None = None,
) -> None:
    """Draw the finding above a badge, any `count` of breaches, and a line about the run.

    It is marked with the question that it answers, and the page fades it once that has changed.
    Call it first in a horizontal container with the key "headline".
    """
    question, age = this_tab().revision, " ccp-outdated" if faded else ""
    st.html(f'<h2 class="ccp-sentence{age}">{html.escape(sentence)}</h2>')
    st.html(
        f'<div class="ccp-status" data-answers="{question}" data-solved-at="{solved_at or ""}">'
        f'<span class="ccp-badge ccp-{tone}">{badge}</span> '
        + (f'<span class="ccp-count{age}">{html.escape(count)}</span> ' if count else "")
        + f'<span class="ccp-detail">{html.escape(detail)}</span></div>'
        + answer_style(f"--ccp-answers: {question}")
        + (_FADE_LAST_ANSWER if faded else "")
    )
    is_final = tone != "info" and not faded
    _ANNOUNCE.run("announce", {"text": f"{sentence} {count} {badge}." if is_final else ""})


def answer_style(declaration: str) -> str:
    """Return a style for the containers that hold an answer. page.css explains its use."""
    return f"<style>.st-key-run, .st-key-comparison {{ {declaration} }}</style>"


@contextmanager
def errors_as_notices() -> Iterator[None]:
    """Show an exception as a sentence. A fragment needs its own, since it reruns alone."""
    try:
        yield
    except Exception as error:
        notice("error", error_sentence(error))


def error_sentence(error: Exception) -> str:
    if isinstance(error, CCPError):
        return str(error)
    logging.getLogger(__name__).error("A page failed", exc_info=error)
    return "Something went wrong on this page. Your data and settings are kept."
