"""The Compare page."""

from ccp_dashboard.inputs.choice import ask_case
from ccp_dashboard.inputs.comparison import ask_plan
from ccp_dashboard.page import page
from ccp_dashboard.views.compare import show_comparison

with page("Compare", "Several methods on the same problem."):
    show_comparison(ask_case(), ask_plan())
