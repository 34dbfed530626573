"""Which observations a hold-out, a fold or a backtest's window fits to, and which it tests on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccp_core import validation
from ccp_core.arrays import Indices
from ccp_core.errors import InputError

ALL = slice(None)
"""Every position."""


class Split(NamedTuple):
    """The positions of the observations on each side."""

    training: Indices
    test: Indices


@dataclass(frozen=True)
class Splitter:
    """Splits ``size`` observations: by time if they are ``in_order`` of it, and else at random.

    No fit gets an observation within ``gap`` places of a test, since they share rows.
    """

    size: int
    in_order: bool
    gap: int = 0

    def latest(self, count: int) -> slice:
        """Return the latest ``count`` observations, or the first ones if they are in no order."""
        if validation.whole_number("The number of scenarios", count, at_least=1) > self.size:
            raise InputError(
                f"The number of scenarios is {count:,}, but the data have {self.size:,} rows. "
                f"Choose from 1 to {self.size:,}."
            )
        return slice(self.size - count, self.size) if self.in_order else slice(count)

    def holdout(self, share: float, seed: int) -> Split:
        kept_back = round(validation.share("holdout", share) * self.size)
        if not 0 < kept_back < self.size:
            raise InputError(
                f"A hold-out of {share:g} leaves none of the {self.size:,} scenarios on one side. "
                "Choose another share, or use more scenarios."
            )
        return self._leaving_out(self._dealt(seed)[-kept_back:])

    def folds(self, count: int, seed: int) -> list[Split]:
        if validation.whole_number("folds", count, at_least=2) > self.size:
            raise InputError(
                f"{count:,} folds need as many scenarios, and there are {self.size:,}. Use more "
                "scenarios, or fewer folds."
            )
        return [self._leaving_out(fold) for fold in np.array_split(self._dealt(seed), count)]

    def windows(self, window: int, step: int) -> dict[int, slice]:
        """Walk forward. Map the start of each ``step`` to test on to the ``window`` before it."""
        validation.whole_number("step", step, at_least=1)
        if validation.whole_number("window", window, at_least=2) + self.gap >= self.size:
            raise InputError(
                f"The window is {window:,} rows, which leaves none of the {self.size:,} to "
                "test on. Choose a shorter window."
            )
        starts = self.starts(window, step)
        return {start: slice(start - self.gap - window, start - self.gap) for start in starts}

    def starts(self, window: int, step: int) -> range:
        """Return where each step of a walk forward begins."""
        return range(window + self.gap, self.size, self.whole_step(step))

    def whole_step(self, step: int) -> int:
        """Return the nearest step that is made of observations which share no row."""
        return max(round(step / (self.gap + 1)), 1) * (self.gap + 1)

    def _dealt(self, seed: int) -> Indices:
        if self.in_order:
            return np.arange(self.size)
        return np.random.default_rng(validation.whole_number("seed", seed)).permutation(self.size)

    def _leaving_out(self, test: Indices) -> Split:
        training = np.delete(np.arange(self.size), test)
        if self.gap:
            training = training[(training < test[0] - self.gap) | (training > test[-1] + self.gap)]
        if not len(training):
            raise InputError(
                f"Each scenario is {self.gap + 1:,} rows long, so the history is too short to keep "
                "those that are fitted apart from those that test them. Use a longer history."
            )
        return Split(training, np.sort(test))
