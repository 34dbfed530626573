"""Each model's flags, and the problem that they describe."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ccp_core.analysis.limits import suggest_limit
from ccp_core.cli.reading import add_reading_flags, reading_options
from ccp_core.io.returns import read_returns
from ccp_core.models.labels import latest
from ccp_core.models.portfolio import Portfolio


@dataclass(frozen=True)
class Model:
    help: str
    add_flags: Callable[[argparse.ArgumentParser], None]
    load: Callable[[argparse.Namespace], tuple[Portfolio, list[str]]]
    """The problem, and notes on how its data were read."""


def model_parsers(command: Any) -> Iterator[argparse.ArgumentParser]:
    """A parser for each model under the command. ``args.load(args)`` then builds the problem."""
    models = command.add_subparsers(required=True, metavar="MODEL")
    for name, model in MODELS.items():
        parser = models.add_parser(name, help=model.help, description=model.help)
        parser.add_argument(
            "--alpha", type=float, default=0.05, metavar="A", help="the share that may fail (0.05)"
        )
        parser.add_argument(
            "--scenarios", type=int, metavar="S", help="the latest S rows if dated, else the first"
        )
        model.add_flags(parser)
        parser.set_defaults(load=model.load)
        yield parser


def _portfolio_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="prices or returns")
    parser.add_argument(
        "--min-return",
        type=float,
        metavar="R",
        help="the limit: -0.02 is a loss of 2%% (default: from the data)",
    )
    parser.add_argument("--max-weight", type=float, default=1.0, metavar="U", help="default: 1")
    parser.add_argument("--risk-aversion", type=float, default=2.0, metavar="G", help="default: 2")
    add_reading_flags(parser)


def _portfolio(args: argparse.Namespace) -> tuple[Portfolio, list[str]]:
    data = read_returns(args.files, **reading_options(args))
    returns, notes = latest(data.returns, args.scenarios), list(data.notes)
    settings = {name: getattr(args, name) for name in ("alpha", "risk_aversion", "max_weight")}
    limit = args.min_return
    if limit is None:
        limit = suggest_limit(returns, **settings)
        notes.append(f"The limit {limit:g} comes from the data; --min-return sets another.")
    return Portfolio(returns, min_return=limit, **settings), notes


MODELS = {
    "portfolio": Model("a portfolio with a limit on its VaR", _portfolio_flags, _portfolio),
}
