"""From a history to scenarios, once for every model."""
