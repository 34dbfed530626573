"""Background work in a bounded pool of warm worker processes."""
