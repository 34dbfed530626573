"""The controls that say what to compare."""

from dataclasses import dataclass

import streamlit as st

from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_dashboard import widgets
from ccp_dashboard.display import section
from ccp_dashboard.inputs.solver import ask_tuning
from ccp_dashboard.jobs.solve_task import SolverSettings
from ccp_dashboard.settings import ALPHA_PERCENTS, COMPARED_SIZES, METHODS_HELP, MOST_COMPARED


@dataclass(frozen=True)
class Plan:
    """Each method runs on the sidebar's problem, and at each further α and S."""

    methods: list[str]
    more_alphas: list[float]
    more_sizes: list[int]
    settings: SolverSettings


def ask_plan() -> Plan:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = widgets.several(
            st.pills,
            "Methods to compare",
            "compared_methods",
            list(METHOD_STYLES),
            selection_mode="multi",
            format_func=lambda name: METHOD_STYLES[name].label,
            help=METHODS_HELP,
            width="stretch",
            wrap=True,
        )
        with st.popover("More α and S", help="Repeat the comparison at other settings."):
            percents = widgets.several(
                st.multiselect,
                "Also at these shares of breaches, α",
                "compared_alphas",
                ALPHA_PERCENTS,
                format_func=lambda percent: f"{percent:g}%",
                max_selections=MOST_COMPARED,
                help="Besides the α in the sidebar.",
            )
            sizes = widgets.several(
                st.multiselect,
                "Also with these numbers of scenarios, S",
                "compared_sizes",
                COMPARED_SIZES,
                format_func="{:,}".format,
                max_selections=MOST_COMPARED,
                help="Besides the S in the sidebar, which is the most that can be used.",
            )
    # The exact method goes last, so that no other row waits for it.
    methods = sorted(chosen, key=lambda name: (name == "mip", list(METHOD_STYLES).index(name)))
    with st.sidebar:
        section("Solver")
        settings = ask_tuning(methods, head_start="compared_head_start")
    return Plan(methods, [percent / 100 for percent in percents], sizes, settings)
