"""All that is combinatorial: which scenarios to drop, and which positions to hold.

A search takes a ``Run``, asks its convex solver for subproblems, and records what it finds.
"""
