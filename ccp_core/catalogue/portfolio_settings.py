"""A portfolio's settings, in the order of their flags."""

from collections.abc import Mapping
from typing import Any

from ccp_core.catalogue.setting import (
    HALF_LIFE,
    BuiltInSetting,
    SidebarGroup,
    Switch,
    Usage,
    overlap_setting,
)

_FURTHER_OUT = 0.6
"""For daily returns, both the 99% VaR and the 95% CVaR lie about this far beyond the 95% VaR."""


def _beyond_the_limit(values: Mapping[str, Any]) -> float:
    """Return a round loss that is well beyond the loss limit."""
    loss = -(values["min_return"] or -0.01)
    return float(f"{loss + _FURTHER_OUT * abs(loss):.2g}")


SAME, OWN = "same", "own"
"""What a page calls one expected return for all assets, and a mapping of them."""


class _ExpectedReturns(BuiltInSetting):
    """Its control shows the kind of choice. Any numbers have controls of their own."""

    def to_page(self, value: Any) -> Any:
        if isinstance(value, str):
            return value
        return OWN if isinstance(value, Mapping) else SAME


# Those that other code refers to have names.
# fmt: off
LIMIT = BuiltInSetting(
    argument="min_return", link="limit", group=SidebarGroup.MAIN, of_data=True,
    label="Loss limit",
    help="A breach is a loss beyond this in one period, or trailing a benchmark by more. "
    "It is −R in the paper, so a negative limit asks for a gain.",
    default=None, least=-1e4, most=1e4, unit="% loss",
    usage=Usage("the limit: -0.02 is a loss of 2%% (default: from the data)", "R"),
)
MAX_WEIGHT = BuiltInSetting(
    argument="max_weight", link="cap", group=SidebarGroup.RULES,
    label="Most in one asset", words="at most {} in one asset",
    help="The weight cap, u. Weights sum to 100%, and none is negative unless you allow it.",
    default=1.0, least=1e-4, most=10.0, unit="%",
    usage=Usage("default: 1", "U"),
)
RISK_AVERSION = BuiltInSetting(
    argument="risk_aversion", group=SidebarGroup.OBJECTIVE, unless="fewest_trades",
    label="Risk aversion",
    help="How much variance counts against expected return: the objective is γ × variance − "
    "expected return. At 0 only return counts.",
    default=2.0, least=0.0, most=1e12, step=0.5,
    usage=Usage("default: 2", "G"),
)
TRADING_COST = BuiltInSetting(
    argument="trading_cost", group=SidebarGroup.TRADING, needs="holdings",
    label="Trading cost",
    help="A share of each amount bought or sold. It counts in the objective, not the loss "
    "limit.",
    default=0.0, least=0.0, most=1.0, unit="%", step=0.05,
    usage=Usage("the cost of a unit traded; needs --holdings", "X", "mandate"),
)
HORIZON = BuiltInSetting(
    argument="horizon", group=SidebarGroup.SCENARIOS, turns_on="overlap",
    label="Horizon",
    help="Compound this many rows into one scenario: 10 for a 10-day limit on daily data.",
    default=1, least=1, most=10**9, unit="rows",
    usage=Usage("rows in one scenario (default: 1)", "ROWS", "mandate"),
)
HOLDING_PERIOD = BuiltInSetting(
    argument="holding_period", group=SidebarGroup.TRADING, needs="trading_cost",
    label="Holding period",
    help="How long you will hold the new portfolio. The trading cost is paid once, and is weighed "
    "against the return over this time: about 21 days, if you trade monthly.",
    default=1.0, least=1.0, most=1e6,
    usage=Usage("the periods over which that cost is spread (default: 1)", "X", "mandate"),
)
EXPECTED_RETURNS = _ExpectedReturns(
    argument="expected_returns", group=SidebarGroup.OBJECTIVE, page_chooses=True,
    label="Expected returns", words="expected returns: {}",
    help="What the objective expects each asset to earn. **The sample's means** are mostly luck. "
    "**Shrunk** moves them most of the way to 2% a year plus 4% times the asset's beta. The "
    "history stays as it is.",
    default="sample",
    choices={
        "sample": "The sample's means", "shrunk": "Shrunk", SAME: "The same for all", OWN: "My own",
    },
    usage=Usage(
        "sample (default); shrunk; one return for all assets, for a row or as in 0.06/year; or a "
        "file with the columns asset and return, by the year",
        "CHOICE",
    ),
)
PERIODS_PER_YEAR = BuiltInSetting(
    argument="periods_per_year", group=SidebarGroup.SCENARIOS,
    label="Rows in a year", words="{} rows a year",
    help="252 for trading days, 52 for weeks and 12 for months. If it is empty, the dates say so.",
    default=None, least=0.01, most=1e9, step=1.0,
    usage=Usage("the rows in a year, such as 252 (default: from the dates)", "N"),
)
SIMULATE = BuiltInSetting(
    argument="simulate", group=SidebarGroup.MAIN,
    label="Simulated scenarios",
    help="They are drawn from the history, and keep its fat tails and correlations. A proof then "
    "concerns the simulation.",
    default=None, least=2, most=50_000,
    usage=Usage("solve on this many scenarios, simulated from the history", "S"),
)

SUMMARY = (LIMIT, MAX_WEIGHT, RISK_AVERSION)
"""The settings that a summary shows beside a result, and that an instance of the paper brings."""

SETTINGS = (
    *SUMMARY,
    EXPECTED_RETURNS,
    BuiltInSetting(
        argument="second_min_return", link="second_limit", group=SidebarGroup.RULES,
        label="Second loss limit",
        help="A larger loss, which may happen more rarely still.",
        default=None, least=-1e4, most=1e4, unit="% loss", step=0.1,
        switch=Switch(
            "Add a second limit",
            "For example, also require that at most 1% of days lose more than 3%.",
            lambda values: -_beyond_the_limit(values),
        ),
        usage=Usage("a second limit, such as -0.03", "R"),
    ),
    BuiltInSetting(
        argument="second_alpha", group=SidebarGroup.RULES, needs="second_min_return",
        label="Second limit's share",
        help="The share of scenarios that may breach the second limit.",
        default=0.01, least=1e-8, most=0.999999, unit="%", step=0.5,
        usage=Usage("the share that may breach it (default: 0.01)", "A"),
    ),
    BuiltInSetting(
        argument="max_cvar", group=SidebarGroup.RULES,
        label="Most tail loss (CVaR)", words="tail loss at most {}",
        help="The cap on the mean loss in the worst share α of the scenarios.",
        default=None, least=-1e4, most=1e4, unit="%", step=0.1,
        switch=Switch(
            "Cap the tail loss (CVaR)",
            "A loss limit says how often a breach may happen, but not how large it may be. This "
            "caps the mean loss in the worst scenarios.",
            _beyond_the_limit,
        ),
        usage=Usage("the cap on the mean loss in the worst share alpha: 0.03 is 3%%", "X"),
    ),
    BuiltInSetting(
        argument="min_weight", group=SidebarGroup.RULES,
        label="Least in one asset", words="each weight at least {}",
        help="Below 0 this allows short positions: −10 lets each asset go 10% short.",
        default=0.0, least=-100.0, most=1.0, unit="%",
        usage=Usage("the least weight of an asset; below 0 allows short positions", "X", "mandate"),
    ),
    BuiltInSetting(
        argument="max_gross", group=SidebarGroup.RULES,
        label="Most gross exposure", words="gross exposure at most {}",
        help="Long plus short positions. 160 is a 130/30 portfolio.",
        default=None, least=1.0, most=1e4, unit="%", step=10.0,
        usage=Usage("the cap on the sum of absolute weights", "X", "mandate"),
    ),
    BuiltInSetting(
        argument="min_expected_return", link="min_expected", group=SidebarGroup.RULES,
        label="Least expected return", words="expected return at least {}",
        help="Per period, before trading costs.",
        default=None, least=-100.0, most=100.0, unit="%", step=0.01,
        usage=Usage("the least mean return for a period", "X", "mandate"),
    ),
    BuiltInSetting(
        argument="max_assets", group=SidebarGroup.RULES,
        label="Most assets held", words="at most {} held",
        help="Long or short. Cash does not count.",
        default=None, least=1, most=10**6,
        usage=Usage("the most assets that may be held", "N", "mandate"),
    ),
    BuiltInSetting(
        argument="min_position", group=SidebarGroup.RULES,
        label="Smallest position", words="no position under {}",
        help="An asset is either not held, or held with at least this weight, long or short.",
        default=0.0, least=0.0, most=100.0, unit="%",
        usage=Usage("each weight is 0, or at least this far from 0", "X", "mandate"),
    ),
    BuiltInSetting(
        argument="max_turnover", group=SidebarGroup.TRADING, needs="holdings",
        label="Most turnover", words="turnover at most {}",
        help="Purchases plus sales, in percent of the portfolio. Replacing all of it is 200.",
        default=None, least=0.0, most=1e4, unit="%", step=10.0,
        usage=Usage("the cap on purchases plus sales; needs --holdings", "X", "mandate"),
    ),
    TRADING_COST,
    HOLDING_PERIOD,
    BuiltInSetting(
        argument="fewest_trades", group=SidebarGroup.OBJECTIVE, needs="holdings",
        label="Goal", words="{}",
        help="**Best portfolio** has the highest risk-adjusted return within the limit. **Fewest "
        "trades** meets the limit with the least turnover: purchases plus sales, counted in money.",
        default=False, choices={False: "Best portfolio", True: "Fewest trades"},
        usage=Usage("meet the limit with the least turnover; needs --holdings", heading="mandate"),
    ),
    BuiltInSetting(
        argument="benchmark", group=SidebarGroup.RULES, of_data=True,
        label="Benchmark", words="against {}",
        help="This column is then not bought, and the loss limit is on trailing it.",
        default=None, is_column=True,
        usage=Usage("limit the return above this column", "COLUMN", "mandate"),
    ),
    HORIZON,
    overlap_setting("horizon", "mandate"),
    BuiltInSetting(
        argument="shrinkage", group=SidebarGroup.OBJECTIVE,
        label="Shrink the covariance", words="shrunk covariance",
        help="Ledoit and Wolf's estimate, which is steadier with many assets and few rows.",
        default=False,
        usage=Usage("use Ledoit-Wolf's covariance", heading="mandate"),
    ),
    BuiltInSetting(
        argument="cash_return", group=SidebarGroup.RULES,
        label="Cash earns",
        help="In each row of the data: 0.01% a day is about 2.5% a year.",
        default=None, least=-0.99, most=100.0, unit="%", step=0.005,
        switch=Switch(
            "Allow cash",
            "Adds an asset with no risk and no cap. Without it, a fixed limit is out of reach in "
            "rough years.",
            lambda values: 0.0,
        ),
        usage=Usage("allow cash, which earns this in each row", "R"),
    ),
    BuiltInSetting(
        argument="volatility_decay", group=SidebarGroup.SCENARIOS,
        label="Decay of volatility", words="scaled to today's volatility, decay {}",
        help="How slowly the estimate of volatility forgets. 0.94 is usual for daily returns.",
        default=None, least=1e-6, most=0.999999, step=0.01,
        switch=Switch(
            "Scale to today's volatility",
            "Rescales each past return as if the market had been as calm or as rough as it is now.",
            lambda values: 0.94,
        ),
        usage=Usage("rescale the history to today's volatility; 0.94 is usual for days", "D"),
    ),
    HALF_LIFE,
    SIMULATE,
    PERIODS_PER_YEAR,
)
# fmt: on
