"""The commands that print one answer: solve, attainable and calibrate."""

import argparse
from dataclasses import asdict
from typing import Any

from ccp_core.analysis.certificate import certify, examined
from ccp_core.analysis.fewest_breaches import fewest_breaches
from ccp_core.analysis.new_data.calibration import calibrate
from ccp_core.analysis.new_data.folds import cross_validate
from ccp_core.analysis.new_data.holdout import BreachRate, held_out_rate, split
from ccp_core.analysis.new_data.safeguard import Safeguard, check_confidence, safeguard
from ccp_core.analysis.portfolio.tightest_limit import tightest_limit
from ccp_core.catalogue.registry import describe
from ccp_core.check import as_result_of
from ccp_core.cli.flags import (
    add_capital_flag,
    add_safeguard_flags,
    add_solver_flags,
    solver_options,
)
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.results import (
    briefing_output,
    outlook_json,
    result_json,
    result_lines,
)
from ccp_core.cli.saved_settings import add_settings_flag
from ccp_core.cli.study import add_keeping_flags, keep
from ccp_core.cli.terminal import Work, print_answer, working
from ccp_core.clock import StopSignal
from ccp_core.errors import CCPError, InputError
from ccp_core.export.entry import StudyEntry
from ccp_core.export.writing import write_atomically
from ccp_core.present.description import solution_csv
from ccp_core.present.sentences import IN_SAMPLE, outlook_sentences
from ccp_core.problem import Problem
from ccp_core.result import Result, Termination
from ccp_core.solving import solve

# ccp solve


def add_solve(commands: Any, models: Models) -> None:
    command = commands.add_parser("solve", help="solve one problem")
    for parser in model_parsers(command, models, one_answer=True):
        add_solver_flags(parser)
        add_capital_flag(parser)
        group = add_safeguard_flags(parser, "add the margin that keeps the limit on new data")
        group.add_argument(
            "--cross-validate",
            action="store_true",
            help="estimate the breaches and risk on new data",
        )
        group.add_argument(
            "--folds",
            type=int,
            metavar="K",
            help="the number of folds for --safeguard or --cross-validate (default: 5)",
        )
        add_settings_flag(parser)
        add_keeping_flags(parser, "the solution or order list, or trades in whole shares,")
        parser.set_defaults(run=_run_solve)


def _run_solve(args: argparse.Namespace) -> int:
    loaded, options = load(args), solver_options(args)
    problem, notes = loaded.problem, loaded.notes
    notes += args.saved_notes
    _check_new_data_flags(args)
    with working(args.method) as work:
        result, expected, safe = _answer(problem, args, options, notes, work)
        nearest = _nearest(problem, result, notes, args.time_limit, work.stop)
    certificate = certify(problem, result, time_limit=args.time_limit)
    result = examined(problem, result, certificate)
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
        whole_shares=loaded.whole_shares,
    )
    description, is_as_solved = describe(problem), entry.examined is result
    result, rate = entry.examined, held_out_rate(loaded.holdout, entry.examined)
    outlook = outlook_sentences(description, result, expected, safe, entry.capital)
    if expected is not None:
        outlook = f"{outlook}\n{description.unseen_sentence(expected)}".strip()
    elif safe is None and rate is None:
        outlook = f"{IN_SAMPLE} --cross-validate estimates them for new data."
    # A margin is meant to leave some slack, so that needs no explanation.
    is_explained = is_as_solved and not (safe and safe.margin)
    explanation = certificate.explanation if is_explained else ()
    keys, lines = briefing_output(loaded, result.x, args.capital, expected, entry.proposal)
    is_unrounded = entry.proposal is not None and entry.proposal.rounded_from is None
    if entry.proposal is not None and is_unrounded:
        loaded.warn(entry.proposal.remark)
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
        if args.csv and entry.proposal is not None:
            write_atomically(args.csv, entry.briefing.tables["trades"].csv.encode())
        elif args.csv and result.x is not None:
            write_atomically(args.csv, solution_csv(description, result.x, args.capital).encode())
    return 0 if result.solved and (safe is None or safe.kept) and not is_unrounded else 1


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


# ccp attainable


def add_attainable(commands: Any, models: Models) -> None:
    command = commands.add_parser("attainable", help="find the tightest limit or fewest breaches")
    for parser in model_parsers(command, models):
        parser.add_argument(
            "--find",
            choices=("limit", "breaches"),
            help="what to find (default: a portfolio's limit, unless --min-return is given)",
        )
        add_solver_flags(parser)
        add_capital_flag(parser)
        parser.set_defaults(run=_run_attainable)


def _run_attainable(args: argparse.Namespace) -> int:
    find = args.find or ("limit" if getattr(args, "min_return", 0) is None else "breaches")
    if find == "limit":
        args.min_return = 0.0  # The search finds the limit, so any value will do.
    loaded, options = load(args), solver_options(args)
    problem, unseen = loaded.problem, loaded.holdout
    with working(f"tightest {find}") as work:
        search: Any = tightest_limit if find == "limit" else fewest_breaches
        found = search(problem, callback=work.advance, stop=work.stop, **options)
    problem = found.problem or problem
    if unseen is not None and (limit := describe(problem).limit):
        unseen = unseen.replace(**{limit.argument: limit.value})
    rate = held_out_rate(unseen, found.result)
    answer = result_json(problem, found.result, loaded.notes, rate, args.capital)
    lines = result_lines(problem, found.result, (), rate, args.capital)
    if found.result.solved:
        lines.insert(0, found.message)
    print_answer(
        args, answer | {"message": found.message, "proved": found.proved}, lines, loaded.warnings
    )
    return 0 if found.result.solved else 1


# ccp calibrate


def add_calibrate(commands: Any, models: Models) -> None:
    command = commands.add_parser(
        "calibrate", help="tighten the limit until it holds on unseen data"
    )
    for parser in model_parsers(command, models, holdout=False):
        parser.add_argument(
            "--confidence",
            type=float,
            default=0.95,
            help="the confidence of the guarantee (default: 0.95)",
        )
        parser.add_argument(
            "--holdout",
            dest="test_share",
            type=float,
            default=0.5,
            metavar="SHARE",
            help="the share of scenarios kept back to certify the solution (default: 0.5)",
        )
        add_solver_flags(parser)
        add_capital_flag(parser)
        parser.set_defaults(run=_run_calibrate)


def _run_calibrate(args: argparse.Namespace) -> int:
    loaded = load(args)
    with working("calibrate") as work:
        found = calibrate(
            loaded.problem,
            confidence=args.confidence,
            holdout=args.test_share,
            callback=work.advance,
            stop=work.stop,
            **solver_options(args),
        )
    names = ("certified", "target", "confidence", "margin", "test_scenarios", "message")
    answer = {name: getattr(found, name) for name in names}
    answer["trials"] = [
        {
            "alpha": trial.alpha,
            "margin": trial.margin,
            "breaches": trial.breaches,
            "upper": trial.upper,
            "passed": trial.passed,
        }
        for trial in found.trials
    ]
    answer |= {"solution": None, "notes": loaded.notes}
    lines = [found.message]
    if found.problem is not None and found.result is not None:
        # A solution with a margin is shown against the limit that was asked for.
        training, _ = split(loaded.problem, args.test_share, seed=args.seed)
        fitted = training if found.margin else found.problem
        result = as_result_of(fitted, found.result)
        answer["solution"] = result_json(fitted, result, [], capital=args.capital)
        lines += result_lines(fitted, result, capital=args.capital)
    print_answer(args, answer, lines, loaded.warnings)
    return 0 if found.certified else 1
