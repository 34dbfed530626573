"""A parser for each model in the table, and the problem that its flags describe."""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ccp_core.analysis.new_data.holdout import split
from ccp_core.analysis.portfolio.risk import sample_size_warning
from ccp_core.catalogue.model import Model
from ccp_core.catalogue.origin import Loaded
from ccp_core.catalogue.registry import BUILT_IN, describe, model_named, model_names
from ccp_core.cli.reading import add_reading_flags, reading_options

Models = Mapping[str, Model | None]
"""The models by name. None stands for an installed model that is listed but not imported."""


def models_for(name: str) -> Models:
    """Return the models.

    Only the named one is imported, so that no other can slow or crash the command.
    """
    if name in BUILT_IN:
        return BUILT_IN
    return {n: model_named(n) if n == name else BUILT_IN.get(n) for n in model_names()}


def model_parsers(
    command: Any,
    models: Models,
    *,
    several: bool = False,
    holdout: bool = True,
    one_answer: bool = False,
) -> Iterator[argparse.ArgumentParser]:
    """Yield a parser for each model under the command. ``load`` takes the parsed arguments.

    With ``several``, the command defines ``--alpha`` and ``--scenarios`` itself. With
    ``one_answer``, it prints the model's ``addendum``.
    """
    choices = command.add_subparsers(required=True, metavar="MODEL", dest="model")
    for name, model in models.items():
        if model is None:
            choices.add_parser(name, help="From an installed package.")
            continue
        summary = model.summary
        parser = choices.add_parser(name, help=summary.replace("%", "%%"), description=summary)
        if not several:
            parser.add_argument(
                "--alpha",
                type=float,
                metavar="A",
                help="the share of scenarios that may be in breach (default: 0.05)",
            )
            parser.add_argument(
                "--scenarios",
                type=int,
                metavar="S",
                help="use the latest S rows, or the first S if there are no dates",
            )
        if holdout:
            parser.add_argument(
                "--holdout",
                type=float,
                metavar="SHARE",
                help="keep this share of the scenarios back for testing",
            )
        _add_model_flags(parser, model, one_answer)
        yield parser


def _add_model_flags(parser: argparse.ArgumentParser, model: Model, one_answer: bool) -> None:
    groups: dict[str, Any] = {"": parser}
    for flag in model.flags() + (model.answer_flags() if one_answer else []):
        if flag.group not in groups:
            groups[flag.group] = parser.add_argument_group(flag.group)
        groups[flag.group].add_argument(flag.name, **flag.options)
    if model.reads is not None:
        add_reading_flags(parser, model.reads)


def load(args: argparse.Namespace) -> Loaded:
    loaded = model_named(args.model).load(args, reading_options(args))
    if (share := getattr(args, "holdout", None)) is not None:
        training, unseen = split(loaded.problem, share, seed=args.seed)
        origin = loaded.origin and replace(loaded.origin, holdout=share, holdout_seed=args.seed)
        loaded = replace(loaded, problem=training, origin=origin, holdout=unseen)
    adjustment = "" if hasattr(args, "window") else describe(loaded.problem).adjustment
    if adjustment:
        loaded.notes.append(adjustment)
    if warning := sample_size_warning(loaded.problem):
        loaded.warn(warning)
    return loaded
