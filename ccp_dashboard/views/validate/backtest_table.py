"""A backtest's figures, and its tests in plain words."""

from collections.abc import Mapping

from ccp_core.analysis.new_data.performance import Performance
from ccp_core.present.charts.styles import MethodStyle
from ccp_dashboard.display import Tone, pill, show_grid

_LEVEL = 0.05
_ZONES: dict[str, tuple[Tone, str]] = {
    "green": ("good", "Green light: no more than chance would explain."),
    "yellow": ("warning", "Yellow light: more than chance is likely to explain."),
    "red": ("error", "Red light: far more than chance can explain."),
}
_HEADINGS = {
    "Strategy": "Each is refitted on the same windows.",
    "Breaches": "Breaches in periods that the strategy had not seen.",
    "Worst year": "The highest breach rate in any stretch of a year, or of 250 rows if undated.",
    "How many": "Kupiec's test that the breach probability is α.",
    "Clustered": "Christoffersen's test that a breach makes the next one no likelier.",
    "Basel light": "The regulator's zone, at this α and this number of periods. A strategy "
    "that mostly held the fallback is not rated.",
    "Wealth": "What 1 invested has become, and in brackets the return a year.",
    "Cash": "The share held in cash, on average.",
    "Worst fall": "The largest drawdown.",
    "Turnover": "Purchases plus sales at a refit, on average.",
    "No solution": "The windows in which the fallback was held.",
}
TESTS_EXPLAINED = (
    "**How many** is Kupiec's test of the breach rate against α, and **Clustered** is "
    "Christoffersen's test of whether one breach makes the next likelier. Each p is the chance of "
    f"so odd a record if all were well; under {_LEVEL}, the test rejects. The **Basel light** "
    "turns yellow at a count that chance reaches about 1 time in 20, and red at 1 in 10,000."
)


def light_sentence(record: Performance) -> str:
    if record.is_mostly_fallback:
        return "These figures are mostly the fallback's. Loosen the limit to test the method."
    both = _p(record.tests.christoffersen_p)
    light = _ZONES[record.tests.traffic_light][1]
    return f"{light} Christoffersen's test of rate and timing: {both}."


def show_records(
    records: Mapping[str, Performance], styles: Mapping[str, MethodStyle], alpha: float
) -> None:
    rows = [
        [
            _name(style, records.get(name)),
            *(_cells(records[name], alpha) if name in records else []),
        ]
        for name, style in styles.items()
    ]
    show_grid(_HEADINGS, rows)


def _name(style: MethodStyle, record: Performance | None) -> str:
    name = f'<span class="ccp-chip" style="background:{style.colour}"></span>{style.label}'
    if record is None or not record.is_mostly_fallback:
        return name
    unsolved = f"no solution in {record.fallbacks} of {len(record.weights)} windows"
    return f"{pill('Mostly fallback', 'warning')}{name}: {unsolved}"


def count_verdict(record: Performance, alpha: float) -> str:
    """Put Kupiec's test in words. It rejects too few breaches as well as too many."""
    if record.tests.kupiec_p >= _LEVEL:
        return "Plausible"
    return "Too many" if record.breached.mean() > alpha else "Too few"


def _cells(record: Performance, alpha: float) -> list[str]:
    figures, tests = record.summary(), record.tests
    light = pill(tests.traffic_light.capitalize(), _ZONES[tests.traffic_light][0])
    yearly = "" if record.yearly_return is None else f" ({record.yearly_return:+.1%})"
    return [
        f"{figures['breaches']:,} ({figures['breach_rate']:.1%})",
        "–" if record.worst_year is None else f"{record.worst_year:.1%}",
        f"{count_verdict(record, alpha)} ({_p(tests.kupiec_p)})",
        f"{_timing(record)} ({_p(tests.independence_p)})",
        "Not rated" if record.is_mostly_fallback else light,
        f"{figures['final_wealth']:.3f}{yearly}",
        f"{record.mean_cash:.0%}",
        f"{figures['max_drawdown']:.1%}",
        f"{figures['mean_turnover']:.0%}",
        f"{record.fallbacks} of {len(record.weights)}",
    ]


def _timing(record: Performance) -> str:
    """Put the independence test in words. It also rejects breaches that are too spread out."""
    if record.tests.independence_p >= _LEVEL:
        return "No sign"
    breached = record.breached.to_numpy()
    return "Yes" if breached[1:][breached[:-1]].mean() > breached.mean() else "Spaced out"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
