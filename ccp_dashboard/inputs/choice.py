"""The choice of model, and the problem that its controls state, on every page."""

from dataclasses import replace
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import sample_size_warning
from ccp_core.catalogue.registry import model_of
from ccp_dashboard import widgets
from ccp_dashboard.answers.case import Case
from ccp_dashboard.answers.generic import GenericCase
from ccp_dashboard.display import notice
from ccp_dashboard.inputs import norm, transport
from ccp_dashboard.inputs.generic import ask_generic, restore_generic
from ccp_dashboard.inputs.portfolio import inputs as portfolio
from ccp_dashboard.inputs.solver import ask_solver_settings
from ccp_dashboard.inputs.view import ModelView
from ccp_dashboard.jobs.solve_task import Aim, SolverSettings
from ccp_dashboard.jobs.waiting import stop_waiting
from ccp_dashboard.links import show_new_losses
from ccp_dashboard.page import errors_as_notices
from ccp_dashboard.settings import MODELS, as_share
from ccp_dashboard.tab import this_tab

_OWN_VIEWS = {"portfolio": portfolio.VIEW, "transport": transport.VIEW, "norm": norm.VIEW}
"""The models that have their own views. Every other model gets the generic one."""


def chosen_model() -> ccp.Model:
    return MODELS[this_tab()["model"]]


def model_behind(problem: ccp.Problem) -> ccp.Model:
    model = model_of(problem)
    assert model is not None  # A page's problems come from the table, or from a study file.
    return model


def view_of(model: ccp.Model) -> ModelView:
    generic = ModelView(partial(ask_generic, model), GenericCase, partial(restore_generic, model))
    return _OWN_VIEWS.get(model.name, generic)


def case_of(entry: ccp.StudyEntry) -> Case:
    return view_of(model_behind(entry.problem)).case(entry.problem, entry, capital=entry.capital)


def ask_case_and_solver() -> tuple[Case | None, SolverSettings]:
    """Draw the whole sidebar of a page that runs one method."""
    case = ask_case()
    with st.sidebar:
        return case, ask_solver_settings()


def ask_case() -> Case | None:
    """Draw the controls and return the case, or show a message and return None."""
    with st.sidebar:
        widgets.select(
            "Model",
            "model",
            list(MODELS),
            format_func=lambda name: MODELS[name].label,
            help="\n".join(f"- **{model.label}**: {model.summary}" for model in MODELS.values()),
        )
    case = None
    # The container keeps later elements in place, whatever a model draws.
    with st.container(gap="xsmall"), errors_as_notices():
        case = view_of(chosen_model()).ask()
    stop_waiting()
    show_new_losses()
    if case and (warning := sample_size_warning(case.problem)):
        with st.sidebar:
            notice("warning", warning)
    tab = this_tab()
    if case is None or not tab["safeguard"]:
        return case
    aim = Aim(as_share(tab["safeguard_confidence"]))
    return replace(case, aim=aim, identity=(case.identity, aim))
