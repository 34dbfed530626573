# TRANSITIONAL: the whole module.
from ccp_core.models.general.parts import ChanceConstraint  # noqa: F401
