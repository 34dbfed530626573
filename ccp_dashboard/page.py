"""The frame that every page shares: the tab's state, styles, header, and a guard against errors."""

import html
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ccp_dashboard.display import answer_style, error_sentence, errors_as_notices, notice
from ccp_dashboard.jobs.session import shared_pool, yield_spare_jobs
from ccp_dashboard.links import open_address, show_losses, write_address
from ccp_dashboard.settings import DEFAULTS
from ccp_dashboard.tab import rerun_page, this_tab

PAGES = {
    "Solve": "app.py",
    "What-if": "pages/What-if.py",
    "Frontier": "pages/Frontier.py",
    "Validate": "pages/Validate.py",
    "Compare": "pages/Compare.py",
    "Study": "pages/Study.py",
    "Learn": "pages/Learn.py",
}
"""Each page's label and script, as the header links to them."""

_TITLE = "Chance-constrained optimisation"
_STYLES = "".join(
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("page.css", "tables.css")
)
# Streamlit keeps a widget on show, after the one that replaces it, for some of the run.
_REPLACED = ", ".join(f'[class*="st-key-{key}-"] + [class*="st-key-{key}-"]' for key in DEFAULTS)


@contextmanager
def page(name: str, tagline: str | Callable[[], str]) -> Iterator[None]:
    """Wrap the whole body of a page's script. `tagline` says what the page is for."""
    with this_tab().held():
        _begin(name, tagline)
        with errors_as_notices():
            yield
        write_address()


def _begin(name: str, tagline: str | Callable[[], str]) -> None:
    tab = this_tab()
    if tab.has_moved_control():
        yield_spare_jobs()  # Cancel them now, so that the new solve does not wait for a core.
    failure = _listen()
    has_turned_page = tab.page not in ("", name)
    tab.arrive_at(name)
    if tab.destination:
        st.switch_page(PAGES[tab.destination])
    if has_turned_page and not failure:
        _drop_frames_of_last_page()
    shared_pool()  # The workers warm up while the browser is still drawing.
    st.set_page_config(f"{name} · {_TITLE}", layout="wide")
    st.html(f"<style>{_STYLES}{_REPLACED} {{ display: none; }}</style>")
    _show_header(tagline if isinstance(tagline, str) else tagline(), tab.revision)
    if failure:
        notice("error", failure)
    else:
        show_losses()


def _drop_frames_of_last_page() -> None:
    """Forget the last page's fragments: a late request for one would blank the new page."""
    context = get_script_run_ctx()
    assert context is not None
    context.fragment_storage.clear()  # Streamlit then ignores such a request.
    rerun_page()  # The rerun absorbs any request that is already queued.


def _listen() -> str:
    """Apply the user's changes, and return the messages of any errors that they raise."""
    try:
        this_tab().listen()
    except Exception as error:
        return " ".join(dict.fromkeys([error_sentence(error), _listen()])).strip()
    return ""


def _show_header(tagline: str, question: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="header"):
        st.html(
            f'<div class="ccp-title" data-question="{question}">'
            f"<h1>{_TITLE}</h1><span>{html.escape(tagline)}</span></div>"
            + answer_style(f"--ccp-question: {question}")
        )
        with st.container(horizontal=True, gap=None, width="content"):
            for label, script in PAGES.items():
                st.page_link(script, label=label)
            open_address()
