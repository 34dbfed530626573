"""An answer's headline numbers, each with its value on the hold-out."""

from dataclasses import replace

import streamlit as st

from ccp_core.arrays import Floats
from ccp_dashboard.shared.solving.case import Case


def show_figures(case: Case, x: Floats | None) -> None:
    figures = case.figures(x)
    unseen = replace(case, problem=case.holdout).figures(x) if case.holdout else figures
    for figure, other in zip(figures, unseen, strict=True):
        has_unseen = case.holdout and x is not None and figure.on_scenarios
        st.metric(
            figure.label,
            figure.value,
            f"unseen: {other.value}" if has_unseen else None,
            delta_color="off",
            delta_arrow="off",
            help=figure.help,
        )
