"""The whole contract of a chance-constrained problem."""

import inspect
import zlib
from abc import ABCMeta, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.allowance.base import Allowance
from ccp_core.allowance.joint import joined
from ccp_core.allowance.limit import ChanceLimit
from ccp_core.allowance.probabilities import checked_weights, normalised
from ccp_core.arrays import Floats, Indices
from ccp_core.errors import InputError

if TYPE_CHECKING:
    from ccp_core.compile import Form

ALL = slice(None)
"""Every scenario."""


def scenario_window(count: int, available: int, *, dated: bool) -> slice:
    """The latest ``count`` rows of dated data, or the first ones of undated data."""
    if validation.whole_number("The number of scenarios", count, at_least=1) > available:
        raise InputError(
            f"The number of scenarios is {count:,}, but the data have {available:,} rows. "
            f"Choose from 1 to {available:,}."
        )
    return slice(available - count, available) if dated else slice(count)


class _MarksBuilt(ABCMeta):
    """Tells a problem when its constructor has ended, and so when an assignment is a user's."""

    def __call__(cls, *args: Any, **keywords: Any) -> Any:
        problem = super().__call__(*args, **keywords)
        vars(problem)["_is_built"] = True
        return problem

    @property
    def __signature__(cls) -> Any:
        """That of the constructor, which ``__call__`` would hide from help() and editors."""
        signature = inspect.signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


class Problem(metaclass=_MarksBuilt):
    """Optimise an objective over a fixed set, while at most a share ``alpha`` of scenarios fail.

    A model is a subclass that states its problem twice.

    - ``form`` is for the methods. ``solve`` compiles and scales it, and works on that alone.
    - ``objective_value``, ``excess``, ``excess_scale`` and ``constraint_error`` are plain formulas
      on the original data. They check every answer, and no method or backend uses them.

    ``arguments`` gives the constructor's arguments back. Copies, subsets, saved studies and
    assignments to a setting, such as ``problem.max_weight = 0.2``, all build a problem from them.
    The shortest way to a new model is to subclass ``ChanceProblem``, which does all but that.

    Where there are several chance constraints, ``alpha``, ``n_scenarios``, ``probabilities`` and
    ``excess`` are those of the first. The form has the scenarios of all of them, in order.

    Attributes
    ----------
    probabilities : ndarray or None
        They add up to 1. None means that the scenarios are equally likely.
    """

    maximise = False
    probabilities: Floats | None = None
    _probabilities: Floats | None = None
    _limit_name = "Constraint 1"

    def __init__(
        self,
        alpha: float,
        n_scenarios: int,
        shape: tuple[int, ...],
        *,
        probabilities: ArrayLike | None = None,
    ) -> None:
        self.alpha = validation.share("alpha", alpha)
        self.n_scenarios = n_scenarios
        self.shape = shape
        # A subclass that passes none may have an attribute of that name with its own meaning.
        if probabilities is not None:
            weights = checked_weights(probabilities, n_scenarios)
            self.probabilities = self._probabilities = normalised(weights)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "alpha":
            vars(self)[name] = validation.share("alpha", value)
        elif "_is_built" in vars(self) and name in validation.keywords(type(self)):
            vars(self).update(vars(self.replace(**{name: value})))
        else:
            super().__setattr__(name, value)

    @property
    def allowed_violations(self) -> int:
        """How many scenarios may fail: m = floor(alpha * S), or else the most that can."""
        return self.chance_limits()[0].allowance.most_violations

    @property
    def allowance(self) -> Allowance:
        """Which sets of the form's scenarios may fail."""
        return joined([limit.allowance for limit in self.chance_limits()])

    def chance_limits(self) -> tuple[ChanceLimit, ...]:
        """Each of the chance constraints."""
        first = ChanceLimit(
            name=self._limit_name,
            alpha=self.alpha,
            n_scenarios=self.n_scenarios,
            probabilities=self._probabilities,
            excess=self.excess,
            excess_scale=self.excess_scale,
        )
        return first, *self.further_limits()

    def further_limits(self) -> tuple[ChanceLimit, ...]:
        """The chance constraints after the first."""
        return ()

    @property
    def is_dated(self) -> bool:
        """Whether the scenarios are in order of time."""
        return False

    def replace(self, **changes: Any) -> Self:
        """A copy with other constructor arguments, such as ``problem.replace(alpha=0.1)``."""
        return self.subset(ALL, **changes)

    def subset(self, scenarios: slice | Indices, **changes: Any) -> Self:
        """The same problem on some of its scenarios, chosen by position."""
        arguments = self.arguments(scenarios)
        if unusual := [name for name in changes if name not in arguments]:
            validation.known_options(type(self).__name__, unusual, validation.keywords(type(self)))
        return type(self)(**arguments | changes)

    def with_alphas(self, *alphas: float) -> Self:
        """A copy with another alpha for each chance constraint, as far as the model allows that."""
        return self.replace(alpha=alphas[0])

    def limited_to(self, n_scenarios: int) -> Self:
        """The problem on its latest scenarios if they are dated, and else on its first."""
        return self.subset(scenario_window(n_scenarios, self.n_scenarios, dated=self.is_dated))

    @abstractmethod
    def objective_value(self, x: Floats) -> float:
        """f(x)."""

    @abstractmethod
    def excess(self, x: Floats) -> Floats:
        """By how much each piece of each scenario fails; at most 0 is satisfied. Shape (S, I)."""

    @abstractmethod
    def excess_scale(self, x: Floats) -> Floats | float:
        """The size against which each excess is judged. It must broadcast to shape (S, I)."""

    @abstractmethod
    def constraint_error(self, x: Floats) -> float:
        """The largest error in a deterministic constraint, relative to that constraint's scale."""

    @abstractmethod
    def form(self) -> "Form":
        """The problem as the methods need it, such as the ``form()`` of a ``ChanceProblem``."""

    @abstractmethod
    def arguments(self, scenarios: slice | Indices = ALL) -> dict[str, Any]:
        """The constructor's arguments, with the data cut to these scenarios."""

    def advice(self) -> str:
        """What to change when there is no solution."""
        return "Raise alpha or loosen the constraints."

    def split_assumption(self) -> str:
        """What a test on held-out scenarios has to assume of this model, if anything.

        Raises ``InputError`` if a solution says nothing about scenarios that it was not fitted to.
        """
        return ""

    def tightened(self, *shifts: Floats) -> "Problem":
        """The problem with a shift, shape (I,), added to each chance constraint's excess."""
        return _Tightened(self, shifts)

    def as_observed(self) -> Self:
        """The problem on its scenarios as they happened, if it adjusts them. Tests use those."""
        return self

    def as_adjusted(self) -> Self:
        """An equal problem whose subsets keep any adjustment that it made to its scenarios."""
        return self

    def fingerprint(self) -> int:
        """A checksum of the data and settings. A proof holds only for the problem that has it."""
        return self._checksum_of_allowance(self._checksum_of_arguments())

    def _checksum_of_allowance(self, checksum: int = 0) -> int:
        return zlib.crc32(_content(self.allowance.knapsacks()), checksum)

    def _checksum_of_arguments(self) -> int:
        checksum = 0
        for name, value in self.arguments().items():
            if name != "alpha":
                checksum = zlib.crc32(_content(value), checksum)
        return checksum

    def private_copy(self) -> Self:
        """A problem that can be solved without touching anything that this one shares."""
        return self

    def accept(self, x: Floats | None) -> None:
        """Receive the final answer. Only models with variables of their own need it."""


class _Tightened(Problem):
    """Any problem with a margin on its chance constraint."""

    def __init__(
        self, original: Problem, shifts: tuple[Floats, ...], alpha: float | None = None
    ) -> None:
        self.original = (
            original if alpha in (None, original.alpha) else original.replace(alpha=alpha)
        )
        self.shifts, self.maximise = shifts, original.maximise
        super().__init__(self.original.alpha, original.n_scenarios, original.shape)
        self.probabilities = self._probabilities = original._probabilities
        self._limit_name = original._limit_name

    @property
    def is_dated(self) -> bool:
        return self.original.is_dated

    def objective_value(self, x: Floats) -> float:
        return self.original.objective_value(x)

    def excess(self, x: Floats) -> Floats:
        return self.original.excess(x) + self.shifts[0]

    def excess_scale(self, x: Floats) -> Floats:
        return self.original.excess_scale(x) + self.shifts[0]

    def further_limits(self) -> tuple[ChanceLimit, ...]:
        return tuple(map(ChanceLimit.tightened, self.original.further_limits(), self.shifts[1:]))

    def constraint_error(self, x: Floats) -> float:
        return self.original.constraint_error(x)

    def form(self) -> "Form":
        is_current = self.alpha == self.original.alpha  # A form may rest on alpha.
        original = self.original if is_current else self.original.replace(alpha=self.alpha)
        return original.form().tightened(*self.shifts)

    def arguments(self, scenarios: slice | Indices = ALL) -> dict[str, Any]:
        original = self.original if scenarios is ALL else self.original.subset(scenarios)
        return {"original": original, "shifts": self.shifts, "alpha": self.alpha}

    def advice(self) -> str:
        return self.original.advice()

    def split_assumption(self) -> str:
        return self.original.split_assumption()

    def private_copy(self) -> Self:
        return self.replace(original=self.original.private_copy())

    def accept(self, x: Floats | None) -> None:
        self.original.accept(x)


def _content(value: Any) -> Any:
    if isinstance(value, Problem):
        return repr(value.fingerprint()).encode()
    if isinstance(value, tuple):
        return b"".join(map(_content, value))
    array = np.asarray(value) if hasattr(value, "shape") else None
    if array is not None and array.ndim and array.dtype.kind in "biuf":
        return np.ascontiguousarray(array, dtype=float)
    return repr(value).encode()
