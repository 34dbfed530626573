"""The settings of the documentation site, which `make docs` builds."""

import inspect
from typing import Any

import ccp_core

project = "ccp-core"
release = ccp_core.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give each type in plainer words.
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

_INTERNAL_PROPERTIES = ("allowance",)


def _skip_internal(app: Any, kind: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """A method is public if its own docstring has the sections that the reference asks for."""
    if skip or name.startswith("_") or name in _INTERNAL_PROPERTIES:
        return True
    if inspect.isfunction(member):
        return "-------" not in (member.__doc__ or "")
    return isinstance(member, property) and not member.__doc__


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _skip_internal)
