"""Redrawing part of a page while its job is active, and not at all otherwise."""

from collections.abc import Callable

import streamlit as st

from ccp_dashboard.display import errors_as_notices
from ccp_dashboard.jobs.batch import Work
from ccp_dashboard.jobs.waiting import ends_within
from ccp_dashboard.links import write_address
from ccp_dashboard.tab import rerun_page, this_tab

_FRAME_SECONDS = 0.2
_QUIET_SECONDS = 0.5
_FIRST_WAIT = 0.3
"""How long the first frame waits for the job to end. A fast job is then drawn once, complete."""
_LINGER = 0.4
"""The wait after the first frame, as the browser's timer is late while it draws charts."""


def follow(job: Work, draw: Callable[[], None], *, usual_seconds: float = 0.0) -> None:
    """Call `draw` now, about five times a second while `job` is active, and when it ends.

    A job that usually ends just after its first frame is waited for: that frame would only keep
    the browser busy when the answer comes.
    """
    write_address()
    ends_soon = _FIRST_WAIT < usual_seconds < _FIRST_WAIT + _LINGER
    active = not ends_within(job, _FIRST_WAIT + _LINGER if ends_soon else _FIRST_WAIT)
    _redraw(job, draw, _FRAME_SECONDS if active else None)
    if active and ends_within(job, _LINGER):
        rerun_page()


def redraw_after(job: Work) -> None:
    """Run the page again when `job` ends, and leave it alone until then."""
    _redraw(job, lambda: None, _QUIET_SECONDS)


def _redraw(job: Work, draw: Callable[[], None], interval: float | None) -> None:
    tab = this_tab()
    question, active = tab.revision, interval is not None
    drawn = False

    # Polling from a component would not do: Streamlit batches its trigger with a control changed
    # at the same instant, reruns only the fragment, and so loses the change.
    @tab.held()
    def frame() -> None:
        nonlocal drawn
        if drawn:
            # A fragment's run also receives the values of all other widgets. `draw` has not seen
            # them, so the whole page must run if any has changed.
            if tab.has_news() or tab.revision != question:
                rerun_page()
            # A job that is about to end is worth the wait: it saves a whole frame.
            if active and ends_within(job, _FRAME_SECONDS / 2):
                rerun_page()  # Only a run of the whole page takes the timer away.
        drawn = True
        with errors_as_notices():
            draw()

    # Streamlit identifies a fragment by name and place, so make the name unique to the page.
    frame.__qualname__ += tab.page
    # A busy browser can tick before it knows which page it is on. It would then take the frame for
    # another page's, clear this one, and die with "Bad delta path". Its word reruns the page.
    st.fragment(frame, run_every=interval if tab.is_on_screen else None)()
