"""``ccp backtest``: walk forward through the history."""

import argparse
from dataclasses import asdict
from typing import Any

import pandas as pd

from ccp_core.analysis.new_data.backtest import backtest
from ccp_core.catalogue.registry import describe
from ccp_core.cli.flags import (
    add_executor_flags,
    add_safeguard_flags,
    add_solver_flags,
    executor,
    solver_options,
)
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.terminal import print_answer, table_text, working
from ccp_core.export.writing import write_atomically
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.safe_text import csv_text


def add_parser(commands: Any, models: Models) -> None:
    command = commands.add_parser("backtest", help="refit through history, and count breaches")
    for parser in model_parsers(command, {"portfolio": models["portfolio"]}, holdout=False):
        parser.add_argument(
            "--window",
            type=int,
            default=250,
            metavar="DAYS",
            help="the days to fit each portfolio to (default: 250)",
        )
        parser.add_argument(
            "--step",
            type=int,
            default=21,
            metavar="DAYS",
            help="the days to hold it before refitting (default: 21)",
        )
        parser.add_argument("--csv", metavar="PATH", help="write each strategy's daily returns")
        add_solver_flags(parser)
        add_safeguard_flags(parser, "add a strategy with a margin for new data")
        add_executor_flags(parser)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    loaded = load(args)
    problem = loaded.problem
    assert isinstance(problem, Portfolio)
    starts = range(args.window, problem.n_scenarios, max(args.step, 1))
    with executor(args) as where, working("backtest", len(starts)) as work:
        record = backtest(
            problem,
            args.window,
            args.step,
            safeguard=args.safeguard,
            confidence=args.confidence,
            executor=where,
            callback=work.advance,
            stop=work.stop,
            **solver_options(args),
        )
    summaries = {name: strategy.summary() for name, strategy in record.strategies.items()}
    labels = describe(problem).labels.astype(str)
    windows = [
        {
            "start": labels[window.start],
            "status": window.statuses["chance"].value,
            "weights": dict(zip(problem.assets, window.weights["chance"].tolist(), strict=True)),
            "safeguard": window.promise and asdict(window.promise),
        }
        for window in record.windows
    ]
    answer = summaries.get("chance", {"days": 0, "breaches": 0, "kupiec_p": None})
    answer = answer | {"alpha": problem.alpha, "min_return": problem.min_return}
    answer |= {"strategies": summaries, "windows": windows, "notes": [*record.notes, *loaded.notes]}
    figures = record.table().astype(object).T.rename_axis(index="", columns=None).reset_index()
    lines = [
        f"Mostly fallback: {name} had no solution in {own.fallbacks} of {len(windows)} windows, "
        "so its column does not test the method."
        for name, own in record.strategies.items()
        if own.is_mostly_fallback
    ]
    if summaries:
        lines.append(table_text(figures))
    print_answer(args, answer, lines, loaded.warnings)
    if args.csv and summaries:
        returns = pd.DataFrame({name: own.returns for name, own in record.strategies.items()})
        write_atomically(args.csv, csv_text(returns.reset_index()).encode())
    return 0 if summaries and summaries["chance"]["fallbacks"] < len(windows) else 1
