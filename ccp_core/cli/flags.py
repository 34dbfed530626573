"""The flags that set up the solver, shared by the commands."""

import argparse
from typing import Any

from ccp_core.backends import BACKENDS
from ccp_core.methods import EFFORTS, METHODS
from ccp_core.schedule import PenaltySchedule


def add_solver_flags(parser: argparse.ArgumentParser, *, method: bool = True) -> None:
    group = parser.add_argument_group("solver")
    if method:
        group.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
        group.add_argument(
            "--start", choices=METHODS, metavar="METHOD", help="start from this method's answer"
        )
    group.add_argument("--effort", choices=EFFORTS, default="normal", help="the budget of auto")
    group.add_argument("--backend", choices=BACKENDS, default="auto", help="the solver library")
    group.add_argument("--time-limit", type=float, metavar="T", help="seconds for each solve")
    group.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    group.add_argument("--sigma0", type=float, help="the first penalty (default: from the data)")
    group.add_argument("--beta", type=float, default=2.0, help="the penalty's growth (default: 2)")
    group.add_argument("--rho", type=float, default=0.0, help="the proximal weight (default: 0)")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of ``solve`` that the flags set."""
    names = ("method", "start", "effort", "backend", "time_limit", "seed")
    options = {name: getattr(args, name) for name in names if hasattr(args, name)}
    return options | {"schedule": PenaltySchedule(args.sigma0, args.beta, args.rho)}
