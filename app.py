"""The Solve page. Run it with `ccp app` or `streamlit run app.py`."""

import streamlit as st

from ccp_dashboard.models import ask_case, chosen_model
from ccp_dashboard.page import page
from ccp_dashboard.portfolio.answer import PortfolioCase
from ccp_dashboard.portfolio.own_weights import show_own_weights
from ccp_dashboard.solving.settings import ask_solver_settings
from ccp_dashboard.solving.view import show_run, stop_run

with page("Solve", chosen_model().tagline):
    case = ask_case()
    with st.sidebar:
        settings = ask_solver_settings()
    if case is None:
        stop_run()
    else:
        show_run(case, settings)
    if isinstance(case, PortfolioCase):
        show_own_weights(case)
