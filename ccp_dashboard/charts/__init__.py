"""Plotly charts that stay mounted in the browser and are updated in place."""
