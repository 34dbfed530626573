"""``ccp attainable``: the tightest limit, or the fewest breaches."""

import argparse
from typing import Any

from ccp_core.analysis.attainable import fewest_breaches, tightest_limit
from ccp_core.analysis.new_data.holdout import held_out_rate
from ccp_core.catalogue.registry import describe
from ccp_core.cli.flags import add_capital_flag, add_solver_flags, solver_options
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.terminal import print_answer, working
from ccp_core.present.answer import result_json, result_lines


def add_parser(commands: Any, models: Models) -> None:
    command = commands.add_parser("attainable", help="find the tightest limit or fewest breaches")
    for parser in model_parsers(command, models):
        parser.add_argument(
            "--find",
            choices=("limit", "breaches"),
            help="what to find (default: a portfolio's limit, unless --min-return is given)",
        )
        add_solver_flags(parser)
        add_capital_flag(parser)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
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
