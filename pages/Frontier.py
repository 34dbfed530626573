"""The Frontier page."""

import streamlit as st

from ccp_dashboard.frontier.view import show_frontier
from ccp_dashboard.models import ask_case
from ccp_dashboard.page import page
from ccp_dashboard.solving.settings import ask_solver_settings

with page("Frontier", "What is attainable, and what it costs."):
    case = ask_case()
    with st.sidebar:
        settings = ask_solver_settings()
    show_frontier(case, settings)
