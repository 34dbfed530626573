"""The controls that generate a norm problem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_core.catalogue import norm
from ccp_core.catalogue.norm import NORM
from ccp_core.catalogue.origin import Origin
from ccp_core.samples import norm_coefficients
from ccp_core.wording import counted
from ccp_dashboard.answers.holdout import divided
from ccp_dashboard.answers.norm import NormCase
from ccp_dashboard.display import section
from ccp_dashboard.inputs.controls import ask_alpha, ask_holdout, ask_setting
from ccp_dashboard.inputs.view import ModelView
from ccp_dashboard.sources.own import own_data
from ccp_dashboard.sources.restored import restore_data, show_restored
from ccp_dashboard.sources.source import Data
from ccp_dashboard.tab import this_tab


def ask_norm() -> NormCase:
    probabilities = None
    if restored := own_data("norm").restored:
        coefficients, probabilities = restored.table
        show_restored(restored, _extent(*coefficients.shape))
        data = Data(restored.identity, lambda: coefficients, restored.origin)
    else:
        data = _ask_generator()
    with st.sidebar:
        section("Limits")
        threshold = ask_setting(NORM, norm.THRESHOLD, step=10.0)
        alpha = ask_alpha("a sum of squares may exceed the threshold")
        holdout = ask_holdout()
    identity = ("norm", data.identity, threshold, alpha, holdout)
    build = partial(ccp.NormProblem, alpha=alpha, threshold=threshold, probabilities=probabilities)
    parts = this_tab().remember("norm", identity, lambda: divided(build(data.table()), holdout))
    origin = data.origin_of(parts.whole.n_scenarios, holdout)
    return NormCase(
        parts.training, identity, holdout=parts.holdout, before_split=parts.whole, origin=origin
    )


def _ask_generator() -> Data[Callable[[], Floats]]:
    """Draw the generator's controls. The coefficients are generated only when needed."""
    with st.sidebar:
        section("Generator")
        left, right = st.columns(2, gap="xsmall")
        with left:
            variables = ask_setting(NORM, norm.VARIABLES)
            scenarios = ask_setting(NORM, norm.SCENARIOS)
        with right:
            rows = ask_setting(NORM, norm.ROWS)
            seed = ask_setting(NORM, norm.SEED)
        independent = ask_setting(NORM, norm.INDEPENDENT)
    with st.expander(f"**Synthetic sample** · {_extent(scenarios, rows, variables)}"):
        st.text(
            "The paper's test problem: make the sum of the amounts x as large as possible, while "
            "several sums of squares with random coefficients ξ all stay under the threshold."
        )
        st.text("Minimise −Σᵢ xᵢ over x ≥ 0, with P(Σᵢ (ξⱼᵢ xᵢ)² ≤ threshold for every j) ≥ 1 − α.")
    options: dict[str, Any] = {"n_scenarios": scenarios, "n_rows": rows, "n_variables": variables}
    options |= {"independent": independent, "seed": seed}
    origin = Origin(reader="norm_coefficients", options=options)
    return Data(tuple(options.values()), partial(norm_coefficients, **options), origin)


def _extent(scenarios: int, rows: int, variables: int) -> str:
    return f"{counted(variables, 'variable')} · {counted(rows, 'limit')} · {scenarios:,} scenarios"


def _restore(entry: ccp.StudyEntry, whole: ccp.NormProblem) -> None:
    restore_data("norm", entry, (whole.coefficients, whole.arguments()["probabilities"]))
    this_tab()["norm_threshold"] = float(whole.threshold)


VIEW = ModelView(ask_norm, NormCase, _restore)
