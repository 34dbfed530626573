"""``ccp evaluate``: the user's own weights, without optimising."""

import argparse
from dataclasses import asdict
from typing import Any

from ccp_core.analysis.new_data.holdout import breach_rate
from ccp_core.catalogue.registry import describe, model_named
from ccp_core.check import TOLERANCE, evaluate
from ccp_core.cli.flags import add_capital_flag, add_json_flag
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.terminal import print_answer
from ccp_core.models.portfolio.problem import Portfolio
from ccp_core.present.answer import answer_sentence, constraints_json
from ccp_core.reading.positions import read_weights


def add_parser(commands: Any, models: Models) -> None:
    command = commands.add_parser("evaluate", help="check your own weights against the limit")
    portfolio = {"portfolio": models["portfolio"]}
    for parser in model_parsers(command, portfolio, holdout=False, one_answer=True):
        parser.add_argument(
            "--weights",
            required=True,
            metavar="FILE",
            help="a table of the assets and their weights",
        )
        add_capital_flag(parser)
        add_json_flag(parser)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    loaded = load(args)
    problem = loaded.problem
    assert isinstance(problem, Portfolio)
    x = problem.weights(read_weights(args.weights, prices=loaded.prices))
    seen, rate, description = evaluate(problem, x), breach_rate(problem, x), describe(problem)
    if seen.constraint_error > TOLERANCE:
        loaded.warn(
            f"The weights sum to {x.sum():.4%}, and miss that budget, the cap or the mandate by "
            f"up to {seen.constraint_error:.4%}."
        )
    answer = {name: getattr(seen, name) for name in ("feasible", "objective", "violations")}
    answer |= {"allowed_violations": problem.allowed_violations, "scenarios": problem.n_scenarios}
    answer |= {"breach_rate": asdict(rate), "notes": loaded.notes}
    answer["constraints"] = constraints_json(seen.constraints)
    lines = [answer_sentence(problem, x), *description.lines(x, args.capital), ""]
    keys, more_lines = model_named(args.model).addendum(loaded, x, args)
    answer |= description.json(x, args.capital) | keys
    print_answer(args, answer, lines + more_lines, loaded.warnings)
    return 0 if seen.feasible else 1
