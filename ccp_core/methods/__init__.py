"""One file for each method. A method knows no model and no solver library."""

from collections.abc import Callable
from dataclasses import dataclass

from ccp_core.errors import InputError, UnsuitedMethod
from ccp_core.methods import all_scenarios, also_x, auto, cvar, dca, mip, pendc_lifted, pendc_primal
from ccp_core.methods.run import Run


@dataclass(frozen=True)
class Method:
    run: Callable[[Run], None]
    takes_concave_part: bool = False
    takes_unequal_scenarios: bool = True
    """Whether it takes unequal probabilities, and several chance constraints."""
    takes_holdings: bool = True
    mixed_integer: bool = False
    """Whether the chosen backend is for a mixed-integer search, and not for convex programs."""


_PRIMAL = {"takes_concave_part": True, "takes_unequal_scenarios": False, "takes_holdings": False}
IMPLEMENTATIONS = {
    "auto": Method(auto.auto, takes_concave_part=True),
    "pendc-l": Method(pendc_lifted.pendc_lifted),
    "pendc-p": Method(pendc_primal.pendc_primal, **_PRIMAL),
    "dca": Method(dca.dca, **_PRIMAL),
    "cvar": Method(cvar.cvar),
    "also-x": Method(also_x.also_x, takes_holdings=False),
    "also-x+": Method(also_x.also_x_plus, takes_holdings=False),
    "mip": Method(mip.mip, mixed_integer=True),
    "all-scenarios": Method(all_scenarios.all_scenarios),
}
METHODS = tuple(IMPLEMENTATIONS)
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
    able = [name for name, own in IMPLEMENTATIONS.items() if all(getattr(own, n) for n in needed)]
    for name in methods:
        if lacking := [needs[need] for need in needed if not getattr(IMPLEMENTATIONS[name], need)]:
            raise UnsuitedMethod(
                f"The problem has {lacking[0]}, which {name} cannot handle. Choose one of "
                f"{', '.join(able)}."
            )
