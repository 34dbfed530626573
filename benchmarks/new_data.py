"""The promise on new data: against known truths, and what it costs."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import ccp_core as ccp
from benchmarks.report import Figure, print_figures, print_table, timed, verdict
from benchmarks.truths import MARKETS, TRUTHS, YEAR
from ccp_core.analysis.new_data.margins import spread_of
from ccp_core.arrays import Floats
from ccp_core.samples import synthetic_returns

_SETTINGS = [(200, 0.05), (1000, 0.05), (500, 0.01), (2000, 0.01)]
_CONFIDENCE = 0.9
_BISECTIONS = 9
_LARGER_ALPHA = 0.3
_SIMULATED = 5000
_RISK_AVERSION = 0.5
"""At 2, the limit often does not bind on few assets, and then no margin is tested."""
_HISTORIES = [(250, 0.05), (1000, 0.05), (750, 0.01)]


def run(args: Namespace) -> None:
    print_figures(_time())
    samples = 8 if args.short else 40
    print(f"Means of {samples} samples. Rates are true ones, as multiples of α.\n")
    header = ["model", "S", "α", "plain", "cross_validate", "safeguard", "at 90%: within α", ""]
    print_table(header, (_rates(n, *setting, samples) for n in TRUTHS for setting in _SETTINGS))
    header = ["model", "safeguard", "fitted to α = 30%", ""]
    print_table(header, (_costs(name, samples // 2) for name in TRUTHS))
    header = [
        "market",
        "days",
        "α",
        "safeguard",
        "",
        "expected a year",
        "true",
        "with sample means",
    ]
    print_table(header, (_simulated(n, *own, samples // 2) for n in MARKETS for own in _HISTORIES))


def _time() -> Iterator[Figure]:
    markets = [(24, 1000), (50, 500), (100, 2000), (200, 1000)]
    seconds = []
    for seed, (n_assets, n_days) in enumerate(markets):
        returns = synthetic_returns(n_assets, n_days, seed=seed)
        limit = ccp.suggest_limit(returns, max_weight=0.25)
        problem = ccp.Portfolio(returns, 0.05, limit, 2, 0.25, cash_return=0.0)
        runs: list[Callable[[], object]] = [
            partial(ccp.solve, problem),
            partial(ccp.safeguard, problem),
            partial(ccp.safeguard, problem.replace(simulate=_SIMULATED)),
        ]
        seconds.append([timed(run, 2)[0] for run in runs])
    plain, safe, simulated = np.transpose(seconds)
    for what, ratios, most in [
        ("safeguard against a plain solve", safe / plain, 5),
        (f"safeguard on {_SIMULATED:,} simulated against the history", simulated / safe, 2),
    ]:
        measured = f"{np.mean(ratios):.1f}x ({min(ratios):.1f}x to {max(ratios):.1f}x)"
        is_met = bool(np.mean(ratios) <= most)
        yield Figure(f"{what}, on four synthetic markets", measured, f"{most}x", is_met)


def _true_rate(unseen: ccp.Problem, x: Floats | None) -> float:
    return np.nan if x is None else ccp.evaluate(unseen, x).violations / unseen.n_scenarios


def _rates(name: str, size: int, alpha: float, samples: int) -> list[str]:
    """Measure true breach rates with PenDC-L, which overfits like `auto` but is 10x faster."""
    truth, rows = TRUTHS[name], []
    unseen = truth.unseen(alpha)
    for seed in range(samples):
        problem = truth.sample(size, alpha, seed)
        safe = ccp.safeguard(problem, method="pendc-l")
        sure = ccp.safeguard(problem, confidence=_CONFIDENCE, method="pendc-l")
        points = ccp.solve(problem, "pendc-l").x, safe.result.x, sure.result.x
        estimate = np.nan if safe.plain_expected is None else safe.plain_expected.rate
        rows.append([*(_true_rate(unseen, x) for x in points), estimate])
    rates = np.array(rows) / alpha
    rates = rates[np.isfinite(rates).all(axis=1)]
    (plain, safeguarded, _, estimated), within = rates.mean(axis=0), np.mean(rates[:, 2] <= 1)
    is_met = 0.6 <= safeguarded <= 1.1 and within >= 0.85 and abs(estimated / plain - 1) <= 0.2
    return [
        *(name, f"{size:,}", f"{alpha:.0%}", f"{plain:.2f}", f"{estimated / plain - 1:+.0%}"),
        *(f"{safeguarded:.2f}", f"{within:.0%}", verdict(is_met)),
    ]


def _costs(name: str, samples: int) -> list[str]:
    """Measure the cost above that of the least plain margin with the same true rate."""
    truth, extra = TRUTHS[name], []
    unseen = truth.unseen(0.05)
    for seed in range(samples):
        problem = truth.sample(500, 0.05, seed)
        safe = ccp.safeguard(problem, effort="quick").result
        if safe.x is not None and safe.objective is not None:
            rate = _true_rate(unseen, safe.x)
            plain, smooth = (
                _cost_at(rate, problem.replace(alpha=alpha), unseen)
                for alpha in (0.05, _LARGER_ALPHA)
            )
            extra.append([(cost - plain) / abs(plain) for cost in (safe.objective, smooth)])
    own, smoothed = np.nanmean(extra, axis=0)
    return [name, f"{own:+.1%}", f"{smoothed:+.1%}", verdict(own <= 0.02)]


def _cost_at(rate: float, problem: ccp.Problem, unseen: ccp.Problem) -> float:
    """Find the least cost at which the true rate is at most ``rate``, by bisecting the margin."""
    best = ccp.solve(problem, effort="quick")
    assert best.x is not None
    spread, low, high = spread_of(problem.excess(best.x)), 0.0, 4.0
    costs = [best.objective] if _true_rate(unseen, best.x) <= rate else []
    for _ in range(_BISECTIONS):
        margin = (low + high) / 2
        result = ccp.solve(problem.tightened(margin * spread), effort="quick")
        if _true_rate(unseen, result.x) > rate:
            low = margin
        else:
            high = margin
            costs.append(result.objective)
    return min((cost for cost in costs if cost is not None), default=np.nan)


def _simulated(name: str, days: int, alpha: float, samples: int) -> list[str]:
    """Measure the safeguard with shrunk means and a simulation, and what it says it will earn."""
    rows = []
    for seed in range(samples):
        means, draw = MARKETS[name](seed)
        history, limit = draw(np.random.default_rng(seed), days), -0.008 if alpha > 0.02 else -0.013
        plain = ccp.Portfolio(
            history, alpha, limit, _RISK_AVERSION, 0.25, cash_return=0.0, periods_per_year=YEAR
        )
        problem = plain.replace(expected_returns="shrunk", simulate=_SIMULATED)
        x, naive = (ccp.safeguard(own, method="pendc-l").result.x for own in (problem, plain))
        assert x is not None and naive is not None  # Cash meets the limit.
        rate = np.mean(draw(np.random.default_rng(2**31), 40_000) @ x[:-1] < limit) / alpha
        rows.append(
            [rate, problem.mean @ x, means @ x[:-1], plain.mean @ naive, means @ naive[:-1]]
        )
    rate, *returns = np.mean(rows, axis=0)
    expected, true, *of_sample = (f"{YEAR * daily:.1%}" for daily in returns)
    return [
        *(name, f"{days:,}", f"{alpha:.0%}", f"{rate:.2f}", verdict(0.6 <= rate <= 1.15)),
        *(expected, true, ", true ".join(of_sample)),
    ]
