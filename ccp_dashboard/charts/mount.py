"""A component that draws a row of charts.

`st.plotly_chart` remounts whenever its data change, which blanks it for a frame. This component
keeps its charts and calls `Plotly.react`.
"""

from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import streamlit as st
from streamlit.components.v1 import declare_component

from ccp_core.present.charts.figure import Spec
from ccp_dashboard.scripts import Script
from ccp_dashboard.tab import action

PANELS = Script(
    "ccp_panels",
    "charts/frontend/replay.js",
    "charts/frontend/panels.js",
    css="charts/frontend/panels.css",
)
_PLOTLY_VERSION = version("plotly")


def show_panels(
    panels: list[Spec],
    *,
    key: str,
    height: float | str,
    replay: Spec | None = None,
    live: bool = False,
    on_pick: Callable[[float], None] | None = None,
) -> None:
    """Draw `panels` side by side, or stacked on a narrow screen. `height` is in rem, or is CSS.

    `replay` adds a slow-motion player. It holds "steps" (the x value of each frame; none disables
    the player), "captions" (one a frame), "legend" (label and colour pairs), and "run", a value
    whose change ends any replay. With "lesson", the milliseconds a frame, it plays a lesson's
    sentences. `live` says that the panels will soon be replaced. A panel may have a "height" of
    its own, and "frames": for each step, the traces to draw over it.

    `on_pick` gets the "customdata" of a point that is clicked.
    """

    def picked() -> None:
        if on_pick and (value := st.session_state[key].get("picked")) is not None:
            action(on_pick, value)()

    data = {"plotly": _plotly_url(), "panels": panels, "height": height, "replay": replay}
    PANELS.run(key, data | {"live": live, "pickable": bool(on_pick)}, on_picked_change=picked)


def _plotly_url() -> str:
    """Serve plotly.js from the installed package, so that the dashboard works offline.

    Declaring a component is Streamlit's only way to serve a folder outside the app's own.
    """
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    folder = declare_component("plotly", path=Path(package.origin).parent / "package_data")
    return f"component/{folder.name}/plotly.min.js?v={_PLOTLY_VERSION}"
