"""The norm problem's settings. Their ranges keep a page's coefficients within 100 MB."""

import math
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ccp_core import validation
from ccp_core.arrays import Floats
from ccp_core.catalogue.model import Model, alpha_in
from ccp_core.catalogue.origin import Loaded, Origin, Reader
from ccp_core.catalogue.setting import BuiltInSetting, Flag, Setting, SidebarGroup, Usage, flagged
from ccp_core.errors import InputError
from ccp_core.models.norm import NormProblem
from ccp_core.present.norm import NormDescription
from ccp_core.problem import Problem
from ccp_core.reading.budget import check_cells
from ccp_core.reading.decisions import Log
from ccp_core.reading.plain_tables import read_table
from ccp_core.samples import norm_coefficients

THRESHOLD = BuiltInSetting(
    argument="threshold", group=SidebarGroup.MAIN,
    label="Threshold", help="A scenario is a breach if any of its sums of squares exceeds this.",
    default=100.0, least=1e-6, most=1e12,
    usage=Usage("default: 100", default=100.0),
)  # fmt: skip

# The arguments of `norm_coefficients`. The flag for the first is every model's --scenarios.
SCENARIOS = BuiltInSetting(
    argument="n_scenarios", link="scenarios", group=SidebarGroup.MAIN,
    label="Scenarios, S", help="How many to draw.",
    default=500, least=2, most=5000,
)  # fmt: skip
_SHAPE = (
    BuiltInSetting(
        argument="n_variables", flag="--variables", link="variables", group=SidebarGroup.SCENARIOS,
        label="Variables, d", help="How many amounts to choose.", words="{} variables",
        default=10, least=1, most=50,
        usage=Usage("default: 20", "D", default=20),
    ),
    BuiltInSetting(
        argument="n_rows", flag="--rows", link="limits", group=SidebarGroup.SCENARIOS,
        label="Limits", help="How many must hold at once.", words="{} limits",
        default=10, least=1, most=50,
        usage=Usage("rows in a scenario (default: 20)", "ROWS", default=20),
    ),
    BuiltInSetting(
        argument="data_seed", group=SidebarGroup.SCENARIOS,
        label="Data seed", help="Another seed draws other scenarios.",
        default=0, least=0, most=10**9,
        usage=Usage("default: 0", "N", default=0),
    ),
    BuiltInSetting(
        argument="independent", group=SidebarGroup.SCENARIOS,
        label="Independent coefficients",
        help="Draw standard normals, in place of the paper's correlated ones.",
        default=False,
        usage=Usage("use standard normals"),
    ),
)  # fmt: skip


def generator_options(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of ``norm_coefficients``, in the order in which a snippet has them."""
    sizes = {name: values[name] for name in ("n_scenarios", "n_rows", "n_variables")}
    return sizes | {"seed": values["data_seed"], "independent": values["independent"]}


class _NormModel(Model):
    description = NormDescription
    readers: ClassVar[Mapping[str, Reader]] = {
        "norm_coefficients": Reader(
            "coefficients = samples.norm_coefficients({})", ("coefficients",)
        )
    }
    reads = None
    generator = (SCENARIOS, *_SHAPE)

    @property
    def main_settings(self) -> Sequence[Setting]:
        return ()

    def data_flags(self) -> list[Flag]:
        text = "a table with one column, and a row for each scenario"
        return [
            Flag("files", {"nargs": "*", "metavar": "FILE", "help": self.table_help}),
            Flag("--probabilities", {"metavar": "FILE", "help": text}),
            *(setting.as_flag() for setting in _SHAPE),
        ]

    def load(self, args: Namespace, reading: dict[str, Any]) -> Loaded:
        if not args.files:
            return _generated(args)
        try:
            (file,) = args.files
            coefficients = np.load(file, allow_pickle=False, mmap_mode="r")
        except (OSError, ValueError, EOFError):
            raise InputError(
                "Give one .npy file of numbers, with the shape (S, rows, d)."
            ) from None
        problem = _problem(coefficients, args)
        return Loaded(problem if args.scenarios is None else problem.limited_to(args.scenarios))


def _problem(coefficients: Floats, args: Namespace) -> Problem:
    probabilities = None
    if args.probabilities is not None:
        table = read_table(args.probabilities).table
        if table.shape[1] > 1:
            raise InputError("The table for --probabilities has several columns. Keep only one.")
        probabilities = table.iloc[:, 0]
    settings = flagged(NORM.settings, args) | {"probabilities": probabilities}
    return NORM.build(coefficients, alpha_in(args), settings, Log())


def _generated(args: Namespace) -> Loaded:
    scenarios = SCENARIOS.default if args.scenarios is None else args.scenarios
    sizes = {"--scenarios": scenarios, "--rows": args.n_rows, "--variables": args.n_variables}
    for flag, size in sizes.items():
        validation.whole_number(flag, size, at_least=1)
    check_cells(math.prod(sizes.values()))
    validation.whole_number("--data-seed", args.data_seed)
    options = generator_options(flagged(_SHAPE, args) | {"n_scenarios": scenarios})
    problem = _problem(norm_coefficients(**options), args)
    origin = Origin(reader="norm_coefficients", options=options)
    return Loaded(problem, ["The coefficients are synthetic."], origin)


NORM = _NormModel(
    name="norm",
    problem=NormProblem,
    label="Norm problem",
    summary="The largest total that rarely breaches any of many limits.",
    table="coefficients",
    table_help="a .npy array (S, rows, d); none generates one",
    sample=norm_coefficients,
    settings=(THRESHOLD,),
)
