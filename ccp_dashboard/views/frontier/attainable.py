"""The tightest limit and the fewest breaches, each with a button that uses it."""

from collections.abc import Mapping

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import held_out_rate, rate_text
from ccp_core.catalogue.registry import describe
from ccp_core.wording import percent
from ccp_dashboard.answers.case import Case
from ccp_dashboard.display import pill
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.jobs.status import Progress
from ccp_dashboard.tab import action

_UNPROVED = "Something tighter may exist. The exact method can prove it, given time."


def show_attainable(case: Case, found: Mapping[str, ccp.Attainable | None], now: Progress) -> None:
    """Draw "fewest" and, for a portfolio, "tightest". Each is None until its search ends."""
    for column, (part, best) in zip(
        st.columns(len(found), gap="xsmall"), found.items(), strict=True
    ):
        title, use = f"Fewest {case.units.scenarios} in breach", "Use this α"
        if part == "tightest":
            title, use = (
                f"Tightest loss limit at α = {percent(case.problem.alpha):.4g}%",
                "Use this limit",
            )
        elif limit := case.description.limit:
            title += f" of a {limit.percent:.4g}% limit"
        tight = best.problem if best else None
        with column.container(border=True, horizontal=True, vertical_alignment="center"):
            st.html(f'<div class="ccp-detail">{title}</div>{_finding(case, part, best, now)}')
            st.button(
                use,
                disabled=tight is None,
                on_click=action(open_in_solve, tight, best and best.result.x),
                help="Change the setting, and open this solution on the Solve page.",
            )


def _finding(case: Case, part: str, best: ccp.Attainable | None, now: Progress) -> str:
    value, verdict, unseen = now.note("None found") if best is None else "None found", "", None
    if best and (tight := best.problem):
        count, size = tight.allowed_violations, tight.n_scenarios
        value = f"{count:,} of {size:,}, or {100 * count / size:.3g}%"
        if tight.chance_limits()[0].probabilities is not None:
            value = f"A probability of {1 - (best.result.probability or 0):.2%}"
        holdout = case.holdout
        if part == "tightest" and (limit := describe(tight).limit):
            value = f"{limit.percent:.4g}%"
            holdout = holdout and holdout.replace(**{limit.argument: limit.value})
        verdict = pill("Proved", "good") if best.proved else pill("Best found, not proved", "info")
        verdict = f'<small title="{"" if best.proved else _UNPROVED}">{verdict}</small>'
        unseen = held_out_rate(holdout, best.result)
    line = f'<div><b style="font-size:1.25rem;margin-right:0.5rem">{value}</b> {verdict}</div>'
    if case.holdout is None:
        return line
    rate = rate_text(unseen) if unseen else "–"
    return f'{line}<small class="ccp-detail">Breaches on the hold-out: {rate}</small>'
