"""The Validate page."""

from ccp_dashboard.inputs.choice import ask_case_and_solver
from ccp_dashboard.page import page
from ccp_dashboard.views.validate.view import show_validation

with page("Validate", "Whether it holds on unseen data."):
    show_validation(*ask_case_and_solver())
