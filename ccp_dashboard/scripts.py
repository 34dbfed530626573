"""Scripts that run in the browser, with data that Streamlit may hand over in the wrong order."""

from pathlib import Path
from typing import Any

import streamlit as st

from ccp_dashboard.tab import this_tab

_PACKAGE = Path(__file__).parent


class Script:
    """A component made of these files, which must define `update`. in_order.js calls it."""

    def __init__(self, name: str, *files: str, css: str | None = None) -> None:
        self.source = "\n".join(map(_read, ("in_order.js", *files)))
        # Plotly puts its own styles in the document's head, out of a shadow root's reach.
        self._mount = st.components.v2.component(
            name, js=self.source, css=css and _read(css), isolate_styles=css is None
        )

    def run(self, key: str, data: dict[str, Any], *, series: str = "", **callbacks: Any) -> None:
        """Hand over `data`. They outdate all earlier ones of their `series`, or else their key."""
        tab, series = this_tab(), series or key
        # The same data keep their number, or the browser would take them for news.
        number = tab.remember(f"script-{series}", data, tab.next_serial)
        place = {"series": series, "tab": tab.id, "number": number}
        self._mount(key=key, data=data | {"place": place}, **callbacks)


def _read(name: str) -> str:
    return (_PACKAGE / name).read_text(encoding="utf-8")
