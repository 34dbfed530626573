"""One file for each method. A method knows no model and no solver library."""

from collections.abc import Callable

from ccp_core.methods.all_scenarios import all_scenarios
from ccp_core.methods.auto import auto
from ccp_core.methods.cvar import cvar
from ccp_core.methods.pendc_lifted import pendc_lifted
from ccp_core.methods.run import Run

IMPLEMENTATIONS: dict[str, Callable[[Run], None]] = {
    "auto": auto,
    "pendc-l": pendc_lifted,
    "cvar": cvar,
    "all-scenarios": all_scenarios,
}
METHODS = tuple(IMPLEMENTATIONS)
EFFORTS = ("quick", "normal", "thorough")
