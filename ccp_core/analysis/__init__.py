"""Questions that are asked of a result, or that take many solves to answer."""
