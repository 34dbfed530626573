"""``ccp solve``: one problem, one method."""

import argparse
from dataclasses import asdict
from typing import Any

from ccp_core.analysis.certificate import certify
from ccp_core.analysis.risk import sample_size_warning
from ccp_core.cli.flags import add_solver_flags, solver_options
from ccp_core.cli.models import model_parsers
from ccp_core.cli.terminal import print_json, print_lines, progress_bar, stop_on_interrupt
from ccp_core.io.answer import result_json, result_lines
from ccp_core.result import Iteration
from ccp_core.solving import solve


def add_parser(commands: Any) -> None:
    for parser in model_parsers(commands.add_parser("solve", help="solve one problem")):
        add_solver_flags(parser)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    problem, notes = args.load(args)
    notes += filter(None, [sample_size_warning(problem)])
    with stop_on_interrupt() as stop, progress_bar(args.method) as bar:

        def show(step: Iteration) -> None:
            best = "none yet" if step.best_objective is None else f"{step.best_objective:.6g}"
            bar.set_postfix_str(f"{step.phase}, best {best}", refresh=False)
            bar.update()

        result = solve(problem, callback=show, stop=stop, **solver_options(args))
    certificate = certify(problem, result, time_limit=args.time_limit)
    if args.json:
        print_json(result_json(problem, result, notes) | {"certificate": asdict(certificate)})
    else:
        lines = result_lines(problem, result, certificate)
        print_lines([*lines, *(f"Note: {note}" for note in notes)])
    return 0 if result.solved else 1
