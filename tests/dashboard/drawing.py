"""Checks on figures."""

import json

import plotly.graph_objects as go


def assert_drawable(panels):
    """Check figures against Plotly's schema. They are plain dicts, so nothing else does."""
    json.dumps(panels, allow_nan=False)
    for panel in panels:
        go.Figure(panel["data"], panel["layout"])
