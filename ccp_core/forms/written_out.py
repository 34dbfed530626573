"""Rules on holdings and a cap on CVaR, with variables of their own, for a general MIP solver."""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats, Matrix, widen
from ccp_core.backends.program import Program
from ccp_core.forms.holdings import DUST, HoldingRules
from ccp_core.forms.matrix_form import MatrixForm
from ccp_core.forms.tail_cap import TailCap


def with_rules_written_out(program: Program, form: MatrixForm) -> Program:
    """Add the form's rules and cap to a program whose first variables are the form's."""
    n = len(form.cost)
    start = np.zeros(n) if program.start is None else program.start[:n]
    if form.holdings is not None:
        program = _with_holdings(program, form.holdings, start)
    if form.tail_cap is not None:
        program = _with_tail_cap(program, form.tail_cap, start)
    return program


def _with_holdings(program: Program, rules: HoldingRules, start: Floats) -> Program:
    """Add the rules' rows, each with a binary that drops it."""
    from scipy import sparse

    (rows, limits, knapsacks), n = rules.as_rows(), len(start)
    largest = rows.maximum(0) @ program.upper[:n] + rows.minimum(0) @ program.lower[:n]
    switches = sparse.diags_array(-np.maximum(largest - limits, 0))
    wider = _with_block(
        program,
        sparse.block_array(
            [
                [widen(rows, len(program.cost)), switches],
                [None, sparse.csr_array(knapsacks.matrix())],
            ]
        ),
        np.append(limits, knapsacks.capacities),
        (np.zeros(len(limits)), np.ones(len(limits))),
        1.0 * (rows @ start - limits > DUST),
    )
    binaries = np.arange(len(program.cost), len(wider.cost))
    assert program.integers is not None
    return replace(wider, integers=np.append(program.integers, binaries))


def _with_tail_cap(program: Program, cap: TailCap, start: Floats) -> Program:
    """Add η + Σ share·u <= 0 with u >= a'v - b - η and u >= 0 (Rockafellar and Uryasev 2000)."""
    from scipy import sparse

    size, values = len(cap.limits), cap.rows @ start - cap.limits
    threshold = values[cap.tail(start)[0][-1]]
    rows = widen(sparse.csr_array(cap.rows), len(program.cost))
    return _with_block(
        program,
        sparse.block_array(
            [
                [rows, -np.ones((size, 1)), -sparse.eye_array(size)],
                [None, np.ones((1, 1)), cap.shares[None]],
            ]
        ),
        np.append(cap.limits, 0.0),
        (np.append(-np.inf, np.zeros(size)), np.full(size + 1, np.inf)),
        np.append(threshold, np.maximum(values - threshold, 0)),
    )


def _with_block(
    program: Program, rows: Matrix, limits: Floats, bounds: tuple[Floats, Floats], start: Floats
) -> Program:
    """Append variables with no cost, and rows a'v <= b."""
    from scipy import sparse

    return replace(
        program,
        cost=np.append(program.cost, np.zeros(len(start))),
        lower=np.append(program.lower, bounds[0]),
        upper=np.append(program.upper, bounds[1]),
        rows=sparse.vstack([widen(program.rows, rows.shape[1]), rows], format="csr"),
        row_lower=np.append(program.row_lower, np.full(len(limits), -np.inf)),
        row_upper=np.append(program.row_upper, limits),
        start=None if program.start is None else np.append(program.start, start),
    )
