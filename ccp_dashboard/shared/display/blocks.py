"""Notices, headings and tables, in which a user's text is never markup."""

import html
from pathlib import Path
from typing import Literal

import streamlit as st

from ccp_dashboard.shared.tab.state import this_tab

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
