"""Whether a solution holds on scenarios that it has not seen."""
