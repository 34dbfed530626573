"""One file for each method. A method knows no model and no solver library."""

from collections.abc import Callable
from dataclasses import dataclass

from ccp_core.errors import InputError, UnsuitedMethod
from ccp_core.methods import all_scenarios, also_x, auto, cvar, dca, mip, pendc_lifted, pendc_primal
from ccp_core.methods.run import Run


@dataclass(frozen=True)
class Method:
    run: Callable[[Run], None]
    label: str
    """Its name on a page or a chart."""
    summary: str
    colour: str = "#5F7C8A"
    uses_seed: bool = False
    takes_concave_part: bool = False
    takes_unequal_scenarios: bool = True
    """Whether it takes unequal probabilities, and several chance constraints."""
    takes_holdings: bool = True
    mixed_integer: bool = False
    """Whether the chosen backend is for a mixed-integer search, and not for convex programs."""


# No two have the same hue, and those that Compare starts with differ for the colour-blind too. All
# are mid-toned, to show on light and dark. Vermilion is kept for limits and breaches.
METHOD_TABLE = {
    "auto": Method(
        auto.auto,
        "Automatic",
        "PenDC-L, then a search for better answers.",
        "#2F7FD1",
        uses_seed=True,
        takes_concave_part=True,
    ),
    "pendc-l": Method(
        pendc_lifted.pendc_lifted, "PenDC-L", "The paper's lifted penalty method.", "#009E73"
    ),
    "pendc-p": Method(
        pendc_primal.pendc_primal,
        "PenDC-P",
        "The paper's primal penalty method.",
        "#9F3F87",
        takes_concave_part=True,
        takes_unequal_scenarios=False,
        takes_holdings=False,
    ),
    "dca": Method(
        dca.dca,
        "DCA",
        "Improves a feasible start, one convex step at a time.",
        "#FE9AAE",
        takes_concave_part=True,
        takes_unequal_scenarios=False,
        takes_holdings=False,
    ),
    "cvar": Method(
        cvar.cvar, "CVaR", "Limits the average of the worst cases; cautious.", "#E69F00"
    ),
    "also-x": Method(
        also_x.also_x, "ALSO-X", "Bisects on the objective.", "#A6C93A", takes_holdings=False
    ),
    "also-x+": Method(
        also_x.also_x_plus,
        "ALSO-X+",
        "ALSO-X, with a second try at each level.",
        "#7D5A14",
        takes_holdings=False,
    ),
    "mip": Method(
        mip.mip,
        "Exact (MIP)",
        "Proves the optimum; can be slow.",
        "#7B52C7",
        uses_seed=True,
        mixed_integer=True,
    ),
    "all-scenarios": Method(
        all_scenarios.all_scenarios, "All scenarios", "Allows no breach at all.", "#8C8C8C"
    ),
}
METHODS = tuple(METHOD_TABLE)
EFFORTS = ("quick", "normal", "thorough")


def check_able(run: Run, methods: list[str]) -> None:
    """Refuse a problem that one of the methods does not take, and name those that do."""
    subproblems, is_plain = run.subproblems, run.allowance.is_plain
    unequal = "several chance constraints" if len(run.limits) > 1 else "unequal probabilities"
    if subproblems.has_concave_part and not is_plain:
        raise InputError(
            f"No method takes {unequal} together with an objective that has a concave part "
            "(subtract=). Do without one of the two."
        )
    needs = {
        "takes_concave_part": subproblems.has_concave_part and "a concave part (subtract=)",
        "takes_unequal_scenarios": not is_plain and unequal,
        "takes_holdings": subproblems.holdings and "a rule on the number or least size of holdings",
    }
    needed = [need for need, feature in needs.items() if feature]
    able = [name for name, own in METHOD_TABLE.items() if all(getattr(own, n) for n in needed)]
    for name in methods:
        if lacking := [needs[need] for need in needed if not getattr(METHOD_TABLE[name], need)]:
            raise UnsuitedMethod(
                f"The problem has {lacking[0]}, which {name} cannot handle. Choose one of "
                f"{', '.join(able)}."
            )
