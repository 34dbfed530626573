"""How each method is named, described and coloured, on every page."""

from typing import NamedTuple

from ccp_core.methods import METHOD_TABLE


class MethodStyle(NamedTuple):
    label: str
    colour: str
    summary: str


METHOD_STYLES = {
    name: MethodStyle(method.label, method.colour, method.summary)
    for name, method in METHOD_TABLE.items()
}
SAFEGUARDED = MethodStyle("Safeguarded", "#A8573C", "With a margin for new data.")
TODAY = MethodStyle("Today", "#22C4EC", "The weights that are held today.")
LEAST_VARIANCE = MethodStyle(
    "Least variance", "#E255C9", "The calmest mix, with any cash that the limit needs."
)
