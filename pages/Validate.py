"""The Validate page."""

import streamlit as st

from ccp_dashboard.models import ask_case
from ccp_dashboard.page import page
from ccp_dashboard.solving.settings import ask_solver_settings
from ccp_dashboard.validating.view import show_validation

with page("Validate", "Whether it holds on unseen data."):
    case = ask_case()
    with st.sidebar:
        settings = ask_solver_settings()
    show_validation(case, settings)
