"""What a model's package gives the pages."""

from collections.abc import Callable
from typing import Any, NamedTuple

import ccp_core as ccp
from ccp_dashboard.answers.case import Case


class ModelView(NamedTuple):
    ask: Callable[[], Case | None]
    """Draws the model's controls and returns its case, or None if the data cannot be used."""
    case: type[Case]
    restore: Callable[[ccp.StudyEntry, Any], None]
    """Puts a saved result's data and settings in the tab, given its problem with the hold-out."""
