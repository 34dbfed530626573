"""The Learn page."""

from ccp_dashboard.page import page
from ccp_dashboard.views.learn.lessons import show_lesson

with page("Learn", "The methods at work, on a problem small enough to draw."):
    show_lesson()
