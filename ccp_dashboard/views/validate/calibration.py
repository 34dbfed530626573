"""Calibration: the search for a solution whose true breach probability is certified."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import ccp_core as ccp
from ccp_core.analysis.new_data.calibration import CalibrationTrial
from ccp_core.catalogue.registry import describe
from ccp_core.present.charts.figure import LIMIT_COLOUR, Spec, axis, keyed, limit_line, panel
from ccp_core.present.charts.frontier import Scales, scales_of
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.description import solution_csv
from ccp_core.wording import counted
from ccp_dashboard import widgets
from ccp_dashboard.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import notice, section
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.tasks import SolverSettings, calibration_task
from ccp_dashboard.runs import Download, Progress, show_progress
from ccp_dashboard.settings import CONFIDENCES, KEPT_BACK
from ccp_dashboard.views.validate.shared import run_check, show_charts, show_hindsight

_CONFIDENCE_HELP = "How sure the statement must be. More confidence needs more scenarios."
_KEPT_BACK_HELP = "The share of all scenarios that no trial is fitted to: the latest, if dated."
_PROCEDURE = "Each trial is bolder than the last, until unseen scenarios reject one."


def show_calibration(name: str, case: Case, settings: SolverSettings, row: DeltaGenerator) -> None:
    with row:
        confidence = _ask_share("Confidence", "confidence", CONFIDENCES, _CONFIDENCE_HELP)
        share = _ask_share("Kept back to test", "kept_back", KEPT_BACK, _KEPT_BACK_HELP)
    problem, colour = case.whole, METHOD_STYLES[settings.method].colour
    size, scales = problem.splitter().size, scales_of(case.description, "alpha")
    tested = round(share * size)

    def draw(job: Job, now: Progress) -> None:
        found: ccp.Calibration | None = job.result
        reported = list(job.progress)
        trials = [trial for trial in reported if trial.upper is not None]  # Those with a solution.
        done = counted(len(reported), "trial")
        if unsolved := len(reported) - len(trials):
            done += f", {unsolved} with no solution"
        show_progress(name, now, _sentence(found, now), done, _PROCEDURE, [_download(case, found)])
        charts = [
            trials_panel(trials, tested, problem.alpha, colour, case.description.units.scenarios),
            price_panel(trials, colour, scales),
        ]
        show_charts(charts, now, height=17)
        if found:
            notice("good" if found.certified else "warning", found.message.replace("alpha", "α"))
            show_hindsight(case, size - tested)
            _show_solution(case, found, share, settings.seed, colour)

    request = (case.identity, confidence, share, settings)
    work = (calibration_task, problem, confidence, share, settings)
    run_check(name, request, *work, long=settings.is_long, draw=draw)


def _ask_share(label: str, key: str, percents: list[int], help: str) -> float:
    return widgets.segments(label, key, percents, format_func="{}%".format, help=help) / 100


def _sentence(found: ccp.Calibration | None, now: Progress) -> str:
    if found and found.certified:
        goal = f"the true breach rate is at most {100 * found.target:.4g}%"
        return f"With {found.confidence:.0%} confidence, {goal}."
    if not (found and now.complete):
        return "Calibrating…" if now.active else "Nothing was certified."
    if not found.trials:
        return "There are too few scenarios to certify this."
    return f"A breach rate of at most {100 * found.target:.4g}% cannot be certified."


def _download(case: Case, found: ccp.Calibration | None) -> Download:
    x = found.result.x if found and found.result else None
    text = "" if x is None else solution_csv(describe(case.whole), x)
    name = case.description.downloads[0]
    return Download(
        name.capitalize(), f"certified-{name}.csv", text, "The certified solution, as a CSV file."
    )


def _show_solution(
    case: Case, found: ccp.Calibration, share: float, seed: int, colour: str
) -> None:
    if found.problem is None or found.result is None or found.result.x is None:
        return
    # A solution with a margin is shown against the limit that was asked for.
    problem = ccp.split(case.whole, share, seed=seed)[0] if found.margin else found.problem
    fitted, x = describe(problem), found.result.x
    section(f"The certified {fitted.downloads[0]}")
    st.caption(
        f"Shown on the {fitted.units.scenarios} that it was fitted to. The statement is about "
        "this very solution: solving again on all the data voids it."
    )
    with st.container(horizontal=True, key="figures"):
        for figure in fitted.figures(x):
            st.metric(figure.label, figure.text, help=figure.help)
    show_panels(fitted.panels(x, colour), key="answer-charts", height=19)


# The charts of the trials


def trials_panel(
    trials: Sequence[CalibrationTrial], tested: int, target: float, colour: str, scenarios: str
) -> Spec:
    """`tested` counts the scenarios that were kept back."""
    rates = [100 * (trial.breaches or 0) / tested for trial in trials]
    uppers = [100 * (trial.upper or 0) for trial in trials]
    pairs = list(zip(rates, uppers, strict=True))
    dots = _dots(trials, colour) | {
        "y": rates,
        "error_y": {
            "array": [upper - rate for rate, upper in pairs],
            "arrayminus": [0] * len(trials),
            "color": colour,
            "thickness": 1.5,
        },
        "hovertext": [f"{rate:.1f}% seen, at most {upper:.1f}%" for rate, upper in pairs],
        "hoverinfo": "text",
    }
    top = 1.15 * max([100 * target, *uppers])
    return panel(
        "Trials, from cautious to bold",
        "A trial passes if its whisker, the most that its true rate may be, ends under the line.",
        [dots],
        xaxis=_trial_axis(),
        yaxis=axis(f"Breaches, % of unseen {scenarios}", range=[-0.04 * top, top]),
        shapes=[limit_line("y", 100 * target, "wanted (α)")],
        **keyed(
            [("●", colour, "passed"), ("✕", LIMIT_COLOUR, "rejected"), ("┬", colour, "upper bound")]
        ),
    )


def price_panel(trials: Sequence[CalibrationTrial], colour: str, scales: Scales) -> Spec:
    dots = _dots(trials, colour) | {
        "y": [scales.worth_of(trial.result) for trial in trials],
        "hovertemplate": "At %{x}: %{y:,.5~r}<extra></extra>",
    }
    return panel(
        f"The price of caution ({scales.better} is better)",
        "What each trial's solution is worth, on the scenarios that it was fitted to.",
        [dots],
        xaxis=_trial_axis(),
        yaxis=axis(scales.worth_title, automargin=True, tickformat=",.4~r"),
        margin={"t": 24},
    )


def _dots(trials: Sequence[CalibrationTrial], colour: str) -> Spec:
    marker = {
        "color": [colour if trial.passed else LIMIT_COLOUR for trial in trials],
        "symbol": ["circle" if trial.passed else "x" for trial in trials],
        "size": 10,
        "line": {"width": 0},
    }
    labels = [f"margin {t.margin:.3g}" if t.margin else f"α {100 * t.alpha:.3g}%" for t in trials]
    return {"x": labels, "mode": "markers", "marker": marker}


def _trial_axis() -> Spec:
    return axis("Fitted with", type="category", showgrid=False, automargin=True)
