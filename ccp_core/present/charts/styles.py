"""How each method is named, described and coloured, on every page."""

from typing import NamedTuple


class MethodStyle(NamedTuple):
    label: str
    colour: str
    summary: str


# No two have the same hue, and those that Compare starts with differ for the colour-blind too. All
# are mid-toned, to show on light and dark. Vermilion is kept for limits and breaches.
METHOD_STYLES = {
    "auto": MethodStyle("Automatic", "#2F7FD1", "PenDC-L, then a search for better answers."),
    "pendc-l": MethodStyle("PenDC-L", "#009E73", "The paper's lifted penalty method."),
    "pendc-p": MethodStyle("PenDC-P", "#9F3F87", "The paper's primal penalty method."),
    "dca": MethodStyle("DCA", "#FE9AAE", "Improves a feasible start, one convex step at a time."),
    "cvar": MethodStyle("CVaR", "#E69F00", "Limits the average of the worst cases; cautious."),
    "also-x": MethodStyle("ALSO-X", "#A6C93A", "Bisects on the objective."),
    "also-x+": MethodStyle("ALSO-X+", "#7D5A14", "ALSO-X, with a second try at each level."),
    "mip": MethodStyle("Exact (MIP)", "#7B52C7", "Proves the optimum; can be slow."),
    "all-scenarios": MethodStyle("All scenarios", "#8C8C8C", "Allows no breach at all."),
}
SAFEGUARDED = MethodStyle("Safeguarded", "#A8573C", "With a margin for new data.")
TODAY = MethodStyle("Today", "#22C4EC", "The weights that are held today.")
