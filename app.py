"""The Solve page. Run it with `ccp app` or `streamlit run app.py`."""

import streamlit as st

from ccp_dashboard.page import page
from ccp_dashboard.portfolio.inputs import ask_portfolio
from ccp_dashboard.solving.settings import ask_solver_settings
from ccp_dashboard.solving.view import show_run, stop_run

with page("Solve", "The best portfolio that rarely loses more than your limit."):
    case = ask_portfolio()
    with st.sidebar:
        settings = ask_solver_settings()
    if case is None:
        stop_run()
    else:
        show_run(case, settings)
