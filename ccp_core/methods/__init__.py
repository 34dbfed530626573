"""One file for each method. A method knows no model and no solver library."""

from collections.abc import Callable
from dataclasses import dataclass

from ccp_core.methods import all_scenarios, also_x, auto, cvar, dca, mip, pendc_lifted, pendc_primal
from ccp_core.methods.run import Run


@dataclass(frozen=True)
class Method:
    run: Callable[[Run], None]
    takes_concave_part: bool = False
    mixed_integer: bool = False
    """Whether the chosen backend is for a mixed-integer search, and not for convex programs."""


IMPLEMENTATIONS = {
    "auto": Method(auto.auto, takes_concave_part=True),
    "pendc-l": Method(pendc_lifted.pendc_lifted),
    "pendc-p": Method(pendc_primal.pendc_primal, takes_concave_part=True),
    "dca": Method(dca.dca, takes_concave_part=True),
    "cvar": Method(cvar.cvar),
    "also-x": Method(also_x.also_x),
    "also-x+": Method(also_x.also_x_plus),
    "mip": Method(mip.mip, mixed_integer=True),
    "all-scenarios": Method(all_scenarios.all_scenarios),
}
METHODS = tuple(IMPLEMENTATIONS)
EFFORTS = ("quick", "normal", "thorough")
