"""What every backend works with: the program that it is asked to solve, and its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, Flag, auto
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ccp_core.arrays import Floats, Indices, Matrix, stack_rows, to_dense, widen
from ccp_core.clock import Clock


class Need(Flag):
    """What a program asks of a solver library, beyond linear rows and a linear objective."""

    NOTHING = 0
    QUADRATIC_OBJECTIVE = auto()
    QUADRATIC_CONSTRAINTS = auto()
    INTEGER_VARIABLES = auto()


@dataclass(frozen=True)
class SoftRows:
    """The program's last rows may exceed their upper limits; the rows of a group share a slack.

    A unit of slack costs its group's weight: in the objective, or else in its budget row.
    """

    groups: Indices
    weights: Floats
    budget_rows: Indices | None = None
    """The budget row of each soft row."""


@dataclass(frozen=True)
class QuadraticCap:
    """The constraint ½ v'Pv + q'v <= limit, on the leading variables."""

    hessian: Floats
    cost: Floats
    limit: float


@dataclass(frozen=True, kw_only=True)
class Program:
    """Minimise ½ v'Pv + q'v over bounds and rows. P covers the leading variables only."""

    hessian: Matrix | None
    cost: Floats
    lower: Floats
    upper: Floats
    rows: Matrix
    row_lower: Floats
    row_upper: Floats
    soft: SoftRows | None = None
    squares: Indices | None = None
    """Pairs (i, j) with v[i]² <= v[j]."""
    cap: QuadraticCap | None = None
    cones: tuple[Indices, ...] = ()
    """Second-order cones, each as variables (t, s…) with |s| <= t. Only MIPs have them."""
    integers: Indices | None = None
    start: Floats | None = None
    """A feasible point for a mixed-integer program."""
    node_limit: int | None = None
    """Ends HiGHS's search early, after the same work on every machine."""
    enough: float = 0.0
    """HiGHS's search also ends once it is within this much of its bound."""
    offset: float = 0.0
    row_keys: Indices | None = None
    """Keys that identify rows from one program to the next, for a warm start."""
    column_keys: Indices | None = None

    @property
    def needs(self) -> Need:
        needs = Need.NOTHING
        if self.hessian is not None:
            needs |= Need.QUADRATIC_OBJECTIVE
        if self.squares is not None or self.cap is not None or self.cones:
            needs |= Need.QUADRATIC_CONSTRAINTS
        if self.integers is not None:
            needs |= Need.INTEGER_VARIABLES
        return needs

    def value(self, v: Floats) -> float:
        """Return the objective at v, including the cost of the soft rows' slack."""
        value = float(self.cost @ v) + self.offset
        if self.hessian is not None:
            leading = v[: self.hessian.shape[0]]
            value += float(leading @ (self.hessian @ leading)) / 2
        if self.soft is not None and self.soft.budget_rows is None:
            over = (self.rows @ v - self.row_upper)[-len(self.soft.groups) :]
            charges = np.zeros(self.soft.groups.max() + 1)
            np.maximum.at(charges, self.soft.groups, self.soft.weights * over)
            value += float(charges.sum())
        return value

    def with_columns(
        self, lower: Floats, upper: Floats, start: Floats, *, are_integer: bool = False
    ) -> "Program":
        """Return the program with further variables, which cost nothing and are in no row yet."""
        n_columns, integers = len(self.cost) + len(lower), self.integers
        if are_integer:
            new = np.arange(len(self.cost), n_columns)
            integers = new if integers is None else np.append(integers, new)
        return replace(
            self,
            cost=np.append(self.cost, np.zeros(len(lower))),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            rows=widen(self.rows, n_columns),
            integers=integers,
            start=None if self.start is None else np.append(self.start, start),
        )

    def with_rows(self, rows: Matrix, limits: Floats) -> "Program":
        """Return the program with the further rows a'v <= limits."""
        return replace(
            self,
            rows=stack_rows([self.rows, rows]),
            row_lower=np.append(self.row_lower, np.full(len(limits), -np.inf)),
            row_upper=np.append(self.row_upper, limits),
        )

    def with_slacks(self) -> "Program":
        """Return the same program in sparse form, with a variable appended for each slack."""
        from scipy import sparse

        if self.soft is None:
            return replace(self, rows=sparse.csr_array(self.rows))
        groups, first, column = np.unique(self.soft.groups, return_index=True, return_inverse=True)
        n_rows, n_slacks = self.rows.shape[0], len(groups)
        weights = self.soft.weights[first]
        row, value = np.arange(n_rows - len(column), n_rows), np.full(len(column), -1.0)
        if self.soft.budget_rows is not None:
            row = np.append(row, self.soft.budget_rows[first])
            column, value = np.append(column, np.arange(n_slacks)), np.append(value, weights)
            weights = np.zeros(n_slacks)
        slacks = sparse.csr_array((value, (row, column)), shape=(n_rows, n_slacks))
        keys = self.column_keys
        return replace(
            self,
            cost=np.append(self.cost, weights),
            lower=np.append(self.lower, np.zeros(n_slacks)),
            upper=np.append(self.upper, np.full(n_slacks, np.inf)),
            rows=sparse.hstack([sparse.csr_array(self.rows), slacks], format="csr"),
            soft=None,
            column_keys=None if keys is None else np.append(keys, -1 - groups),
        )


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    FAILED = auto()
    """Anything else, an interruption included."""


@dataclass(frozen=True)
class Solution:
    """A backend's answer. Duals are signed so that gradient + rows'·duals is the reduced cost."""

    outcome: Outcome
    v: Floats | None = None
    duals: Floats | None = None
    cap_dual: float = 0.0
    bound: float = -np.inf


Progress = Callable[[Floats | None, float], None]
"""Receives a mixed-integer search's new incumbent, if there is one, and its bound."""


class Backend(Protocol):
    """One solver library. An instance serves one run, and may keep state for warm starts."""

    def solve(self, program: Program, clock: Clock, progress: Progress | None) -> Solution: ...


class LicenceError(Exception):
    """A commercial solver refused the program."""


class RefusedProgram(Exception):
    """A solver library reported an error of its own, by a code or an exception."""


class Keyed:
    """What a backend remembers about rows or columns from one program to the next, by key."""

    def __init__(self, keys: Indices, values: NDArray[Any]) -> None:
        order = keys.argsort()
        self._keys, self._values = keys[order], values[order]

    def of(self, keys: Indices, default: int) -> NDArray[Any]:
        if not len(self._keys):
            return np.full(len(keys), default)
        place = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[place] == keys, self._values[place], default)


def square_root(hessian: Matrix) -> Floats:
    """Return a matrix F with F'F = hessian, and as many rows as the Hessian's rank."""
    values, vectors = np.linalg.eigh(to_dense(hessian))
    keep = values > 1e-13 * max(values[-1], 0.0)
    return np.sqrt(values[keep])[:, None] * vectors[:, keep].T
