"""One run of a comparison. Workers import this module, so it must not import Streamlit."""

import pkgutil
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import ccp_core as ccp
from ccp_core import backends, subproblems
from ccp_dashboard.solving.task import Answer, SolverSettings, solve_task

LOADING_SECONDS = 10.0
"""The allowance for loading libraries, on top of a run's time limit."""
_ONLY_IF_CHOSEN = {"cvxpy", "gurobi", "modelled"}


def timed_task(problem: ccp.Problem, settings: SolverSettings, **channels: Any) -> Answer:
    """A solve whose time holds no import, whichever method happens to need a library first."""
    _load_libraries(settings.backend)
    return solve_task(problem, settings, **channels)


@cache
def _load_libraries(backend: str) -> None:
    for library in ("scipy.sparse", "threadpoolctl"):
        import_module(library)
    for package in (backends, subproblems):
        for module in pkgutil.iter_modules(package.__path__):
            if module.name == backend or module.name not in _ONLY_IF_CHOSEN:
                with suppress(ImportError):  # The run that needs it says what to install.
                    import_module(f"{package.__name__}.{module.name}")
