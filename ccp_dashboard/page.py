"""The frame that every page shares: styles, header, and a last guard against tracebacks."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from ccp_core.errors import CCPError
from ccp_dashboard.display.blocks import notice
from ccp_dashboard.jobs.session import shared_pool

PAGES = {
    "Solve": "app.py",
    "Frontier": "pages/Frontier.py",
    "Validate": "pages/Validate.py",
    "Compare": "pages/Compare.py",
    "Study": "pages/Study.py",
    "Learn": "pages/Learn.py",
}
"""Each page's label and script, as the header links to them."""

_TITLE = "Chance-constrained optimisation"
_STYLES = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")


@contextmanager
def page(name: str, tagline: str) -> Iterator[None]:
    """Wrap the whole body of a page's script. `tagline` says what the page is for."""
    shared_pool()  # The workers warm up while the browser is still drawing.
    st.set_page_config(f"{name} · {_TITLE}", layout="wide")
    st.html(f"<style>{_STYLES}</style>")
    with st.container(horizontal=True, vertical_alignment="center", key="header"):
        st.html(f'<div class="ccp-title"><h1>{_TITLE}</h1><span>{tagline}</span></div>')
        with st.container(horizontal=True, gap=None, width="content"):
            for label, script in PAGES.items():
                st.page_link(script, label=label)
    with errors_as_notices():
        yield


@contextmanager
def errors_as_notices() -> Iterator[None]:
    """Show an exception as a sentence. A fragment needs its own, since it reruns alone."""
    try:
        yield
    except CCPError as error:
        notice("error", str(error))
    except Exception:
        logging.getLogger(__name__).exception("A page failed")
        notice("error", "Something went wrong on this page. Your data and settings are kept.")
