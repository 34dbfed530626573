"""Chance-constrained optimisation: fast, checked, and honest about what is proved."""

from typing import TYPE_CHECKING, Any

from ccp_core.analysis.certificate import Certificate, certify
from ccp_core.analysis.comparison import Comparison, ComparisonRun, compare
from ccp_core.analysis.limits import suggest_limit
from ccp_core.backends import BACKENDS
from ccp_core.check import Evaluation, evaluate
from ccp_core.errors import BackendError, CCPError, InputError
from ccp_core.io.returns import read_returns
from ccp_core.io.transport import read_transport
from ccp_core.methods import EFFORTS, METHODS
from ccp_core.models.norm import NormProblem
from ccp_core.models.portfolio import Portfolio
from ccp_core.models.transport import Transport
from ccp_core.problem import Problem
from ccp_core.result import Iteration, Result, Status, Termination
from ccp_core.schedule import PenaltySchedule
from ccp_core.solving import solve

if TYPE_CHECKING:
    from ccp_core.models.general import ChanceProblem

__all__ = [
    "BACKENDS",
    "EFFORTS",
    "METHODS",
    "BackendError",
    "CCPError",
    "Certificate",
    "ChanceProblem",
    "Comparison",
    "ComparisonRun",
    "Evaluation",
    "InputError",
    "Iteration",
    "NormProblem",
    "PenaltySchedule",
    "Portfolio",
    "Problem",
    "Result",
    "Status",
    "Termination",
    "Transport",
    "certify",
    "compare",
    "evaluate",
    "read_returns",
    "read_transport",
    "solve",
    "suggest_limit",
]


def __getattr__(name: str) -> Any:
    # CVXPY takes a second to import, and only this class needs it.
    if name == "ChanceProblem":
        from ccp_core.models.general import ChanceProblem

        return ChanceProblem
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
