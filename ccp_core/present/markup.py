"""HTML and SVG, from the templates beside this file. They escape every value."""

from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jinja2 import Environment


def macros(template: str) -> Any:
    """Return the template's macros as functions, as in ``macros("table.html").table(table)``."""
    return _environment().get_template(template).module


@cache
def _environment() -> "Environment":
    # Jinja2 is slow to import, and most programs never write HTML.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("ccp_core.present"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals["zip"] = zip
    return environment
