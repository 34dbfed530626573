"""A portfolio's settings. A flag that is left out leaves the library's default, or the file's."""

from ccp_core.catalogue.setting import HALF_LIFE, BuiltInSetting

LIMIT = BuiltInSetting(
    argument="min_return", link="limit", key="limit", of_data=True,
    label="Loss limit",
    help="A breach is a loss beyond this in one period, or trailing a benchmark by more. "
    "It is −R in the paper, so a negative limit asks for a gain.",
    default=None, least=-1e4, most=1e4, unit="% loss",
    usage="the limit: -0.02 is a loss of 2%% (default: from the data)", metavar="R",
)  # fmt: skip
MAX_WEIGHT = BuiltInSetting(
    argument="max_weight", link="cap",
    label="Most in one asset",
    help="The weight cap. Weights sum to 100%, and only the mandate can make one negative.",
    default=1.0, least=1e-4, most=10.0, unit="%",
    usage="default: 1", metavar="U",
)  # fmt: skip
RISK_AVERSION = BuiltInSetting(
    argument="risk_aversion",
    label="Risk aversion",
    help="γ in the objective, γ × variance − expected return. At 0 only return counts.",
    default=2.0, least=0.0, most=1e12,
    usage="default: 2", metavar="G",
)  # fmt: skip
SECOND_LIMIT = BuiltInSetting(
    argument="second_min_return", link="second_limit",
    label="Second loss limit",
    help="A larger loss, which may happen more rarely still.",
    default=None, least=-1e4, most=1e4, unit="% loss",
    usage="a second limit, such as -0.03", metavar="R",
)  # fmt: skip
SECOND_ALPHA = BuiltInSetting(
    argument="second_alpha",
    label="Its allowed share",
    help="The share of scenarios that may breach the second limit.",
    default=0.01, least=1e-8, most=0.999999, unit="%",
    usage="the share that may breach it (default: 0.01)", metavar="A",
)  # fmt: skip
MAX_CVAR = BuiltInSetting(
    argument="max_cvar",
    label="Most tail loss (CVaR)",
    help="The cap on the mean loss in the worst share α of the scenarios.",
    default=None, least=-1e4, most=1e4, unit="%",
    usage="the cap on the mean loss in the worst share alpha: 0.03 is 3%%", metavar="X",
)  # fmt: skip
CAPITAL = BuiltInSetting(
    argument="capital", link="amount",
    label="Amount",
    help="The money invested, in any currency. Figures and downloads then show amounts.",
    default=None, least=0.0, most=1e15,
)  # fmt: skip

MIN_WEIGHT = BuiltInSetting(
    argument="min_weight",
    label="Least in one asset",
    help="Below 0 this allows short positions: −10 lets each asset go 10% short.",
    default=0.0, least=-100.0, most=1.0, unit="%",
    usage="the least weight of an asset; below 0 allows short positions",
    metavar="X", group="mandate",
)  # fmt: skip
MAX_GROSS = BuiltInSetting(
    argument="max_gross",
    label="Most gross exposure", help="Long plus short positions. 160 is a 130/30 portfolio.",
    default=None, least=1.0, most=1e4, unit="%",
    usage="the cap on the sum of absolute weights", metavar="X", group="mandate",
)  # fmt: skip
MIN_EXPECTED_RETURN = BuiltInSetting(
    argument="min_expected_return", link="min_expected",
    label="Least expected return", help="Per period, before trading costs.",
    default=None, least=-100.0, most=100.0, unit="%",
    usage="the least mean return for a period", metavar="X", group="mandate",
)  # fmt: skip
MAX_ASSETS = BuiltInSetting(
    argument="max_assets",
    label="Most assets held", help="Long or short. Cash does not count.",
    default=None, least=1, most=10**6,
    usage="the most assets that may be held", metavar="N", group="mandate",
)  # fmt: skip
MIN_POSITION = BuiltInSetting(
    argument="min_position",
    label="Smallest position",
    help="An asset is either not held, or held with at least this weight, long or short.",
    default=0.0, least=0.0, most=100.0, unit="%",
    usage="each weight is 0, or at least this far from 0", metavar="X", group="mandate",
)  # fmt: skip
MAX_TURNOVER = BuiltInSetting(
    argument="max_turnover",
    label="Most turnover",
    help="Purchases plus sales, in percent of the portfolio. Replacing all of it is 200.",
    default=None, least=0.0, most=1e4, unit="%",
    usage="the cap on purchases plus sales; needs --holdings", metavar="X", group="mandate",
)  # fmt: skip
TRADING_COST = BuiltInSetting(
    argument="trading_cost",
    label="Trading cost",
    help="A share of each amount bought or sold. It counts in the objective, not the loss limit.",
    default=0.0, least=0.0, most=1.0, unit="%",
    usage="the cost of a unit traded; needs --holdings", metavar="X", group="mandate",
)  # fmt: skip
HOLDING_PERIOD = BuiltInSetting(
    argument="holding_period",
    label="Holding period",
    help="How long you will hold the new portfolio. The trading cost is paid once, and is weighed "
    "against the return over this time: about 21 days, if you trade monthly.",
    default=1.0, least=1.0, most=1e6,
    usage="the periods over which that cost is spread (default: 1)", metavar="X", group="mandate",
)  # fmt: skip
FEWEST_TRADES = BuiltInSetting(
    argument="fewest_trades",
    label="Goal",
    help="**Best portfolio** has the highest risk-adjusted return within the limit. **Fewest "
    "trades** meets the limit with the least turnover: purchases plus sales, counted in money.",
    default=False,
    usage="meet the limit with the least turnover; needs --holdings", group="mandate",
)  # fmt: skip

BENCHMARK = BuiltInSetting(
    argument="benchmark", of_data=True,
    label="Benchmark", help="This column is then not bought, and the loss limit is on trailing it.",
    default=None, is_text=True,
    usage="limit the return above this column", metavar="COLUMN", group="mandate",
)  # fmt: skip
HORIZON = BuiltInSetting(
    argument="horizon",
    label="Horizon",
    help="Compound this many rows into one scenario: 10 for a 10-day limit on daily data. "
    "They do not overlap, so there are that many times fewer scenarios.",
    default=1, least=1, most=10**9, unit="rows",
    usage="rows in one scenario (default: 1)", metavar="ROWS", group="mandate",
)  # fmt: skip
SHRINKAGE = BuiltInSetting(
    argument="shrinkage",
    label="Shrink the covariance",
    help="Ledoit and Wolf's estimate, which is steadier with many assets and few rows.",
    default=False,
    usage="use Ledoit-Wolf's covariance", group="mandate",
)  # fmt: skip

CASH_RETURN = BuiltInSetting(
    argument="cash_return",
    label="Cash earns", help="In each row of the data: 0.01% a day is about 2.5% a year.",
    default=None, least=-0.99, most=100.0, unit="%",
    usage="allow cash, which earns this in each row", metavar="R",
)  # fmt: skip
VOLATILITY_DECAY = BuiltInSetting(
    argument="volatility_decay",
    label="Decay",
    help="How slowly the estimate of volatility forgets. 0.94 is usual for daily returns.",
    default=None, least=1e-6, most=0.999999,
    usage="rescale the history to today's volatility; 0.94 is usual for days", metavar="D",
)  # fmt: skip

MAIN = (LIMIT, MAX_WEIGHT, RISK_AVERSION)
TAIL = (SECOND_LIMIT, SECOND_ALPHA, MAX_CVAR)
MANDATE = (
    MIN_WEIGHT, MAX_GROSS, MIN_EXPECTED_RETURN, MAX_ASSETS, MIN_POSITION,
    MAX_TURNOVER, TRADING_COST, HOLDING_PERIOD,
)  # fmt: skip
ESTIMATION = (BENCHMARK, HORIZON, SHRINKAGE, CASH_RETURN, VOLATILITY_DECAY, HALF_LIFE)
SETTINGS = (*MAIN, *TAIL, CAPITAL, *MANDATE, FEWEST_TRADES, *ESTIMATION)
