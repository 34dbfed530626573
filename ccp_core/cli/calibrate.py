"""``ccp calibrate``: a solution whose true breach probability is certified."""

import argparse
from typing import Any

from ccp_core.analysis.new_data.calibration import calibrate
from ccp_core.analysis.new_data.holdout import split
from ccp_core.check import as_result_of
from ccp_core.cli.flags import add_capital_flag, add_solver_flags, solver_options
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.terminal import print_answer, working
from ccp_core.present.answer import result_json, result_lines


def add_parser(commands: Any, models: Models) -> None:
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
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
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
