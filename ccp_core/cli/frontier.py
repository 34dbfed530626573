"""``ccp frontier``: the objective over a range of limits or of alphas."""

import argparse
from typing import Any

from ccp_core.analysis.frontier import frontier
from ccp_core.check import as_result_of
from ccp_core.cli.flags import (
    add_executor_flags,
    add_safeguard_flags,
    add_solver_flags,
    executor,
    solver_options,
)
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.terminal import print_answer, table_text, working
from ccp_core.present.answer import result_json
from ccp_core.present.outlook import outlook_json


def add_parser(commands: Any, models: Models) -> None:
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
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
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
