"""Escaping text from a user's file, so that it is shown as it is written."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import streamlit as st

from ccp_dashboard.tab import this_tab

_WORD_JOINER = "\u2060"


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


Tone = Literal["error", "warning", "good", "info", "neutral"]

_FADE_LAST_ANSWER = """<style>
.ccp-outdated, .st-key-figures, .st-key-details, .st-key-evidence, .st-key-run .ccp-holdout,
.st-key-answer-charts {
  opacity: 0.4;
  transition: opacity 0.2s 0.4s;
}</style>"""
_announce = st.components.v2.component(
    "ccp_announce", js=(Path(__file__).parent / "announce.js").read_text(encoding="utf-8")
)


def notice(tone: Tone, text: str) -> None:
    """Draw a notice as plain text. `st.error` would render Markdown, including images."""
    role = "alert" if tone == "error" else "note"
    st.html(f'<div class="ccp-notice ccp-{tone}" role="{role}">{html.escape(text)}</div>')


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


def show_table(markup: str) -> None:
    """Draw an HTML table that is already escaped. Streamlit's grid would load a large script."""
    st.html(f'<div class="ccp-table">{markup}</div>')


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
    _announce(key="announce", data={"text": f"{sentence} {count} {badge}." if is_final else ""})


def answer_style(declaration: str) -> str:
    """Return a style for the containers that hold an answer. page.css explains its use."""
    return f"<style>.st-key-run, .st-key-comparison {{ {declaration} }}</style>"


def show_grid(headings: Mapping[str, str], rows: Iterable[Sequence[str]]) -> None:
    """Draw a table. `headings` maps titles to help. Cells are HTML, so must hold no user text."""
    sides = [' class="ccp-words"', *[""] * (len(headings) - 1)]
    titles = zip(sides, headings.items(), strict=True)
    head = "".join(f'<th{side} title="{hint}">{name}</th>' for side, (name, hint) in titles)
    # A short row is one whose figures have yet to come.
    cells = (zip(sides, [*row, *"–" * len(sides)], strict=False) for row in rows)
    lines = ("".join(f"<td{side}>{cell}</td>" for side, cell in row) for row in cells)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    show_table(f'<table class="ccp-wide"><thead><tr>{head}</tr></thead>{body}</table>')


def pill(text: str, tone: Tone) -> str:
    return f'<span class="ccp-pill ccp-{tone}">{text}</span>'
