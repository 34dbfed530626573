"""Notices, headings and tables, in which a user's text is never markup."""

import html
from typing import Literal

import streamlit as st

Tone = Literal["error", "warning", "good", "info"]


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
