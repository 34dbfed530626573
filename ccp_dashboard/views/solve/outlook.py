"""The line under an answer that says what to expect of it on new data."""

import html

import streamlit as st

from ccp_core.analysis.new_data.holdout import exceeds_alpha
from ccp_core.present.outlook import expected_sentence, promise_sentences
from ccp_dashboard.answers.case import Case
from ccp_dashboard.display import Tone
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.solve_task import Answer
from ccp_dashboard.pins import keep_expected

_CURE = "To make up for that, choose “New data” under α."


def show_outlook(case: Case, answer: Answer | None, estimate: Job | None) -> None:
    if answer is None or not answer.result.solved:
        _show_line("")
    elif (promise := answer.promise) is not None:
        words = promise_sentences(case.problem, answer.result, promise)
        _show_line(words.replace("alpha", "α"), "good" if promise.kept else "warning")
    elif estimate is None:
        _show_line("New data usually show more breaches. A run that is stopped gets no estimate.")
    elif not estimate.finished:
        _show_line("Estimating the breach rate on new data…")
    elif estimate.result is None or estimate.result.rate is None:
        reason = estimate.result.failure if estimate.result else estimate.error
        _show_line(f"The breach rate on new data could not be estimated. {reason}")
    else:
        expected = estimate.result.rate
        keep_expected(answer.result, expected)
        words = expected_sentence(case.problem, answer.result, expected)
        if exceeds_alpha(case.problem, expected):
            _show_line(f"{words} {_CURE}", "warning")
        else:
            _show_line(words, "neutral")


def _show_line(text: str, tone: Tone | None = None) -> None:
    style = f"ccp-notice ccp-{tone}" if tone else "ccp-detail"
    st.html(f'<div class="ccp-outlook {style}">{html.escape(text)}</div>')
