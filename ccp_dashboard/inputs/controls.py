"""The controls that every model has: α, S, the hold-out, and its declared settings."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import period_of
from ccp_dashboard import widgets
from ccp_dashboard.settings import ALPHA_PERCENTS, key_of
from ccp_dashboard.tab import this_tab

_HOLDOUT_PERCENTS = [0.0, 10.0, 20.0, 25.0, 30.0, 40.0, 50.0]


def ask_setting(model: ccp.Model, setting: ccp.Setting, **options: Any) -> Any:
    """Draw a setting and return its value in the page's units. `options` go to the widget."""
    key = key_of(model, setting)
    if setting.kind is bool:
        return widgets.checkbox(setting.title, key, help=setting.help, **options)
    if setting.kind is float:
        options = {"format": "%g", "step": _step(setting), **options}
    return widgets.number(setting.title, key, help=setting.help, **options)


def _step(setting: ccp.Setting) -> float:
    """Return a power of ten that is about a tenth of the default."""
    size = abs(setting.to_page(setting.default) or 10.0)
    return 10.0 ** (math.floor(math.log10(size)) - 1)


def ask_alpha(breach: str, goal: str = "limit") -> float:
    """Ask for α and return it as a share. `breach` says what happens in a breach."""
    percent = widgets.stepped_slider(
        "Allowed share of breaches, α",
        "alpha",
        ALPHA_PERCENTS,
        format_func=lambda percent: f"{percent:g}%",
        help=f"The share of scenarios in which {breach}.",
    )
    _ask_where_to_keep_it(goal)
    return percent / 100


def _ask_where_to_keep_it(goal: str) -> None:
    on_new_data = widgets.segments(
        f"Keep the {goal} on",
        "safeguard",
        [False, True],
        format_func={False: "These scenarios", True: "New data"}.get,
        width="stretch",
        help="An answer is fitted to its scenarios, as in the paper, so it breaches more often "
        "on new ones. “New data” adds the margin that makes up for that, which has a cost.",
    )
    if on_new_data:
        widgets.number(
            "Confidence, %",
            "safeguard_confidence",
            step=5.0,
            format="%g",
            placeholder="Right on average",
            help="Left empty, the margin aims for α. With 90, it aims for at most α in 9 cases "
            "of 10, which costs more.",
        )


def rows_in_use(data: str, rows: int) -> int:
    """Return S for the named data, which have `rows` rows. A setting of None means all."""
    tab, key = this_tab(), f"{data}_rows"
    if (wanted := tab[key]) is not None and not min(2, rows) <= wanted < rows:
        tab[key] = None
        if wanted != rows:
            words = f"S was {wanted:,}, which did not fit data of {rows:,} rows"
            tab.tell("scenarios", f"{words}, so it was set to all of them.")
    return tab[key] or rows


def ask_scenarios(data: str, rows: int) -> int:
    tab, key = this_tab(), f"{data}_rows"

    def take(count: int) -> None:
        tab[key] = None if count == rows else count

    shown = widgets.control(key, rows_in_use(data, rows), take, shape=rows)
    st.number_input(
        "Scenarios, S",
        min(2, rows),
        rows,
        shown.value,
        step=50,
        help="How many rows to use: the latest if they have dates, and otherwise the first.",
        key=shown.key,
    )
    return shown.value


def ask_holdout() -> float:
    """Ask for the share of scenarios to keep back, which may be 0."""
    share = widgets.select(
        "Hold-out",
        "holdout",
        _HOLDOUT_PERCENTS,
        format_func=lambda percent: f"{percent:.4g}%" if percent else "None",
        help="Keep this share of the scenarios from the solver, and test its answer on them: the "
        "latest if they have dates, and otherwise a random choice.",
    )
    return share / 100


def ask_switch(key: str, label: str, when_on: Callable[[], float], help: str) -> bool:
    """Draw a switch that is on while the setting `key` has a value."""
    tab = this_tab()

    def turn(on: bool) -> None:
        tab[key] = when_on() if on else None

    shown = widgets.control(f"{key}_switch", tab[key] is not None, turn)
    st.toggle(label, shown.value, help=help, key=shown.key)
    return bool(shown.value)


def rows_noun(index: pd.Index) -> str:
    """Return what the rows are called, such as "days"."""
    return f"{period_of(index).replace('scenario', 'row')}s"


def ask_half_life(model: ccp.Model, setting: ccp.Setting, scenarios: int, noun: str) -> Any:
    """Ask for a half-life, at first about a quarter of `scenarios`. None means equal weights."""
    is_on = ask_switch(
        key_of(model, setting),
        f"Recent {noun} count more",
        lambda: float(f"{max(scenarios / 4, 1):.2g}"),
        "Gives each row a probability that halves with age. The allowed share of breaches is then "
        "a share of that probability. The last row is taken to be the latest.",
    )
    return ask_setting(model, setting, step=10.0) if is_on else None
