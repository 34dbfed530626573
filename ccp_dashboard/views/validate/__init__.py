"""The Validate page: whether a solution holds on scenarios that it has not seen."""
