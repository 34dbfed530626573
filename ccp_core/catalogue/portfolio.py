"""The portfolio's entry in the table, and how its data are read."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, ClassVar

import pandas as pd

from ccp_core.analysis.new_data.holdout import split
from ccp_core.analysis.portfolio.limits import MandateConflict, suggest_limit
from ccp_core.analysis.portfolio.stress import Shock, shocked_returns
from ccp_core.catalogue.model import Model, alpha_in
from ccp_core.catalogue.origin import Loaded, Origin, Reader
from ccp_core.catalogue.portfolio_settings import SETTINGS, SUMMARY, listed_tables, with_length
from ccp_core.catalogue.setting import Flag, Setting, SettingValue, flagged
from ccp_core.errors import InputError
from ccp_core.models.portfolio.mandate import Group, Mandate
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.portfolio import PortfolioDescription
from ccp_core.problem import Problem
from ccp_core.reading.archive import portfolio_instance, refuse_choice_of_columns, unused_options
from ccp_core.reading.decisions import Log
from ccp_core.reading.mandates import read_bounds, read_groups
from ccp_core.reading.options import Options
from ccp_core.reading.positions import Holdings, read_positions
from ccp_core.reading.returns import read_returns
from ccp_core.samples import synthetic_returns
from ccp_core.scenarios.chronology import latest
from ccp_core.scenarios.splits import ALL

_OF_MANDATE = [field.name for field in fields(Mandate)]
_MANDATE_FILES = {
    "bounds": "a table with the columns asset, min, max",
    "groups": "a table with the columns group, assets, min, max",
    "holdings": "a table of assets and their current weights or share counts",
}


class _PortfolioModel(Model):
    description = PortfolioDescription
    readers: ClassVar[Mapping[str, Reader]] = {
        "read_returns": Reader(
            "data = ccp.read_returns({})\nreturns = data.returns",
            ("returns",),
            "probabilities = data.probabilities",
        ),
        "synthetic_returns": Reader("returns = samples.synthetic_returns({})", ("returns",)),
        "stock_returns": Reader("returns = samples.stock_returns({})", ("returns",)),
    }
    records = (Mandate, Group)
    reads = "returns"
    real_sample = True

    @property
    def main_settings(self) -> Sequence[Setting]:
        return SUMMARY

    def titles(self) -> dict[str, str]:
        # A summary shows the limit as a return, where a page shows it as a loss.
        return super().titles() | {"min_return": "Limit on the return"}

    def build(self, table: Any, alpha: float, settings: Mapping[str, Any], log: Log) -> Problem:
        """Build the portfolio. The rules of its mandate are settings like the others."""
        own: dict[str, Any] = {"probabilities": None, **settings}
        rules = {name: own.pop(name) for name in _OF_MANDATE if name in own}
        return super().build(table, alpha, own | {"mandate": Mandate(**rules)}, log)

    def arguments_of(self, problem: Problem, scenarios: slice = ALL) -> dict[str, Any]:
        arguments = super().arguments_of(problem, scenarios)
        mandate = arguments.pop("mandate", None) or Mandate()
        return arguments | {name: getattr(mandate, name) for name in _OF_MANDATE}

    def settings_of(self, problem: Problem) -> list[SettingValue]:
        assert isinstance(problem, Portfolio)
        declared = [with_length(value, problem) for value in super().settings_of(problem)]
        return [*declared, *listed_tables(problem.mandate)]

    def flags(self) -> list[Flag]:
        files = [
            Flag(f"--{name}", {"metavar": "FILE", "help": text}, "mandate")
            for name, text in _MANDATE_FILES.items()
        ]
        return [*super().flags(), *files]

    def data_flags(self) -> list[Flag]:
        text = "prices, returns or an instance"
        return [Flag("files", {"nargs": "+", "metavar": "FILE", "help": text})]

    def answer_flags(self) -> list[Flag]:
        text = "a stress of your own: -0.2 for all assets, or NAME=-0.2 once for each that moves"
        return [Flag("--shock", {"action": "append", "metavar": "MOVE", "help": text})]

    def load(self, args: Namespace, reading: dict[str, Any]) -> Loaded:
        loaded = self._load(args, reading)
        if (shock := _shock(args)) is not None:  # Report a bad shock before the solve.
            assert isinstance(loaded.problem, Portfolio)
            shocked_returns(loaded.problem, shock)
        return replace(loaded, shock=shock)

    def _load(self, args: Namespace, reading: dict[str, Any]) -> Loaded:
        settings, rows = flagged(self.settings, args), args.scenarios
        if instance := portfolio_instance(args.files):
            refuse_choice_of_columns(Options(**reading))
            own = {setting.argument: getattr(instance, setting.argument) for setting in SUMMARY}
            estimates = args.shrinkage or args.horizon or args.half_life
            own["covariance"] = None if estimates else instance.covariance
            holdings, doubts = _holdings(args, None)
            doubts = [*doubts, *unused_options(Options(**reading))]
            settings = own | settings | _mandate_tables(args, holdings)
            alpha = instance.alpha if args.alpha is None else args.alpha
            return Loaded(
                self.build(latest(instance.returns, rows), alpha, settings, Log()),
                [instance.note, *doubts],
                warnings=doubts,
                history=instance.returns,
                capital=holdings.value if holdings else None,
            )
        data = read_returns(args.files, **reading)
        holdings, doubts = _holdings(args, data.last_prices)
        settings |= {"probabilities": data.probabilities, **_mandate_tables(args, holdings)}
        loaded = Loaded(
            self.build(latest(data.returns, rows), alpha_in(args), settings, Log()),
            [*data.notes, *doubts],
            Origin(reader="read_returns", files=args.files, options=reading, rows=rows),
            warnings=[*data.warnings, *doubts],
            prices=data.last_prices,
            history=data.returns,
            capital=holdings.value if holdings else None,
        )
        if "min_return" not in settings:
            return _with_suggested_limit(loaded, args)
        if settings["min_return"] <= -1:
            loaded.warn(
                "--min-return is a fraction, so this limit cannot bind: -0.02 is a loss of 2%."
            )
        return loaded


def _holdings(args: Namespace, prices: pd.Series | None) -> tuple[Holdings | None, list[str]]:
    """Read the holdings, and return them with any warnings about their file."""
    if args.holdings is None:
        return None, []
    positions = read_positions(args.holdings)
    doubts = list(positions.warnings)
    if positions.doubt:
        doubts.append(f"{args.holdings}: {positions.doubt} For shares, head the column Quantity.")
    return positions.valued(prices), doubts


def _mandate_tables(args: Namespace, holdings: Holdings | None) -> dict[str, Any]:
    return {
        "bounds": {} if args.bounds is None else read_bounds(args.bounds),
        "groups": () if args.groups is None else read_groups(args.groups),
        "holdings": holdings.weights if holdings else None,
    }


def _shock(args: Namespace) -> Shock | None:
    """Parse ``--shock -0.2``, or ``--shock NAME=-0.2`` given once for each asset."""
    if not (words := getattr(args, "shock", None)):
        return None
    parts = [word.rpartition("=") for word in words]
    try:
        moves = {name: float(move) for name, _, move in parts}
    except ValueError:
        moves = {}
    if len(moves) < len(words) or ("" in moves and len(moves) > 1):
        raise InputError(
            "--shock takes one fraction for all assets, such as -0.2, or NAME=-0.2 once for each."
        )
    return moves.get("", moves)


def _with_suggested_limit(loaded: Loaded, args: Namespace) -> Loaded:
    assert isinstance(loaded.problem, Portfolio)
    seen, method = _seen_first(loaded.problem, args), getattr(args, "method", "auto")
    try:
        limit = suggest_limit(**seen.arguments(), method=method)
    except MandateConflict:
        return loaded  # No limit would help, as the solve will prove.
    loaded.notes.append(f"The limit {limit:g} comes from the data; --min-return sets another.")
    return replace(loaded, problem=loaded.problem.replace(min_return=limit))


def _seen_first(problem: Portfolio, args: Namespace) -> Portfolio:
    """Return the scenarios that may inform a default, which excludes any test scenarios."""
    if (share := getattr(args, "holdout", None) or getattr(args, "test_share", None)) is not None:
        return split(problem, share, seed=args.seed)[0]
    window = getattr(args, "window", 0)
    return problem.subset(slice(window)) if window > 0 else problem


PORTFOLIO = _PortfolioModel(
    name="portfolio",
    problem=Portfolio,
    label="Portfolio",
    summary="The best portfolio that rarely loses more than your limit.",
    table="returns",
    table_help="CSV, Excel or Parquet: a row for each date and a column for each asset, a long "
    "table, or a file for each asset. Or a .txt instance from the paper's archive.",
    sample=synthetic_returns,
    settings=SETTINGS,
)
