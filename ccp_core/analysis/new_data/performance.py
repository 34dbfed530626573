# TRANSITIONAL: the whole module.
from ccp_core.analysis.portfolio.performance import (  # noqa: F401
    Performance,
    is_mostly_fallback,
    performance,
)
