"""Keeping scenarios back from the solver, and saying how its answer fares on them."""

import html
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import BreachRate, exceeds_alpha
from ccp_core.arrays import Floats
from ccp_core.catalogue.registry import describe
from ccp_core.present.answer import further_rates
from ccp_core.wording import counted
from ccp_dashboard.display import Tone

_Model = TypeVar("_Model", bound=ccp.Problem)

IN_SAMPLE = (
    "These figures are in-sample, and unseen data usually show more breaches. "
    "Set a hold-out in the sidebar to see how many."
)


class Parts(NamedTuple, Generic[_Model]):
    whole: _Model
    training: _Model
    holdout: _Model | None


def divided(problem: _Model, share: float) -> Parts[_Model]:
    return Parts(problem, *ccp.split(problem, share)) if share else Parts(problem, problem, None)


def breach_count(problem: ccp.Problem, outcomes: Sequence[ccp.ConstraintResult]) -> str:
    """Describe each chance constraint's breaches, with their probability if it is weighted."""
    counts = []
    for limit, seen in zip(problem.chance_limits(), outcomes, strict=True):
        counts.append(f"{seen.violations:,} of {seen.scenarios:,}")
        if limit.probabilities is not None:
            counts[-1] += f" (probability {seen.violation_probability:.2%})"
    return " and ".join(counts)


def verdict(rate: BreachRate, alpha: float) -> tuple[Tone, str]:
    allowed = f"the {100 * alpha:.3g}% allowed"
    if rate.lower > alpha:
        return "error", f"That is clearly more than {allowed}."
    if rate.rate > alpha:
        return "warning", f"That is more than {allowed}, but could be chance."
    if rate.upper > alpha:
        return "good", f"That is within {allowed}, but could be luck."
    return "good", f"That is within {allowed}."


def _sentence(holdout: ccp.Problem, rate: BreachRate) -> str:
    unseen = counted(rate.scenarios, f"unseen {describe(holdout).period}")
    share = "or" if holdout.chance_limits()[0].probabilities is None else "with a probability of"
    return (
        f"Hold-out: {counted(rate.breaches, 'breach', 'breaches')} in {unseen}, {share} "
        f"{rate.rate:.1%} (95% interval {rate.lower:.1%} to {rate.upper:.1%})."
    )


def show_holdout(holdout: ccp.Problem, x: Floats | None) -> None:
    """Draw the hold-out's line, which keeps its height while there is no `x`."""
    style, text = "ccp-detail", ""
    if x is not None:
        rate = ccp.breach_rate(holdout, x)
        tone, judgement = verdict(rate, holdout.alpha)
        style, text = f"ccp-notice ccp-{tone}", f"{_sentence(holdout, rate)} {judgement}"
        text += further_rates(holdout, rate)
        if tone == "good" and exceeds_alpha(holdout, rate):
            style = "ccp-notice ccp-warning"
    st.html(f'<div class="ccp-holdout {style}">{html.escape(text)}</div>')
