# TRANSITIONAL: the whole module.
from ccp_core.labelling import has_names  # noqa: F401
from ccp_core.scenarios.chronology import as_stored, latest  # noqa: F401
