"""A calibration's trials: their series, and their charts."""

from collections.abc import Sequence
from typing import NamedTuple

from ccp_core.analysis.new_data.calibration import CalibrationTrial
from ccp_core.present.charts.figure import LIMIT_COLOUR, Spec, axis, keyed, limit_line, panel
from ccp_core.present.charts.frontier import Scales


class Trial(NamedTuple):
    """A trial that found a solution. Shares are in percent."""

    label: str
    rate: float
    upper: float
    worth: float | None
    passed: bool


def solved_trials(trials: Sequence[CalibrationTrial], tested: int, scales: Scales) -> list[Trial]:
    """Return the trials that found a solution. `tested` counts the scenarios kept back."""
    return [
        Trial(
            f"margin {t.margin:.3g}" if t.margin else f"α {100 * t.alpha:.3g}%",
            100 * t.breaches / tested,
            100 * t.upper,
            scales.worth_of(t.result),
            t.passed,
        )
        for t in trials
        if t.breaches is not None and t.upper is not None
    ]


def trials_panel(trials: Sequence[Trial], target: float, colour: str, scenarios: str) -> Spec:
    dots = _dots(trials, colour) | {
        "y": [trial.rate for trial in trials],
        "error_y": {
            "array": [trial.upper - trial.rate for trial in trials],
            "arrayminus": [0] * len(trials),
            "color": colour,
            "thickness": 1.5,
        },
        "hovertext": [f"{trial.rate:.1f}% seen, at most {trial.upper:.1f}%" for trial in trials],
        "hoverinfo": "text",
    }
    top = 1.15 * max([100 * target, *(trial.upper for trial in trials)])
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


def price_panel(trials: Sequence[Trial], colour: str, scales: Scales) -> Spec:
    dots = _dots(trials, colour) | {
        "y": [trial.worth for trial in trials],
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


def _dots(trials: Sequence[Trial], colour: str) -> Spec:
    marker = {
        "color": [colour if trial.passed else LIMIT_COLOUR for trial in trials],
        "symbol": ["circle" if trial.passed else "x" for trial in trials],
        "size": 10,
        "line": {"width": 0},
    }
    return {"x": [trial.label for trial in trials], "mode": "markers", "marker": marker}


def _trial_axis() -> Spec:
    return axis("Fitted with", type="category", showgrid=False, automargin=True)
