"""The Frontier page."""

from ccp_dashboard.inputs.sidebar import ask_case_and_solver
from ccp_dashboard.page import page
from ccp_dashboard.views.frontier import show_frontier

with page("Frontier", "What is attainable, and what it costs."):
    show_frontier(*ask_case_and_solver(ignores={"amount"}, adds_cvar=True))
