"""One of several chance constraints, as a user writes it."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import cvxpy as cp
from numpy.typing import ArrayLike

from ccp_core import validation
from ccp_core.allowance import checked_weights
from ccp_core.arrays import Indices
from ccp_core.errors import InputError
from ccp_core.models.general.arguments import checked_excess


@dataclass(frozen=True, eq=False)
class ChanceConstraint:
    """One of several chance constraints in a ``ChanceProblem``.

    Parameters
    ----------
    excess : CVXPY inequality or convex expression, shape (S,) or (S, I)
        An inequality with a row for each scenario, such as ``a @ x <= b``, or its excess ``a @ x -
        b``. A scenario is in breach unless its whole row holds.
    alpha : float, optional
        The share of these scenarios that may be in breach. By default it is the problem's.
    probabilities : array, shape (S,), optional
        How likely each of these scenarios is. By default the problem's probabilities apply.
    name : str
        What results call this constraint. By default it is numbered from 1.

    Examples
    --------
    >>> import cvxpy as cp
    >>> import numpy as np
    >>> import ccp_core as ccp
    >>> release, inflow = cp.Variable(bounds=[0, 100]), np.linspace(51, 150, 100)
    >>> floor = ccp.ChanceConstraint(inflow - release >= 30, 0.1, name="Floor")
    >>> ceiling = ccp.ChanceConstraint(inflow - release <= 120, 0.02, name="Ceiling")
    >>> result = ccp.solve(ccp.ChanceProblem(cp.Maximize(release), [], [floor, ceiling]))
    >>> [(own.name, own.violations) for own in result.constraints]
    [('Floor', 10), ('Ceiling', 0)]
    """

    excess: Any
    alpha: float | None = None
    _: KW_ONLY
    probabilities: ArrayLike | None = None
    name: str = ""

    def __post_init__(self) -> None:
        excess = checked_excess(self.excess)
        object.__setattr__(self, "excess", excess)
        object.__setattr__(
            self, "probabilities", checked_weights(self.probabilities, excess.shape[0])
        )
        if self.alpha is not None:
            object.__setattr__(self, "alpha", validation.share("alpha", self.alpha))

    def subset(self, scenarios: slice | Indices) -> "ChanceConstraint":
        """Return the same constraint on some of its scenarios, chosen by position."""
        weights: Any = self.probabilities
        weights = None if weights is None else weights[scenarios]
        return replace(self, excess=self.excess[scenarios], probabilities=weights)


def listed_constraints(given: Any) -> list[ChanceConstraint] | None:
    """Return the chance constraints as a list, or None if ``given`` is a plain excess."""
    parts = list(given) if isinstance(given, list | tuple) else [given]
    if all(isinstance(part, ChanceConstraint) for part in parts) and parts:
        return parts
    if any(isinstance(part, ChanceConstraint | cp.Constraint) for part in parts) and len(parts) > 1:
        raise InputError(
            "Wrap each chance constraint in the list as ccp.ChanceConstraint(inequality, alpha). "
            "For inequalities that must hold together, pass cp.hstack of their excesses."
        )
    return None


def completed(
    constraints: list[ChanceConstraint], alpha: float, probabilities: ArrayLike | None
) -> list[ChanceConstraint]:
    """Fill in each constraint's missing alpha and probabilities from the problem, and name it."""
    if probabilities is not None and all(own.probabilities is not None for own in constraints):
        raise InputError(
            "Each chance constraint has probabilities of its own, so the problem's would have no "
            "effect. Leave them out."
        )
    return [
        replace(
            own,
            alpha=alpha if own.alpha is None else own.alpha,
            probabilities=probabilities if own.probabilities is None else own.probabilities,
            name=own.name or f"Constraint {number}",
        )
        for number, own in enumerate(constraints, start=1)
    ]
