"""The commands that tabulate many solves: compare, frontier and backtest."""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from ccp_core import validation
from ccp_core.analysis.comparison import DEFAULT_METHODS, compare
from ccp_core.analysis.frontier import frontier
from ccp_core.analysis.new_data.backtest import backtest
from ccp_core.catalogue.origin import Loaded
from ccp_core.catalogue.registry import model_named
from ccp_core.check import as_result_of
from ccp_core.cli.flags import (
    add_executor_flags,
    add_safeguard_flags,
    add_solver_flags,
    executor,
    solver_options,
)
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.results import outlook_json, result_json
from ccp_core.cli.terminal import print_answer, records, table_text, working
from ccp_core.errors import InputError
from ccp_core.export.writing import write_atomically
from ccp_core.methods import METHODS
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.comparison import comparison_csv, comparison_latex, comparison_text
from ccp_core.present.description import scenario_labels
from ccp_core.present.table import csv_text
from ccp_core.reading.instances import is_instance

_COMPARE_SECONDS = 60.0
"""The default time limit of each run in a comparison."""


# ccp compare


def add_compare(commands: Any, models: Models) -> None:
    command = commands.add_parser("compare", help="run several methods on the same problem")
    for parser in model_parsers(command, models, several=True):
        for flag, kind, text in [
            (
                "--methods",
                str,
                f"any of {', '.join(METHODS)} (default: {' '.join(DEFAULT_METHODS)})",
            ),
            ("--alpha", float, "values of alpha (default: 0.05)"),
            ("--scenarios", int, "numbers of scenarios, S (default: all rows)"),
        ]:
            parser.add_argument(flag, type=_commas(kind), nargs="+", action="extend", help=text)
        parser.add_argument(
            "--instances",
            type=int,
            nargs="?",
            const=1,
            metavar="N",
            help="average over the files, each as its own problem, or over N generated problems",
        )
        parser.add_argument("--csv", metavar="PATH", help="write the table as CSV")
        parser.add_argument("--latex", metavar="PATH", help="write the table as LaTeX")
        add_solver_flags(parser, method=False)
        add_executor_flags(parser)
        parser.set_defaults(run=_run_compare, time_limit=_COMPARE_SECONDS)


def _run_compare(args: argparse.Namespace) -> int:
    methods, alphas, sizes = (
        list(dict.fromkeys(item for group in groups or [] for item in group))
        for groups in (args.methods, args.alpha, args.scenarios)
    )
    methods = methods or list(DEFAULT_METHODS)
    loaded = _instances(args, min(alphas, default=None), max(sizes, default=None))
    notes = list(dict.fromkeys(note for instance in loaded for note in instance.notes))
    total = len(loaded) * len(methods) * max(len(alphas), 1) * max(len(sizes), 1)
    with executor(args) as where, working("compare", total) as work:
        comparison = compare(
            [instance.problem for instance in loaded],
            methods,
            alphas=alphas,
            scenarios=sizes,
            holdout=[instance.holdout for instance in loaded if instance.holdout] or None,
            executor=where,
            callback=work.advance,
            stop=work.stop,
            **solver_options(args),
        )
    table = comparison.table()
    errors = dict.fromkeys(f"{run.method}: {run.error}" for run in comparison.runs if run.error)
    lines = [comparison_text(comparison), *errors]
    doubts = list(dict.fromkeys(doubt for instance in loaded for doubt in instance.warnings))
    print_answer(args, {"rows": records(table), "notes": notes}, lines, doubts)
    for path, write in ((args.csv, comparison_csv), (args.latex, comparison_latex)):
        if path:
            write_atomically(path, write(comparison).encode())
    return 0 if table["solved"].any() else 1


def _instances(args: argparse.Namespace, alpha: float | None, size: int | None) -> list[Loaded]:
    variants: list[dict[str, Any]] = [{}]
    is_generated = not args.files and model_named(args.model).is_generated
    if is_generated:
        count = validation.whole_number("--instances", args.instances or 1, at_least=1)
        variants = [{"data_seed": args.data_seed + k} for k in range(count)]
    elif not args.files:
        if args.instances not in (None, 1):
            raise InputError("This model has one sample. For --instances, give a file for each.")
    elif args.instances or all(map(is_instance, args.files)):
        variants = [{"files": [file]} for file in args.files]
    common = vars(args) | {"alpha": alpha, "scenarios": size}
    if getattr(args, "simulate", None):  # S then counts simulated scenarios, and not rows.
        common["scenarios"] = None
    if args.holdout is not None:
        # S counts the scenarios to fit to, and the hold-out comes on top.
        share = validation.share("holdout", args.holdout)
        common["scenarios"] = None
        if is_generated and size is not None:
            common["scenarios"] = round(size / (1 - share))
    return [load(argparse.Namespace(**common | variant)) for variant in variants]


def _commas(kind: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def values(text: str) -> list[Any]:
        return [kind(part) for part in text.split(",") if part]

    return values


# ccp frontier


def add_frontier(commands: Any, models: Models) -> None:
    command = commands.add_parser("frontier", help="see what a tighter limit or alpha costs")
    for parser in model_parsers(command, models):
        parser.add_argument(
            "--over",
            choices=("min-return", "alpha"),
            help="the setting to vary (default: min-return for a portfolio, otherwise alpha)",
        )
        parser.add_argument(
            "--points", type=int, default=10, metavar="N", help="the number of points (default: 10)"
        )
        parser.add_argument("--values", type=float, nargs="+", help="the limits or alphas to use")
        add_solver_flags(parser)
        add_safeguard_flags(parser, "also show what a margin for new data costs at each point")
        add_executor_flags(parser)
        parser.set_defaults(run=_run_frontier)


def _run_frontier(args: argparse.Namespace) -> int:
    over = args.over and args.over.replace("-", "_")
    if over != "alpha" and getattr(args, "min_return", 0) is None:
        args.min_return = 0.0  # Each point sets its own limit.
    loaded = load(args)
    with (
        executor(args) as where,
        working("frontier", len(args.values or []) or args.points) as work,
    ):
        curve = frontier(
            loaded.problem,
            over,
            args.values,
            n_points=args.points,
            holdout=loaded.holdout,
            safeguard=args.safeguard,
            confidence=args.confidence,
            executor=where,
            callback=work.advance,
            stop=work.stop,
            **solver_options(args),
        )
    points = []
    for point in curve.points:
        problem = loaded.problem.replace(**{curve.over: point.value})
        cvar = result_json(problem, point.cvar, [], point.cvar_holdout)
        points.append(result_json(problem, point.result, [], point.holdout) | {"cvar": cvar})
        if (safe := point.safeguard) is not None:
            safeguarded = result_json(problem, as_result_of(problem, safe.result), [])
            points[-1]["safeguarded"] = safeguarded | outlook_json(safe.expected, safe)
    free = curve.unconstrained
    unconstrained = free and result_json(loaded.problem, free, []) | {"min_return": None}
    table = curve.table().drop(columns="status", errors="ignore")
    lines = [table_text(table), "A slash means that no solution was found."]
    if free is not None:
        lines.append(f"With no limit, the objective is {free.objective:.6g}.")
    answer = {"over": curve.over, "points": points, "unconstrained": unconstrained}
    print_answer(args, answer | {"notes": loaded.notes}, lines, loaded.warnings)
    return 0 if any(point.result.solved for point in curve.points) else 1


# ccp backtest


def add_backtest(commands: Any, models: Models) -> None:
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
        parser.set_defaults(run=_run_backtest)


def _run_backtest(args: argparse.Namespace) -> int:
    loaded = load(args)
    problem = loaded.problem
    assert isinstance(problem, Portfolio)
    starts = problem.splitter().windows(args.window, args.step)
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
    labels = scenario_labels(problem.as_observed()).astype(str)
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
