"""The promise on new data: against known truths, on real markets, and what it costs."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import numpy as np

import ccp_core as ccp
from benchmarks import instances
from benchmarks.report import Figure, print_figures, print_table, timed
from benchmarks.truths import TRUTHS
from ccp_core.analysis.new_data.margins import spread_of
from ccp_core.analysis.portfolio.performance import Performance
from ccp_core.arrays import Floats
from ccp_core.samples import stock_returns, synthetic_returns

_SETTINGS = [(200, 0.05), (1000, 0.05), (500, 0.01), (2000, 0.01)]
_CONFIDENCE = 0.9
_BISECTIONS = 9
_LARGER_ALPHA = 0.3
_WINDOW, _STEP, _DAYS = 500, 21, 2520
_LIMITS = {0.05: -0.012, 0.01: -0.02}


def run(args: Namespace) -> None:
    print_figures(_time())
    samples = 8 if args.short else 40
    print(f"Means of {samples} samples. Rates are true ones, as multiples of α.\n")
    header = ["model", "S", "α", "plain", "cross_validate", "safeguard", "at 90%: within α", ""]
    print_table(header, (_rates(n, *setting, samples) for n in TRUTHS for setting in _SETTINGS))
    header = ["model", "safeguard", "fitted to α = 30%", ""]
    print_table(header, (_costs(name, samples // 2) for name in TRUTHS))
    header = [
        "data",
        "α, limit",
        "strategy",
        "breaches",
        "Kupiec p",
        "worst 250 days",
        "clustering p",
    ]
    print_table([*header, "return a year", "cash", ""], _walks(short=args.short))


def _time() -> Iterator[Figure]:
    markets = [(24, 1000), (50, 500), (100, 2000), (200, 1000)]
    ratios = []
    for seed, (n_assets, n_days) in enumerate(markets):
        returns = synthetic_returns(n_assets, n_days, seed=seed)
        limit = ccp.suggest_limit(returns, max_weight=0.25)
        problem = ccp.Portfolio(returns, 0.05, limit, 2, 0.25, cash_return=0.0)
        plain, safe = (timed(partial(work, problem), 2)[0] for work in (ccp.solve, ccp.safeguard))
        ratios.append(safe / plain)
    measured = f"{np.mean(ratios):.1f}x ({min(ratios):.1f}x to {max(ratios):.1f}x)"
    what = "safeguard against a plain solve, on four synthetic markets"
    yield Figure(what, measured, "5x", bool(np.mean(ratios) <= 5))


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
        *(f"{safeguarded:.2f}", f"{within:.0%}", _verdict(is_met)),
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
    return [name, f"{own:+.1%}", f"{smoothed:+.1%}", _verdict(own <= 0.02)]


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


def _walks(*, short: bool) -> Iterator[list[str]]:
    markets = {name: instances.market_returns(name) for name in ("sp100", "dax")}
    markets["skfolio's stocks"] = stock_returns()
    for name, returns in markets.items():
        for alpha, limit in _LIMITS.items():
            history = returns[-(_WINDOW + _DAYS // (4 if short else 1)) :]
            problem = ccp.Portfolio(history, alpha, limit, 2, 0.25, cash_return=0.0)
            raw, scaled = (
                ccp.backtest(own, _WINDOW, _STEP, safeguard=True, method="pendc-l").strategies
                for own in (problem, problem.replace(volatility_decay=0.94))
            )
            safe, both = raw["safeguarded"], scaled["safeguarded"]
            improves = (both.worst_year or 0) < (safe.worst_year or 0)
            yield [name, f"{alpha:.0%}, {-limit:.1%}", "plain", *_record(raw["chance"]), ""]
            yield ["", "", "safeguard", *_record(safe), _verdict(safe.tests.kupiec_p >= 0.05)]
            yield ["", "", "and scaling", *_record(both), _verdict(improves)]


def _record(record: Performance) -> list[str]:
    yearly = float(record.wealth.iloc[-1]) ** (252 / len(record.returns)) - 1
    return [
        *(
            f"{record.breached.mean():.1%}",
            f"{record.tests.kupiec_p:.2f}",
            f"{record.worst_year:.1%}",
        ),
        *(f"{record.tests.independence_p:.2f}", f"{yearly:.1%}", f"{record.mean_cash:.0%}"),
    ]


def _verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
