"""The Compare page."""

from ccp_dashboard.inputs.sidebar import ask_case_and_plan
from ccp_dashboard.page import page
from ccp_dashboard.views.compare import show_comparison

with page("Compare", "Several methods on the same problem."):
    show_comparison(*ask_case_and_plan(ignores={"amount", "safeguard"}))
