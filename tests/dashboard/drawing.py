"""Checks on figures."""

import json

import plotly.graph_objects as go


def assert_drawable(panels):
    """Figures are plain dicts, so nothing else checks them against Plotly's schema."""
    json.dumps(panels, allow_nan=False)
    for panel in panels:
        go.Figure(panel["data"], panel["layout"])
