"""``ccp compare``: several methods, at one or more values of alpha and S."""

import argparse
from collections.abc import Callable
from typing import Any

from ccp_core import validation
from ccp_core.analysis.comparison import DEFAULT_METHODS, compare
from ccp_core.catalogue.origin import Loaded
from ccp_core.catalogue.registry import model_named
from ccp_core.cli.flags import add_executor_flags, add_solver_flags, executor, solver_options
from ccp_core.cli.models import Models, load, model_parsers
from ccp_core.cli.terminal import print_answer, records, working
from ccp_core.errors import InputError
from ccp_core.export.writing import write_atomically
from ccp_core.methods import METHODS
from ccp_core.present.comparison import comparison_csv, comparison_latex, comparison_text
from ccp_core.reading.archive import is_instance

_TIME_LIMIT = 60.0


def add_parser(commands: Any, models: Models) -> None:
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
        parser.set_defaults(run=run, time_limit=_TIME_LIMIT)


def run(args: argparse.Namespace) -> int:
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
