"""The sidebar of a page that solves, and the case that it states.

The model, its data, the limit, α, S and the method come first. All else is under closed headings.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import sample_size_warning
from ccp_core.catalogue.norm import NORM
from ccp_core.catalogue.portfolio import PORTFOLIO
from ccp_core.catalogue.setting import SidebarGroup
from ccp_core.catalogue.transport import TRANSPORT
from ccp_dashboard import widgets
from ccp_dashboard.case import Case
from ccp_dashboard.display import errors_as_notices, optional_notice
from ccp_dashboard.inputs.items import SidebarItem, draw_groups
from ccp_dashboard.inputs.model_inputs import ModelInputs, NormInputs
from ccp_dashboard.inputs.portfolio.inputs import PortfolioInputs
from ccp_dashboard.inputs.portfolio.market import MARKET
from ccp_dashboard.inputs.solver import (
    Plan,
    ask_method,
    ask_plan,
    compared_methods,
    solver_items,
    solver_settings,
)
from ccp_dashboard.inputs.transport import NETWORK, TransportInputs
from ccp_dashboard.jobs.tasks import Aim, SolverSettings
from ccp_dashboard.jobs.waiting import stop_waiting
from ccp_dashboard.links import show_new_losses
from ccp_dashboard.settings import ALPHA_PERCENTS, MODELS, as_share
from ccp_dashboard.sources.own import Data
from ccp_dashboard.tab import this_tab

INPUTS = {name: ModelInputs(model) for name, model in MODELS.items()} | {
    "portfolio": PortfolioInputs(
        PORTFOLIO, MARKET, breach="the portfolio may lose more than the limit"
    ),
    "transport": TransportInputs(
        TRANSPORT, NETWORK, breach="demand may not be met", goal="service level"
    ),
    "norm": NormInputs(NORM, breach="a sum of squares may exceed the threshold"),
}

_HOLDOUT_PERCENTS = [0.0, 10.0, 20.0, 25.0, 30.0, 40.0, 50.0]


def chosen_model() -> ccp.Model:
    return MODELS[this_tab()["model"]]


def ask_case_and_solver(
    ignores: Collection[str] = (), *, adds_cvar: bool = False, shuffles: bool = False
) -> tuple[Case | None, SolverSettings]:
    """Draw the sidebar of a page that runs one method. The case is None if a notice says why.

    The page `ignores` the settings with these keys. If it `adds_cvar` beside the method, it runs
    the automatic one in place of CVaR. If it `shuffles` undated scenarios, it uses the seed.
    """
    tab = this_tab()
    method = "auto" if adds_cvar and tab["method"] == "cvar" else tab["method"]
    shuffles |= tab["safeguard"] and "safeguard" not in ignores
    case = _ask_case([method], "head_start", ignores, ask_method, shuffles=shuffles)
    return case, solver_settings([tab["method"]], "head_start")


def ask_case_and_plan(
    ignores: Collection[str], ask_view: Callable[[], None]
) -> tuple[Case | None, Plan]:
    """Draw the sidebar of a page that runs several methods, and on the page the choice of those."""
    case = _ask_case(compared_methods(), "compared_head_start", ignores, None, shuffles=False)
    ask_view()
    return case, ask_plan()


def ask_case_alone(ignores: Collection[str]) -> Case | None:
    """Draw the sidebar of a page that solves nothing."""
    methods = [this_tab()["method"]]
    of_solver = [item.key for item in solver_items(methods, "head_start", shuffles=False)]
    return _ask_case(methods, "head_start", {*ignores, *of_solver}, None, shuffles=False)


def _ask_case(
    methods: Sequence[str],
    head_start: str,
    ignores: Collection[str],
    ask_for_method: Callable[[], None] | None,
    *,
    shuffles: bool,
) -> Case | None:
    tab = this_tab()
    with st.sidebar:
        _ask_model()
    inputs, data, case = INPUTS[tab["model"]], None, None
    # The container keeps later elements in place, whatever a model draws.
    with st.container(gap="xsmall"), errors_as_notices():
        data = inputs.ask_data()
        with st.sidebar, st.container(key="essentials"):
            limit_slot = st.container()  # A suggested limit depends on all the rest.
            _ask_essentials(inputs, data, ask_for_method)
        case = inputs.ask_case(data)
    stop_waiting()
    if data is not None:
        is_undated = case is None or not case.problem.is_dated
        items = [
            *inputs.items(data),
            *_new_data_items(inputs.goal),
            *solver_items(methods, head_start, shuffles=shuffles and is_undated),
        ]
        with limit_slot:
            for item in items:
                if item.group is SidebarGroup.MAIN:
                    item.draw()
        with st.sidebar:
            _show_rest(items, case, ignores)
    show_new_losses()
    if case is None or not tab["safeguard"] or "safeguard" in ignores:
        return case
    aim = Aim(as_share(tab["safeguard_confidence"]))
    return replace(case, aim=aim, identity=(case.identity, aim))


def _ask_model() -> None:
    widgets.select(
        "Model",
        "model",
        list(MODELS),
        format_func=lambda name: MODELS[name].label,
        help="\n".join(f"- **{model.label}**: {model.summary}" for model in MODELS.values()),
    )


def _ask_essentials(
    inputs: ModelInputs, data: Data, ask_for_method: Callable[[], None] | None
) -> None:
    widgets.stepped_slider(
        "Allowed share of breaches, α",
        "alpha",
        ALPHA_PERCENTS,
        format_func=lambda percent: f"{percent:g}%",
        help=f"The share of scenarios in which {inputs.breach}.",
    )
    inputs.ask_scenarios(data)
    if ask_for_method:
        ask_for_method()


def _show_rest(items: Sequence[SidebarItem], case: Case | None, ignores: Collection[str]) -> None:
    problem = case and (case.whole if "holdout" in ignores else case.problem)
    warning = sample_size_warning(problem) if problem else None
    optional_notice("warning", warning and warning.replace("alpha", "α"))
    with st.container(key="groups"):
        draw_groups([i._replace(applies=False) if i.key in ignores else i for i in items])


def _new_data_items(goal: str) -> list[SidebarItem]:
    tab = this_tab()
    kept, confidence = f"{goal} kept on new data", tab["safeguard_confidence"]
    if confidence is not None:
        kept += f" at {confidence:g}% confidence"
    holdout = f"hold-out {tab['holdout']:.4g}%" if tab["holdout"] else ""
    ask_safeguard = partial(_ask_safeguard, goal)
    return [
        SidebarItem(
            "safeguard", SidebarGroup.NEW_DATA, ask_safeguard, kept if tab["safeguard"] else ""
        ),
        SidebarItem("holdout", SidebarGroup.NEW_DATA, _ask_holdout, holdout),
    ]


def _ask_safeguard(goal: str) -> None:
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


def _ask_holdout() -> None:
    widgets.select(
        "Hold-out",
        "holdout",
        _HOLDOUT_PERCENTS,
        format_func=lambda percent: f"{percent:.4g}%" if percent else "None",
        help="Keep this share of the scenarios from the solver, and test its answer on them: the "
        "latest if they have dates, and otherwise a random choice.",
    )
