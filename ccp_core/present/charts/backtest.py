"""The charts of a backtest."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ccp_core.analysis.new_data.backtest import BacktestWindow
from ccp_core.analysis.portfolio.performance import Performance
from ccp_core.present.charts.figure import (
    LIMIT_COLOUR,
    QUIET_COLOUR,
    Spec,
    axis,
    keyed,
    panel,
    row_axis,
    row_labels,
)
from ccp_core.present.charts.styles import METHOD_STYLES, SAFEGUARDED, TODAY, MethodStyle

_MOST_POINTS = 1500


class Series(NamedTuple):
    """One strategy's series through time, with `turnover` at each refit. Shares are in percent."""

    when: list[str] | list[int]
    wealth: list[float]
    drawdown: list[float]
    breaches: list[int]
    allowed: list[float]
    refits: list[str] | list[int]
    turnover: list[float]
    fell_back: list[bool]


def series_of(
    index: pd.Index, alpha: float, name: str, record: Performance, windows: Sequence[BacktestWindow]
) -> Series:
    days = np.unique(np.linspace(0, len(record.returns) - 1, _MOST_POINTS).round().astype(int))
    return Series(
        when=row_labels(index, windows[0].start + days),
        wealth=record.wealth.iloc[days].round(5).tolist(),
        drawdown=(100 * record.drawdown.iloc[days]).round(3).tolist(),
        breaches=record.breached.cumsum().iloc[days].tolist(),
        allowed=(alpha * (days + 1)).round(3).tolist(),
        refits=row_labels(index, np.array([window.start for window in windows])),
        turnover=(100 * record.turnover).tolist(),
        fell_back=[window.fell_back(name) for window in windows],
    )


def strategy_styles(
    method: str, *, safeguard: bool = False, current: bool = False
) -> dict[str, MethodStyle]:
    equal = MethodStyle("Equal weights", QUIET_COLOUR, "The same share in every asset.")
    own = {"chance": METHOD_STYLES[method]} | ({"safeguarded": SAFEGUARDED} if safeguard else {})
    return (
        own
        | {"cvar": METHOD_STYLES["cvar"], "equal": equal}
        | ({"current": TODAY} if current else {})
    )


def backtest_panels(
    index: pd.Index,
    alpha: float,
    first_test: int,
    records: Mapping[str, Performance],
    windows: Sequence[BacktestWindow],
    styles: Mapping[str, MethodStyle],
) -> list[Spec]:
    """Draw the records so far. The axis runs from row ``first_test`` to the end of ``index``."""
    series = {name: series_of(index, alpha, name, own, windows) for name, own in records.items()}
    span = row_labels(index, np.array([first_test - 1, len(index) - 1]))

    def trace(name: str, field: str) -> Spec:
        return {
            "x": series[name].when,
            "y": getattr(series[name], field),
            "mode": "lines",
            "line": {"color": styles[name].colour, "width": 1.6},
            "hovertemplate": f"{styles[name].label}, %{{x}}: %{{y:,.3~f}}<extra></extra>",
        }

    def lines(field: str) -> list[Spec]:
        return [trace(name, field) for name in reversed(list(series))]

    def turnover(name: str) -> Spec:
        symbols = ["circle-open" if fell else "circle" for fell in series[name].fell_back]
        marker = {"symbol": symbols, "size": 7}
        dots = {"x": series[name].refits, "mode": "markers", "marker": marker, "cliponaxis": False}
        return trace(name, "turnover") | dots

    dashed = {
        "line": {"color": LIMIT_COLOUR, "width": 1.5, "dash": "dash"},
        "hovertemplate": "Allowed: %{y:.1f}<extra></extra>",
    }
    allowed = [trace("chance", "allowed") | dashed] if series else []
    time = row_axis(index, range=span)
    key = keyed([("━", style.colour, style.label) for style in styles.values()])
    return [
        panel(
            "Breaches as they add up",
            "A strategy that holds stays near the dashed line, or under it. A jump is a cluster.",
            [*allowed, *lines("breaches")],
            xaxis=time,
            yaxis=axis("Number of breaches"),
            **keyed([("╌", LIMIT_COLOUR, "allowed (α)")]),
        ),
        panel(
            "Wealth",
            "What 1 invested at the start has become, after any trading costs.",
            lines("wealth"),
            xaxis=time,
            yaxis=axis("Value of 1 invested"),
            **key,
        ),
        panel(
            "Drawdown",
            "How far wealth is below its last peak.",
            lines("drawdown"),
            xaxis=time,
            yaxis=axis("% below the peak", autorange="reversed"),
            margin={"t": 24},
        ),
        panel(
            "Turnover at each refit",
            "Purchases plus sales. At 200% the whole portfolio is replaced.",
            [turnover(name) for name in series if name not in ("equal", "current")],
            xaxis=time,
            yaxis=axis("% of the portfolio", rangemode="tozero"),
            **keyed([("○", QUIET_COLOUR, "no solution, so the fallback")]),
        ),
    ]
