"""How often calibration's statement is true, by simulation from a known distribution."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from scipy.stats import norm

import ccp_core as ccp
from benchmarks.report import Figure, print_figures
from ccp_core.arrays import Floats

_ASSETS = 20
_SCENARIOS = 1000
_ALPHA = 0.05
_LIMIT = -0.014
_CONFIDENCE = 0.9


def run(args: Namespace) -> None:
    print_figures(_figures(30 if args.short else 200))


def _figures(repeats: int) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    beta = np.linspace(0.2, 1.6, _ASSETS)
    mean, covariance = 0.0015 * beta, 1e-4 * (np.outer(beta, beta) + np.eye(_ASSETS))

    def true_probability(x: Floats | None) -> float:
        return np.nan if x is None else norm.cdf(_LIMIT, mean @ x, np.sqrt(x @ covariance @ x))

    plain, calibrated = [], []
    for _ in range(repeats):
        problem = ccp.Portfolio(
            rng.multivariate_normal(mean, covariance, _SCENARIOS), _ALPHA, _LIMIT
        )
        found = ccp.calibrate(problem, confidence=_CONFIDENCE, effort="quick")
        plain.append(true_probability(ccp.solve(problem, effort="quick").x))
        calibrated.append(true_probability(found.result.x if found.result else None))
    wrong = [float(np.mean(np.array(values) > _ALPHA)) for values in (plain, calibrated)]
    what = f"{repeats} samples of {_SCENARIOS:,} normal days, α = {_ALPHA:.0%}"
    yield Figure(
        f"{what}: plain solve, true probability above α",
        f"{wrong[0]:.0%} of samples; mean {np.nanmean(plain):.1%}",
    )
    yield Figure(
        f"calibrated at {_CONFIDENCE:.0%} confidence: certified, yet above α",
        f"{wrong[1]:.1%} of samples; mean {np.nanmean(calibrated):.1%}",
        f"at most {1 - _CONFIDENCE:.0%}",
        wrong[1] <= 1 - _CONFIDENCE,
    )
    yield Figure("certified", f"{np.isfinite(calibrated).mean():.0%} of samples")
