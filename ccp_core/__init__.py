"""Chance-constrained optimisation: fast, checked, and honest about what is proved."""

from ccp_core.analysis.limits import suggest_limit
from ccp_core.backends import BACKENDS
from ccp_core.check import Evaluation, evaluate
from ccp_core.errors import BackendError, CCPError, InputError
from ccp_core.io.returns import read_returns
from ccp_core.methods import EFFORTS, METHODS
from ccp_core.models.portfolio import Portfolio
from ccp_core.problem import Problem
from ccp_core.result import Iteration, Result, Status, Termination
from ccp_core.schedule import PenaltySchedule
from ccp_core.solving import solve

__all__ = [
    "BACKENDS",
    "EFFORTS",
    "METHODS",
    "BackendError",
    "CCPError",
    "Evaluation",
    "InputError",
    "Iteration",
    "PenaltySchedule",
    "Portfolio",
    "Problem",
    "Result",
    "Status",
    "Termination",
    "evaluate",
    "read_returns",
    "solve",
    "suggest_limit",
]
