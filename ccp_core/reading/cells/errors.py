"""The signal that one cell cannot be read."""

import numpy as np

from ccp_core.arrays import Mask


class BadCell(Exception):
    """The error of a parser, which knows only the cell's position among the cells it was given.

    The layout layer turns it into an input error with row, column and value.
    """

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(position, problem)
        self.position = position
        self.problem = problem


def refuse_first(bad: Mask, problem: str) -> None:
    """Raise for the first bad cell, if there is one."""
    if bad.any():
        raise BadCell(int(np.argmax(bad)), problem)
