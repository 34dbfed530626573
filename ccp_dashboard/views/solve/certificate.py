"""What is proved about an answer, in plain words."""

import html

import streamlit as st

from ccp_core import Certificate
from ccp_core.result import Status
from ccp_core.wording import significant
from ccp_dashboard.answers.case import Case
from ccp_dashboard.display import show_table
from ccp_dashboard.jobs.solve_task import Answer
from ccp_dashboard.views.solve.snapshot import Snapshot

_OUTCOMES = {True: "Yes", False: "No", None: "Not checked"}
_MEANING = (
    "Feasibility, strong stationarity and the strict gap together make an answer locally optimal. "
    "The bound is an objective that no solution can beat. The true optimum is often much nearer "
    "than the bound."
)


def standing_text(case: Case, now: Snapshot) -> str:
    """Describe the best objective and its bound, as far as they are known."""
    (objective, bound), units = now.standing, case.units
    if objective is None:
        return ""
    text = f"{units.objective_name} {significant(objective * units.objective_scale)}{units.suffix}"
    text = text[:1].upper() + text[1:]
    if bound is None or (now.answer and now.answer.result.status is Status.OPTIMAL):
        return text
    return f"{text} · {case.description.bound_sentence(objective, bound)}"


def checks(certificate: Certificate) -> list[tuple[str, str, bool | None]]:
    """Return each check in plain words, with the paper's name for it and its outcome."""
    several = certificate.constraints if len(certificate.constraints) > 1 else ()
    return [
        ("It meets every constraint, recomputed from your data", "feasibility", True),
        *(
            (
                f"{own.name}: the probability of a breach is {own.violation_probability:.2%}",
                f"α = {100 * own.alpha:.4g}%",
                True,
            )
            for own in several
        ),
        (
            "Nothing better meets the limit in the same scenarios",
            "strong stationarity",
            certificate.strongly_stationary,
        ),
        (
            "It uses every allowed breach that could help, each by a clear margin",
            "strict gap",
            certificate.strict_gap,
        ),
        (
            "No tie decides which scenarios are the worst",
            "first uniqueness condition",
            certificate.unique_worst_scenarios,
        ),
        (
            "No tie decides which excess is largest in each of those scenarios",
            "second uniqueness condition",
            certificate.unique_worst_pieces,
        ),
        (
            "The bound shows that nothing is better",
            "global optimality",
            certificate.verdict == "proved optimal",
        ),
    ]


def show_certificate(answer: Answer | None) -> None:
    with st.expander("What was checked", key="certificate"):
        if answer is None or answer.certificate is None:
            st.text("The checks follow a run that ends with an answer, unless it was stopped.")
            return
        rows = "".join(
            f'<tr><th class="ccp-words">{_OUTCOMES[outcome]}</th><td class="ccp-prose">'
            f'{html.escape(words)} <span class="ccp-detail">({term})</span></td></tr>'
            for words, term, outcome in checks(answer.certificate)
        )
        show_table(f'<table class="ccp-wide">{rows}</table>')
        st.caption(_MEANING)
