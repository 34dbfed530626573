"""The controls that generate a norm problem."""

import streamlit as st

import ccp_core as ccp
from ccp_core.samples import norm_coefficients
from ccp_dashboard.controls import ask_alpha
from ccp_dashboard.norm.answer import NormCase
from ccp_dashboard.state import kept, remember
from ccp_dashboard.text import counted, section

# Together these keep the coefficients within 100 MB.
_MOST_SCENARIOS, _MOST_SIDE = 5000, 50


def ask_norm() -> NormCase:
    with st.sidebar:
        section("Generator")
        left, right = st.columns(2, gap="xsmall")
        with left:
            variables = _ask_whole("Variables, d", 1, _MOST_SIDE, 10, "How many amounts to choose.")
            scenarios = _ask_whole("Scenarios, S", 2, _MOST_SCENARIOS, 500, "How many to draw.")
        with right:
            rows = _ask_whole("Limits", 1, _MOST_SIDE, 10, "How many must hold at once.")
            seed = _ask_whole("Data seed", 0, 10**9, 0, "Another seed draws other scenarios.")
        independent = st.checkbox(
            "Independent coefficients",
            help="Draw standard normals, in place of the paper's correlated ones.",
            **kept("norm_independent"),
        )
        section("Limits")
        threshold = st.number_input(
            "Threshold",
            min_value=1e-6,
            value=100.0,
            step=10.0,
            format="%g",
            help="A scenario is a breach if any of its sums of squares exceeds this.",
            **kept("norm_threshold"),
        )
        alpha = ask_alpha("a sum of squares may exceed the threshold")

    extent = [counted(variables, "variable"), counted(rows, "limit"), f"{scenarios:,} scenarios"]
    with st.expander(" · ".join(["**Synthetic sample**", *extent])):
        st.text(
            "The paper's test problem: make the sum of the amounts x as large as possible, while "
            "several sums of squares with random coefficients ξ all stay under the threshold."
        )
        st.text("Minimise −Σᵢ xᵢ over x ≥ 0, with P(Σᵢ (ξⱼᵢ xᵢ)² ≤ threshold for every j) ≥ 1 − α.")

    def generate() -> ccp.NormProblem:
        drawn = norm_coefficients(scenarios, rows, variables, independent=independent, seed=seed)
        return ccp.NormProblem(drawn, alpha, threshold)

    identity = ("norm", scenarios, rows, variables, independent, seed, threshold, alpha)
    return NormCase(remember("norm", identity, generate), identity)


def _ask_whole(label: str, least: int, most: int, default: int, help: str) -> int:
    return st.number_input(label, least, most, default, help=help, **kept(f"norm {label}"))
