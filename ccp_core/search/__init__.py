"""All that is combinatorial: which scenarios to drop, and which positions to hold."""
