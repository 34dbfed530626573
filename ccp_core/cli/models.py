"""Each model's flags, and the problem that they describe."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccp_core import validation
from ccp_core.analysis.limits import suggest_limit
from ccp_core.cli.reading import add_reading_flags, reading_options
from ccp_core.errors import InputError
from ccp_core.io.archive import portfolio_instance
from ccp_core.io.returns import read_returns
from ccp_core.io.transport import read_transport
from ccp_core.models.labels import latest
from ccp_core.models.norm import NormProblem
from ccp_core.models.portfolio import Portfolio
from ccp_core.models.transport import Transport
from ccp_core.problem import Problem
from ccp_core.samples import norm_coefficients

Loaded = tuple[Problem, list[str]]
"""A problem, and notes on how its data were read."""

_ALPHA = 0.05


@dataclass(frozen=True)
class Model:
    help: str
    add_flags: Callable[[argparse.ArgumentParser], None]
    load: Callable[[argparse.Namespace], Loaded]


def model_parsers(command: Any, *, several: bool = False) -> Iterator[argparse.ArgumentParser]:
    """A parser for each model under the command. ``args.load(args)`` then builds the problem.

    With ``several``, the command defines ``--alpha`` and ``--scenarios`` itself.
    """
    models = command.add_subparsers(required=True, metavar="MODEL", dest="model")
    for name, model in MODELS.items():
        parser = models.add_parser(name, help=model.help, description=model.help)
        if not several:
            parser.add_argument(
                "--alpha", type=float, metavar="A", help="the share that may fail (default: 0.05)"
            )
            parser.add_argument(
                "--scenarios",
                type=int,
                metavar="S",
                help="the latest S rows, or the first if undated",
            )
        model.add_flags(parser)
        parser.set_defaults(load=model.load)
        yield parser


def _portfolio_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="prices, returns or an instance")
    parser.add_argument(
        "--min-return",
        type=float,
        metavar="R",
        help="the limit: -0.02 is a loss of 2%% (default: from the data)",
    )
    parser.add_argument("--max-weight", type=float, metavar="U", help="default: 1")
    parser.add_argument("--risk-aversion", type=float, metavar="G", help="default: 2")
    add_reading_flags(parser)


def _portfolio(args: argparse.Namespace) -> Loaded:
    names = ("alpha", "min_return", "max_weight", "risk_aversion")
    settings = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    if instance := portfolio_instance(args.files):
        settings = {name: getattr(instance, name) for name in names} | settings
        returns = latest(instance.returns, args.scenarios)
        return Portfolio(returns, covariance=instance.covariance, **settings), [instance.note]
    data = read_returns(args.files, **reading_options(args))
    returns, notes = latest(data.returns, args.scenarios), list(data.notes)
    if "min_return" not in settings:
        limit = settings["min_return"] = suggest_limit(returns, **settings)
        notes.append(f"The limit {limit:g} comes from the data; --min-return sets another.")
    return Portfolio(returns, **settings), notes


def _transport_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="demand; all three tables; a workbook; or a .mat"
    )
    parser.add_argument("--cost", metavar="FILE", help="costs: a row for each source")
    parser.add_argument("--capacity", metavar="FILE", help="each source's capacity")
    add_reading_flags(parser, returns=False)


def _transport(args: argparse.Namespace) -> Loaded:
    options = reading_options(args)
    if "table" in options:
        raise InputError("--table is for returns. Name the sheets demand, cost and capacity.")
    data = read_transport(args.files, cost=args.cost, capacity=args.capacity, **options)
    demand = latest(data.demand, args.scenarios)
    return Transport(data.cost, data.capacity, demand, _alpha(args)), list(data.notes)


def _norm_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="a .npy array (S, rows, d); none generates one"
    )
    parser.add_argument("--threshold", type=float, default=100.0, help="default: 100")
    parser.add_argument("--rows", type=int, default=20, help="rows in a scenario (default: 20)")
    parser.add_argument("--variables", type=int, default=20, metavar="D", help="default: 20")
    parser.add_argument("--independent", action="store_true", help="use standard normals")
    parser.add_argument("--data-seed", type=int, default=0, metavar="N", help="default: 0")


def _norm(args: argparse.Namespace) -> Loaded:
    if not args.files:
        sizes = {"scenarios": 500 if args.scenarios is None else args.scenarios}
        sizes |= {"rows": args.rows, "variables": args.variables}
        shape = [validation.whole_number(f"--{k}", size, at_least=1) for k, size in sizes.items()]
        seed = validation.whole_number("--data-seed", args.data_seed)
        coefficients = norm_coefficients(*shape, independent=args.independent, seed=seed)
        note = "The coefficients are synthetic."
        return NormProblem(coefficients, _alpha(args), args.threshold), [note]
    try:
        (file,) = args.files
        coefficients = np.load(file, allow_pickle=False)
    except (OSError, ValueError, EOFError):
        raise InputError("Give one .npy file of numbers, with the shape (S, rows, d).") from None
    problem = NormProblem(coefficients, _alpha(args), args.threshold)
    return problem if args.scenarios is None else problem.limited_to(args.scenarios), []


def _alpha(args: argparse.Namespace) -> float:
    return _ALPHA if args.alpha is None else float(args.alpha)


MODELS = {
    "portfolio": Model("a portfolio with a limit on its VaR", _portfolio_flags, _portfolio),
    "transport": Model("shipments that meet all demand at once", _transport_flags, _transport),
    "norm": Model("the paper's joint quadratic test problem", _norm_flags, _norm),
}
