"""What the pages say about the methods, beyond their names and colours."""

from ccp_core.reporting.charts.styles import METHOD_STYLES

WALKED_METHODS = ("pendc-l", "pendc-p", "dca")
"""The methods that the Learn page steps through."""
METHODS_HELP = "\n".join(
    f"- **{style.label}**: {style.summary}" for style in METHOD_STYLES.values()
)
