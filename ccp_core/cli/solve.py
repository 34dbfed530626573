"""``ccp solve``: one problem, one method."""

import argparse
from dataclasses import asdict
from typing import Any

from ccp_core.analysis.attainable import fewest_breaches
from ccp_core.analysis.certificate import certify, examined
from ccp_core.analysis.new_data.folds import cross_validate
from ccp_core.analysis.new_data.holdout import BreachRate, held_out_rate
from ccp_core.analysis.new_data.safeguard import Safeguard, check_confidence, safeguard
from ccp_core.catalogue.registry import describe, model_named
from ccp_core.check import as_result_of
from ccp_core.cli.flags import (
    add_capital_flag,
    add_safeguard_flags,
    add_solver_flags,
    solver_options,
)
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.study import add_export_flags, keep
from ccp_core.cli.terminal import Work, print_answer, working
from ccp_core.clock import StopSignal
from ccp_core.errors import CCPError, InputError
from ccp_core.export.entry import StudyEntry
from ccp_core.export.writing import write_atomically
from ccp_core.present.answer import result_json, result_lines, solution_csv
from ccp_core.present.outlook import expected_sentence, outlook_json, promise_sentences
from ccp_core.problem import Problem
from ccp_core.result import Result, Termination
from ccp_core.solving import solve


def add_parser(commands: Any, models: Models) -> None:
    command = commands.add_parser("solve", help="solve one problem")
    for parser in model_parsers(command, models, one_answer=True):
        add_solver_flags(parser)
        add_capital_flag(parser)
        group = add_safeguard_flags(parser, "add the margin that keeps the limit on new data")
        group.add_argument(
            "--cross-validate", action="store_true", help="estimate the breach rate on new data"
        )
        group.add_argument(
            "--folds",
            type=int,
            metavar="K",
            help="the number of folds for --safeguard or --cross-validate (default: 5)",
        )
        group = add_export_flags(parser)
        group.add_argument("--csv", metavar="PATH", help="write the solution or order list as CSV")
        group.add_argument("--study", metavar="PATH", help="add the result to this study file")
        group.add_argument("--name", help="the name of the result in the study and the exports")
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    loaded, options = load(args), solver_options(args)
    problem, notes = loaded.problem, loaded.notes
    _check_new_data_flags(args)
    with working(args.method) as work:
        result, expected, safe = _answer(problem, args, options, notes, work)
        nearest = _nearest(problem, result, notes, args.time_limit, work.stop)
    certificate = certify(problem, result, time_limit=args.time_limit)
    result = examined(problem, result, certificate)
    rate = held_out_rate(loaded.holdout, result)
    entry = StudyEntry(
        args.name or "",
        problem,
        result,
        settings=options,
        notes=notes,
        holdout=loaded.holdout,
        capital=args.capital or loaded.capital,
        prices=loaded.prices,
        history=loaded.history,
        shock=loaded.shock,
        origin=loaded.origin,
        expected=expected,
        safeguard=safe,
    )
    explanation, outlook = certificate.explanation, ""
    if safe is not None:
        outlook = promise_sentences(problem, result, safe)
        explanation = () if safe.margin else explanation  # A margin is meant to leave some slack.
    elif expected is not None:
        outlook = expected_sentence(problem, result, expected)
    keys, lines = model_named(args.model).addendum(loaded, result.x, args)
    try:
        print_answer(
            args,
            result_json(problem, result, notes, rate, args.capital)
            | {"certificate": asdict(certificate), "nearest": nearest}
            | outlook_json(expected, safe)
            | keys,
            result_lines(problem, result, explanation, rate, args.capital, outlook) + lines,
            loaded.warnings,
        )
    finally:
        keep(entry, args)  # Save even if a closed pipe cuts the printing short.
        if args.csv and result.x is not None:
            write_atomically(args.csv, solution_csv(problem, result.x, args.capital).encode())
    return 0 if result.solved and (safe is None or safe.kept) else 1


def _check_new_data_flags(args: argparse.Namespace) -> None:
    check_confidence(args.confidence, is_wanted=args.safeguard)
    if args.folds is not None and not (args.safeguard or args.cross_validate):
        raise InputError("--folds applies to --cross-validate and --safeguard. Add one of them.")


def _answer(
    problem: Problem,
    args: argparse.Namespace,
    options: dict[str, Any],
    notes: list[str],
    work: Work,
) -> tuple[Result, BreachRate | None, Safeguard | None]:
    folded: dict[str, Any] = options | {"callback": work.show_fold, "stop": work.stop}
    if args.folds is not None:
        folded["folds"] = args.folds
    if args.safeguard:
        safe = safeguard(problem, confidence=args.confidence, **folded)
        return as_result_of(problem, safe.result), safe.expected, safe
    result = solve(problem, callback=work.show_iteration, stop=work.stop, **options)
    if args.cross_validate and result.solved:
        try:
            return result, cross_validate(problem, **folded), None
        except InputError:
            raise
        except CCPError as error:  # The answer stands without an estimate.
            notes.append(str(error))
    return result, None, None


def _nearest(
    problem: Problem, result: Result, notes: list[str], time_limit: float | None, stop: StopSignal
) -> dict[str, float] | None:
    """Return the nearest setting that works, and add a note, if auto or mip found no solution."""
    cut_short = result.termination in (Termination.CANCELLED, Termination.TIME_LIMIT)
    if result.solved or cut_short or result.method not in ("auto", "mip"):
        return None
    options: dict[str, Any] = {"effort": "quick", "time_limit": time_limit, "stop": stop}
    if limit := describe(problem).limit:
        found, setting = limit.tightest(**options), limit.argument
    else:
        found, setting = fewest_breaches(problem, **options), "alpha"
    if found.problem is None:
        notes.append(found.message)
        return None
    notes.append(f"{found.message} `ccp attainable` gives that solution.")
    return {setting: getattr(found.problem, setting)}
