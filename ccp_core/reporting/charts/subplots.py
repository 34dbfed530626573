"""Join the dashboard's panels into one Plotly figure."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ccp_core.models.charts.figure import Spec
from ccp_core.models.charts.labels import plotly_literal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROW_HEIGHT = 340
_ABOVE_KEY = 22
"""A title stands this many pixels above its chart, which leaves space for the chart's key."""


def figure_of(panels: Sequence[Spec]) -> "Figure":
    """Lay the panels out in a row, or in two columns if there are more than three."""
    # Plotly is slow to import, and most programs never draw.
    from plotly.subplots import make_subplots

    columns = len(panels) if len(panels) <= 3 else 2
    rows = math.ceil(len(panels) / columns)
    figure = make_subplots(rows, columns, horizontal_spacing=0.09, vertical_spacing=0.42 / rows)
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        _add_panel(figure, panel, {"row": row + 1, "col": column + 1})
    return figure.update_layout(
        template="plotly_white",
        showlegend=False,
        barmode="stack",
        height=_ROW_HEIGHT * rows,
        margin={"l": 70, "r": 20, "t": 60, "b": 50},
    )


def _add_panel(figure: "Figure", panel: Spec, place: dict[str, int]) -> None:
    layout, subplot = panel["layout"], figure.get_subplot(**place)
    references = {"xref": subplot.yaxis.anchor, "yref": subplot.xaxis.anchor}

    def placed(item: Spec) -> Spec:
        """Refer the item to this subplot's axes. A panel's "paper" becomes their domain."""
        return item | {
            name: f"{axis} domain" if item.get(name) == "paper" else axis
            for name, axis in references.items()
        }

    for trace in panel["data"]:
        figure.add_trace({"type": "scatter"} | trace, **place)
    subplot.xaxis.update({"zeroline": False} | layout.get("xaxis", {}))
    subplot.yaxis.update({"zeroline": False} | layout.get("yaxis", {}))
    for shape in layout.get("shapes", ()):
        figure.add_shape(placed(shape))
    for note in [_title(panel), *layout.get("annotations", ())]:
        figure.add_annotation(placed(note))


def _title(panel: Spec) -> Spec:
    return {
        "text": f"<b>{plotly_literal(panel['title'])}</b>",
        "hovertext": panel["hint"],
        **{"xref": "paper", "x": 0, "xanchor": "left"},
        **{"yref": "paper", "y": 1, "yanchor": "bottom", "yshift": _ABOVE_KEY},
        "showarrow": False,
        "font": {"size": 14},
    }
