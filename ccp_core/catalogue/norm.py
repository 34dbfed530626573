"""The norm problem's settings. Their ranges keep a page's coefficients within 100 MB."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ccp_core import validation
from ccp_core.arrays import Floats
from ccp_core.catalogue.model import Model, alpha_in
from ccp_core.catalogue.origin import Loaded, Origin, Reader
from ccp_core.catalogue.setting import BuiltInSetting, Flag, Setting
from ccp_core.errors import InputError
from ccp_core.models.norm import NormProblem
from ccp_core.present.norm import NormDescription
from ccp_core.reading.limits import check_cells
from ccp_core.reading.tables import read_table
from ccp_core.samples import norm_coefficients

SCENARIOS = BuiltInSetting(
    argument="n_scenarios", link="scenarios", key="norm_scenarios",
    label="Scenarios, S", help="How many to draw.",
    default=500, least=2, most=5000,
)  # fmt: skip
VARIABLES = BuiltInSetting(
    argument="variables", key="norm_variables",
    label="Variables, d", help="How many amounts to choose.",
    default=10, least=1, most=50,
    usage="default: 20", metavar="D", flag_default=20,
)  # fmt: skip
ROWS = BuiltInSetting(
    argument="rows", link="limits", key="norm_rows",
    label="Limits", help="How many must hold at once.",
    default=10, least=1, most=50,
    usage="rows in a scenario (default: 20)", flag_default=20,
)  # fmt: skip
SEED = BuiltInSetting(
    argument="data_seed", key="norm_seed",
    label="Data seed", help="Another seed draws other scenarios.",
    default=0, least=0, most=10**9,
    usage="default: 0", metavar="N", flag_default=0,
)  # fmt: skip
INDEPENDENT = BuiltInSetting(
    argument="independent", key="norm_independent",
    label="Independent coefficients",
    help="Draw standard normals, in place of the paper's correlated ones.",
    default=False,
    usage="use standard normals",
)  # fmt: skip
THRESHOLD = BuiltInSetting(
    argument="threshold", key="norm_threshold",
    label="Threshold", help="A scenario is a breach if any of its sums of squares exceeds this.",
    default=100.0, least=1e-6, most=1e12,
    usage="default: 100", flag_default=100.0,
)  # fmt: skip

SETTINGS = (SCENARIOS, VARIABLES, ROWS, SEED, INDEPENDENT, THRESHOLD)


class _NormModel(Model):
    description = NormDescription
    readers: ClassVar[Mapping[str, Reader]] = {
        "norm_coefficients": Reader(
            "coefficients = samples.norm_coefficients({})", ("coefficients",)
        )
    }
    reads = None
    is_generated = True

    @property
    def main_settings(self) -> Sequence[Setting]:
        return ()

    def data_flags(self) -> list[Flag]:
        text = "a table with one column, and a row for each scenario"
        return [
            Flag("files", {"nargs": "*", "metavar": "FILE", "help": self.table_help}),
            Flag("--probabilities", {"metavar": "FILE", "help": text}),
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


def _problem(coefficients: Floats, args: Namespace) -> NormProblem:
    probabilities = None
    if args.probabilities is not None:
        table = read_table(args.probabilities).table
        if table.shape[1] > 1:
            raise InputError("The table for --probabilities has several columns. Keep only one.")
        probabilities = table.iloc[:, 0]
    return NormProblem(coefficients, alpha_in(args), args.threshold, probabilities=probabilities)


def _generated(args: Namespace) -> Loaded:
    scenarios = SCENARIOS.default if args.scenarios is None else args.scenarios
    sizes = {"scenarios": scenarios, "rows": args.rows, "variables": args.variables}
    options: dict[str, Any] = {
        f"n_{name}": validation.whole_number(f"--{name}", size, at_least=1)
        for name, size in sizes.items()
    }
    check_cells(scenarios * args.rows * args.variables)
    options["seed"] = validation.whole_number("--data-seed", args.data_seed)
    options["independent"] = args.independent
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
    settings=SETTINGS,
    objective="Minus the total",
)
