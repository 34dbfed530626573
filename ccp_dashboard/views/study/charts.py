"""The solutions of several entries in one chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ccp_core.present.charts.figure import Spec, axis, named_axis, panel, plotly_literal
from ccp_dashboard.answers.case import Profile

_MOST_NAMES = 20
_DUST = 5e-4


@dataclass(frozen=True)
class Aligned:
    """Each entry's values, by its position, for the `names` with the largest values."""

    names: list[str]
    values: dict[int, list[float]]
    plural: str
    measure: str
    left_out: int


def aligned(profiles: Mapping[int, Profile]) -> Aligned:
    """Align profiles by name. They are of one model, but may come from different data."""
    by_name = {at: dict(zip(p.names, p.values.tolist(), strict=True)) for at, p in profiles.items()}
    sizes: dict[str, float] = {}
    for values in by_name.values():
        sizes |= {name: max(abs(value), sizes.get(name, 0)) for name, value in values.items()}
    used = sorted((name for name in sizes if sizes[name] > _DUST), key=lambda name: -sizes[name])
    names, first = used[:_MOST_NAMES], next(iter(profiles.values()))
    if first.keeps_order:
        names = [name for name in sizes if name in names]
    columns = {at: [values.get(name, 0.0) for name in names] for at, values in by_name.items()}
    return Aligned(names, columns, first.plural, first.measure, len(used) - len(names))


def solutions_panel(solutions: Aligned, colours: Sequence[str]) -> Spec:
    bars = [
        {
            "type": "bar",
            "y": values,
            "marker": {"color": colours[position]},
            "hovertext": [plotly_literal(name) for name in solutions.names],
            "hovertemplate": "%{hovertext}: %{y:,.2f}<extra></extra>",
        }
        for position, values in solutions.values.items()
    ]
    part = f" (the {len(solutions.names)} largest values)" if solutions.left_out else ""
    return panel(
        f"The solutions side by side{part}",
        "Each result has the colour of its column in the table.",
        bars,
        xaxis=named_axis(solutions.names, solutions.plural) | {"showgrid": False},
        yaxis=axis(solutions.measure),
        barmode="group",
    )
