"""The controls that say what to compare."""

from dataclasses import dataclass

import streamlit as st

from ccp_core.analysis.comparison import DEFAULT_METHODS
from ccp_dashboard.display.blocks import section
from ccp_dashboard.methods import METHOD_STYLES, METHODS_HELP
from ccp_dashboard.settings.controls import ALPHA_PERCENTS
from ccp_dashboard.solving.settings import ask_tuning
from ccp_dashboard.solving.task import SolverSettings
from ccp_dashboard.state import kept

_SIZES = [size * 10**power for power in (1, 2, 3, 4) for size in (2, 3, 5, 10)]
_MOST_VALUES = 4


@dataclass(frozen=True)
class Plan:
    """Each method runs on the sidebar's problem, and at each further α and S."""

    methods: list[str]
    more_alphas: list[float]
    more_sizes: list[int]
    settings: SolverSettings


def ask_plan() -> Plan:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.pills(
            "Methods to compare",
            list(METHOD_STYLES),
            selection_mode="multi",
            default=DEFAULT_METHODS,
            format_func=lambda name: METHOD_STYLES[name].label,
            help=METHODS_HELP,
            width="stretch",
            wrap=True,
            **kept("compared_methods"),
        )
        with st.popover("More α and S", help="Repeat the comparison at other settings."):
            percents = st.multiselect(
                "Also at these shares of breaches, α",
                ALPHA_PERCENTS,
                format_func=lambda percent: f"{percent:g}%",
                max_selections=_MOST_VALUES,
                help="Besides the α in the sidebar.",
                **kept("compared_alphas"),
            )
            sizes = st.multiselect(
                "Also with these numbers of scenarios, S",
                _SIZES,
                format_func="{:,}".format,
                max_selections=_MOST_VALUES,
                help="Besides the S in the sidebar, which is the most that can be used.",
                **kept("compared_sizes"),
            )
    # The exact method goes last, so that no other row waits for it.
    methods = sorted(chosen, key=lambda name: (name == "mip", list(METHOD_STYLES).index(name)))
    with st.sidebar:
        section("Solver")
        settings = ask_tuning(methods, head_start=False)
    return Plan(methods, [percent / 100 for percent in percents], sizes, settings)
