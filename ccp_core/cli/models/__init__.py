"""One file for each model: its flags, and the problem that they describe."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ccp_core.analysis.holdout import split
from ccp_core.analysis.risk import sample_size_warning
from ccp_core.cli.models import norm, portfolio, transport
from ccp_core.cli.models.loaded import Loaded

MODELS = {"portfolio": portfolio, "transport": transport, "norm": norm}


def model_parsers(
    command: Any,
    models: Sequence[str] = tuple(MODELS),
    *,
    several: bool = False,
    holdout: bool = True,
) -> Iterator[argparse.ArgumentParser]:
    """A parser for each model under the command, whose arguments ``load`` takes.

    With ``several``, the command defines ``--alpha`` and ``--scenarios`` itself.
    """
    choices = command.add_subparsers(required=True, metavar="MODEL", dest="model")
    for name in models:
        summary = str(MODELS[name].__doc__)
        parser = choices.add_parser(name, help=summary, description=summary)
        if not several:
            parser.add_argument(
                "--alpha", type=float, metavar="A", help="the share that may fail (0.05)"
            )
            parser.add_argument(
                "--scenarios",
                type=int,
                metavar="S",
                help="the latest S rows, or the first if undated",
            )
        if holdout:
            parser.add_argument(
                "--holdout", type=float, metavar="SHARE", help="keep this share back, to test on"
            )
        MODELS[name].add_flags(parser)
        yield parser


def load(args: argparse.Namespace) -> Loaded:
    loaded: Loaded = MODELS[args.model].load(args)
    if (share := getattr(args, "holdout", None)) is not None:
        training, unseen = split(loaded.problem, share, seed=args.seed)
        origin = loaded.origin and replace(loaded.origin, holdout=share, holdout_seed=args.seed)
        loaded = Loaded(training, loaded.notes, origin, unseen)
    loaded.notes.extend(filter(None, [sample_size_warning(loaded.problem)]))
    return loaded
