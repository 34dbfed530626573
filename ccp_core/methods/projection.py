"""The projection onto C = {z : 0 <= z <= 1, Σz >= S - m}."""

import numpy as np

from ccp_core.arrays import Floats


def project(values: Floats, allowed: int) -> Floats:
    """The nearest point of C: clip(values + τ, 0, 1) with the least τ >= 0 that gives the sum."""
    needed = len(values) - allowed
    clipped = np.clip(values, 0, 1)
    if clipped.sum() >= needed:
        return clipped
    # At the answer the (m+1)-th smallest entry lies in (0, 1]. Measuring from it keeps the
    # digits that matter when a large σ/ρ has made the entries huge.
    shifted = np.clip(values - np.partition(values, allowed)[allowed], -1, 1)
    kinks = np.concatenate([-shifted, 1 - shifted])
    order = np.argsort(kinks, kind="stable")
    kinks, slopes = kinks[order], np.cumsum(np.where(order < len(values), 1.0, -1.0))
    sums = np.concatenate([[0.0], np.cumsum(slopes[:-1] * np.diff(kinks))])
    return np.clip(shifted + np.interp(needed, sums, kinks), 0, 1)
