"""Redrawing part of a page while its job is active, and not at all otherwise."""

from collections.abc import Callable

import streamlit as st

from ccp_dashboard.jobs.batch import Work
from ccp_dashboard.page import errors_as_notices

_FRAME_SECONDS = 0.2
_FIRST_WAIT = 0.3
"""How long the first frame waits for the job to end. A fast job is then drawn once, complete."""
_LINGER = 0.4
"""How long to wait again after it. The browser's timer is late while it draws the first charts."""


def follow(job: Work, draw: Callable[[], None]) -> None:
    """Call `draw` now, about five times a second while `job` is active, and when it ends."""
    active = not job.wait(_FIRST_WAIT)
    drawn = False

    # Polling from a component would not do: Streamlit batches its trigger with a control changed
    # at the same instant, reruns only the fragment, and so loses the change.
    @st.fragment(run_every=_FRAME_SECONDS if active else None)
    def frame() -> None:
        nonlocal drawn
        # A job that is about to end is worth the wait: it saves a whole frame.
        if active and drawn and job.wait(_FRAME_SECONDS / 2):
            st.rerun()  # Only a run of the whole page takes the timer away.
        drawn = True
        with errors_as_notices():
            draw()

    frame()
    if active and job.wait(_LINGER):
        st.rerun()
