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
