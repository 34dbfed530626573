"""Meeting a cap on CVaR by cutting planes (Künzi-Bay and Mayer 2006).

Written out, the cap needs a variable for each scenario. Its tangents are ordinary rows, few of them
are ever needed, and any set of them is a relaxation, so every bound stays valid.
"""

from dataclasses import replace

import numpy as np

from ccp_core.arrays import Floats
from ccp_core.forms.bounds import margin_of
from ccp_core.forms.matrix_form import MatrixForm

MOST_CUTS = 200
_MISSING = 3e-9


def with_cut(form: MatrixForm, n_own_rows: int, v: Floats) -> MatrixForm | None:
    """Return the form with the cap's tangent at v appended, or None if v needs no cut."""
    assert form.tail_cap is not None
    row, limit = form.tail_cap.tangent(v)
    values = (form.rows @ v - form.row_upper)[n_own_rows:]
    # A solver may violate existing cuts within its tolerance, and another cut would not help.
    if row @ v - limit + margin_of(form) <= values.max(initial=0) + _MISSING:
        return None
    kept = np.arange(len(form.row_upper))
    if len(values) >= MOST_CUTS:
        tightest = n_own_rows + np.sort(np.argsort(-values)[: MOST_CUTS * 3 // 4])
        kept = np.append(kept[:n_own_rows], tightest)
    return replace(
        form,
        rows=np.vstack([form.rows[kept], row]),
        row_lower=np.append(form.row_lower[kept], -np.inf),
        row_upper=np.append(form.row_upper[kept], limit - margin_of(form)),
        row_names=(*form.row_names[: len(kept)], form.tail_cap.name),
    )
