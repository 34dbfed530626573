"""The choice of lesson, which lives in the URL so that each has a link."""

import streamlit as st

from ccp_dashboard.learning import (
    cautious_cvar,
    exact_penalty,
    hasty_sigma,
    small_samples,
    spurious_minimiser,
    walkthrough,
)
from ccp_dashboard.settings.address import write_address
from ccp_dashboard.state import kept

LESSONS = {
    "steps": ("Step through a method", walkthrough.show),
    "cvar": ("Why CVaR is cautious", cautious_cvar.show),
    "schedule": ("A hasty penalty", hasty_sigma.show),
    "exact-penalty": ("Exact penalty", exact_penalty.show),
    "spurious": ("A false minimum", spurious_minimiser.show),
    "small-samples": ("Small samples flatter", small_samples.show),
}


def show_lesson() -> None:
    linked = st.query_params.get("lesson")
    if "chosen_lesson" not in st.session_state:
        st.session_state["chosen_lesson"] = linked if linked in LESSONS else "steps"
    lesson = st.segmented_control(
        "Lesson",
        list(LESSONS),
        format_func=lambda name: LESSONS[name][0],
        required=True,
        label_visibility="collapsed",
        help="Each lesson has its own address, so the browser's link opens it.",
        **kept("chosen_lesson"),
    )
    assert lesson is not None
    write_address(["lesson"], {"lesson": lesson})
    LESSONS[lesson][1]()
