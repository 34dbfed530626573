"""New scenarios like the observed ones, without the coincidences that an optimiser would exploit.

Each observation is split into what the columns have in common, and a residual for each column. A
scenario takes the common part of one observation, and each residual from an observation of its own.

Studies hold the history, and simulate again when they open. So these formulas are part of their
format, and the random numbers come from ``RandomState``, whose stream NumPy never changes.
"""

import numpy as np

from ccp_core.arrays import Floats, Indices

_FOLDS = 5
_FEWEST_OBSERVATIONS = 2 * _FOLDS
"""With fewer, the folds have no correlations to compare."""
_COMMON = 2.0
"""A principal component is common if it has the variance of this many columns."""
_SMOOTHING = 0.1
"""Each scenario's size varies by this share, so that no loss is the largest possible one."""
_VARIATION_OF_NORMAL = np.pi / 2 - 1
"""The variance of a normal variable's absolute value, over the square of its mean."""
_NOTHING = 1e-10
"""A standardised variance below this is rounding."""
_NOISE = 1e-6
"""A standardised residual below this is rounding, and must not be scaled up."""


def simulated(observed: Floats, probabilities: Floats | None, count: int) -> Floats:
    """Return ``count`` equally likely scenarios, with the observed means and variances."""
    shares = np.full(len(observed), 1 / len(observed)) if probabilities is None else probabilities
    observed, shares = observed[shares > 0], shares[shares > 0]
    moves = np.ptp(observed, axis=0) > 0
    means = np.where(moves, shares @ observed, observed[0])
    if not moves.any():
        return np.tile(means, (count, 1))
    deviations = (observed - means)[:, moves]
    volatilities = np.sqrt(shares @ deviations**2)
    scenarios = _drawn(deviations / volatilities, shares, count)
    scenarios -= scenarios.mean(axis=0)
    drawn_volatilities = np.sqrt(np.einsum("sn,sn->n", scenarios, scenarios) / count)
    scenarios *= volatilities / np.maximum(drawn_volatilities, _NOTHING)
    if not moves.all():
        moving, scenarios = scenarios, np.zeros((count, len(moves)))
        scenarios[:, moves] = moving
    scenarios += means
    return scenarios


def _drawn(standardised: Floats, shares: Floats, count: int) -> Floats:
    """Draw scenarios from columns that have a mean of 0 and a variance of 1."""
    random = np.random.RandomState(0)
    variances, directions = _components(standardised * np.sqrt(shares)[:, None])
    n_common = max(np.count_nonzero(variances >= _COMMON), 1)
    common = directions[:, :n_common]
    explained = standardised @ common @ common.T
    residuals = standardised - explained

    days = random.permutation(_evenly(shares, count))
    scenarios = explained[days]
    residual_variance = float((shares @ residuals**2).sum())
    if min(residual_variance, variances[n_common:].sum()) > _NOTHING:
        own = _own_residuals(
            residuals, days, variances[n_common:], directions[:, n_common:], random
        )
        own *= np.sqrt(residual_variance * count / max(float(np.vdot(own, own)), _NOTHING))
        scenarios += own
    scenarios *= np.exp(_SMOOTHING * random.standard_normal((count, 1)))
    return scenarios


def _evenly(shares: Floats, count: int) -> Indices:
    """Choose each observation as often as its share asks, to within one (systematic sampling)."""
    # An irrational offset never lies on the edge between two, where rounding would decide.
    places = (np.arange(count) + np.sqrt(0.5)) / count
    return np.searchsorted(shares.cumsum(), places).clip(max=len(shares) - 1)


def _own_residuals(
    residuals: Floats,
    days: Indices,
    variances: Floats,
    directions: Floats,
    random: np.random.RandomState,
) -> Floats:
    """Draw each column's residual from its own day, and scale them all to the scenario's day.

    They are then mixed to have these ``variances`` in these ``directions``, up to a common factor.
    That restores the correlations that are real, as between two shares of one company.
    """
    roughness = _roughness(residuals, variances.sum() ** 2 / (variances @ variances))
    calmed = residuals / roughness[:, None]
    shares = np.bincount(days, minlength=len(calmed)) / len(days)
    calmed -= shares @ calmed
    calmed /= np.sqrt(shares @ calmed**2) + _NOISE
    # The days are in random order, so each column only has to start at another place in it.
    starts = np.resize(random.permutation(len(days)), calmed.shape[1])
    shuffled = [own.take(np.roll(days, start)) for own, start in zip(calmed.T, starts, strict=True)]
    drawn = np.transpose(shuffled) @ ((directions * np.sqrt(variances)) @ directions.T)
    drawn *= roughness[days, None]
    return drawn


def _roughness(residuals: Floats, n_independent: float) -> Floats:
    """Return how rough each day is for all columns at once, with an average of 1.

    A mean square would follow one column's jump, so this is a mean absolute value. With few columns
    it varies by chance, and that part is taken out.
    """
    sizes = np.abs(residuals).mean(axis=1)
    sizes /= sizes.mean()
    chance = _VARIATION_OF_NORMAL / n_independent
    return 1 + (sizes - 1) * np.sqrt(1 - chance / max(sizes.var(), chance))


def _components(weighted: Floats) -> tuple[Floats, Floats]:
    """Return the principal components' variances on unseen rows, largest first, and directions.

    In the sample, the small variances are too small: those directions are the ones in which the
    columns happened to cancel. So each is measured on a fold that its direction was not fitted to.
    """
    from scipy.optimize import isotonic_regression

    correlation = weighted.T @ weighted
    in_sample, directions = np.linalg.eigh(correlation)
    if len(weighted) < _FEWEST_OBSERVATIONS:
        return in_sample[::-1].clip(min=0), directions[:, ::-1]
    unseen = np.zeros(len(in_sample))
    for fold in np.array_split(weighted, _FOLDS):
        fitted, own_directions = np.linalg.eigh(correlation - fold.T @ fold)
        unseen += _evened(((fold @ own_directions) ** 2).sum(axis=0), fitted)
    variances = _evened(isotonic_regression(unseen).x, in_sample).clip(min=0)
    return variances[::-1], directions[:, ::-1]


def _evened(variances: Floats, fitted: Floats) -> Floats:
    """Share out the variance of the directions that the fit saw none of, which are arbitrary."""
    is_arbitrary = fitted < _NOTHING
    if not is_arbitrary.any():
        return variances
    return np.where(is_arbitrary, variances[is_arbitrary].mean(), variances)
