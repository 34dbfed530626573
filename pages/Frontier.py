"""The Frontier page."""

from ccp_dashboard.frontier.view import show_frontier
from ccp_dashboard.models import ask_case_and_solver
from ccp_dashboard.page import page

with page("Frontier", "What is attainable, and what it costs."):
    show_frontier(*ask_case_and_solver())
