"""The Study page."""

import streamlit as st

from ccp_dashboard.page import page
from ccp_dashboard.views.study import ask_study_file, show_downloads, show_study

with page("Study", "Your results, side by side and to take away."):
    with st.sidebar:
        ask_study_file()
        show_downloads()
    show_study()
