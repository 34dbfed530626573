"""The Compare page."""

from ccp_dashboard.comparing.inputs import ask_plan
from ccp_dashboard.comparing.view import show_comparison
from ccp_dashboard.models import ask_case
from ccp_dashboard.page import page

with page("Compare", "Several methods on the same problem."):
    show_comparison(ask_case(), ask_plan())
