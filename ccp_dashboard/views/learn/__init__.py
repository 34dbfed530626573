"""The Learn page: a problem small enough to draw, and short demonstrations on it."""
