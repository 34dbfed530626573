"""Today against proposed, checked against plain NumPy and skfolio."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccp_core as ccp
from ccp_core.analysis.portfolio.risk import risk_summary
from ccp_core.analysis.portfolio.stress import CRISES
from ccp_core.cli import main
from ccp_core.samples import synthetic_prices

skfolio = pytest.importorskip("skfolio", reason="skfolio is not installed")
from skfolio import datasets  # noqa: E402

PRICES = datasets.load_sp500_dataset()[["AAPL", "JNJ", "JPM", "KO", "XOM"]]
HISTORY = PRICES.pct_change().dropna()
RETURNS = HISTORY[-1001:]
HELD, PROPOSED = np.array([0.5, 0, 0.3, 0, 0.2]), np.array([0.1, 0.4, 0.3, 0.2, 0])
MANDATE = ccp.Mandate(holdings=dict(zip(PRICES, HELD, strict=True)), trading_cost=0.002)
PROBLEM = ccp.Portfolio(RETURNS, 0.025, -0.03, mandate=MANDATE)
BOTH = [("current", HELD), ("proposed", PROPOSED)]


def stress_of(found, name):
    return found.stress[found.stress["portfolio"] == name].set_index("scenario")


@pytest.mark.parametrize(("name", "x"), BOTH)
def test_the_figures_are_skfolios(name, x):
    found = ccp.review(PROBLEM, PROPOSED)
    assert list(found.value_at_risk.index) == [0.95, 0.975, 0.99] and found.period == "day"
    for level in found.cvar.index:
        theirs = skfolio.Portfolio(
            RETURNS, x, value_at_risk_beta=level, cvar_beta=level, compounded=True
        )
        assert found.value_at_risk[name][level] == pytest.approx(theirs.value_at_risk)
        assert found.cvar[name][level] == pytest.approx(theirs.cvar)
    figures = found.figures[name]
    assert figures["yearly_expected_return"] == pytest.approx(theirs.annualized_mean)
    assert figures["yearly_volatility"] == pytest.approx(theirs.annualized_standard_deviation)
    assert figures["max_drawdown"] == pytest.approx(theirs.max_drawdown)

    theirs = skfolio.Portfolio(RETURNS, x, cvar_beta=0.975)
    measures = skfolio.RiskMeasure
    for ours, measure in (("cvar", measures.CVAR), ("volatility", measures.STANDARD_DEVIATION)):
        parts = found.contributions[name][ours]
        np.testing.assert_allclose(parts, theirs.contribution(measure, spacing=1e-7), atol=1e-8)


@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(4, 60),
    alpha=st.sampled_from([0.01, 0.1, 0.25, 0.33]),
    scale=st.sampled_from([1e-6, 1, 10]),
    invested=st.sampled_from([0, 0.8, 1]),
    options=st.sampled_from(
        [{}, {"benchmark": "d"}, {"cash_return": 0.0}, {"horizon": 2}, {"volatility_decay": 0.9}]
    ),
)
def test_the_parts_add_up(seed, rows, alpha, scale, invested, options):
    random = np.random.default_rng(seed)
    returns = scale * random.integers(-2, 3, (rows, 4)) / 100  # Many ties.
    problem = ccp.Portfolio(pd.DataFrame(returns, columns=list("abcd")), alpha, **options)
    x = np.array([0.75, 0.75, -0.5, 0, 0])[random.permutation(len(problem.assets))] * invested
    risk, totals = risk_summary(problem, x), ccp.review(problem, x).contributions["proposed"].sum()
    for name, total in totals.items():
        assert total == pytest.approx(getattr(risk, name), abs=1e-9 * scale)


def test_the_parts_of_var_are_near_the_exact_ones_of_normal_returns():
    covariance = 1e-4 * np.array([[4, 1, -0.5], [1, 1, 0], [-0.5, 0, 2]])
    returns = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 20_000)
    x = np.array([0.5, 0.2, 0.3])
    exact = 1.6449 * x * (covariance @ x) / np.sqrt(x @ covariance @ x)
    parts = ccp.review(ccp.Portfolio(returns), x).contributions["proposed"]["value_at_risk"]
    np.testing.assert_allclose(parts, exact, atol=0.02 * exact.sum())


def test_trades_in_weight_money_and_shares():
    prices = PRICES.iloc[-1]
    problem = PROBLEM.replace(cash_return=0.0)
    found = ccp.review(problem, [0.1, 0.3, 0.3, 0.2, 0, 0.1], capital=5e5, prices=prices)
    trades = found.trades.set_index("asset")
    assert list(trades["action"].items()) == [
        ("AAPL", "sell"), ("XOM", "sell"), ("JNJ", "buy"), ("KO", "buy"),
    ]  # fmt: skip
    np.testing.assert_allclose(trades["amount"], [-2e5, -1e5, 1.5e5, 1e5])
    np.testing.assert_allclose(trades["shares"] * prices[trades.index], trades["amount"])
    assert (found.turnover, found.trading_cost) == pytest.approx((1.1, 0.0022))
    assert ccp.review(PROBLEM, HELD, capital=1, prices=prices).trades.empty


@pytest.mark.parametrize(("name", "x"), BOTH)
def test_stress_takes_the_whole_history_as_it_was(name, x):
    problem = PROBLEM.replace(volatility_decay=0.94, horizon=5)
    found = ccp.review(problem, PROPOSED, history=HISTORY[::-1], shock={"AAPL": -0.3, "KO": 0.1})
    stress, wealth = stress_of(found, name), (1 + HISTORY @ x).cumprod()
    for spell, days in (("day", 1), ("week", 5), ("month", 21)):
        worst, changes = stress.loc[f"Worst {spell}"], wealth.pct_change(days)
        assert worst["total_return"] == pytest.approx(changes.min())
        assert worst["last_row"] == changes.idxmin()
    for crisis, (peak, trough) in CRISES.items():
        assert stress["total_return"][crisis] == pytest.approx(wealth[trough] / wealth[peak] - 1)
    assert stress["total_return"]["Your shock"] == pytest.approx(-0.3 * x[0] + 0.1 * x[3])


def test_the_crises_are_falls_of_the_index_to_its_trough():
    index = datasets.load_sp500_index().iloc[:, 0]
    for peak, trough in CRISES.values():
        assert index[trough] == index[peak:trough].min() < 0.82 * index[peak]


@pytest.mark.parametrize(
    ("history", "scenarios"),
    [
        (HISTORY["2019":"2020"].tz_localize("America/New_York"), ["day", "week", "month", "Covid"]),
        (HISTORY["2020-03":"2021"], ["day", "week", "month"]),
        (HISTORY["2019":"2020"].drop(HISTORY["2020-03":"2020-03"].index), ["day", "week", "month"]),
        (HISTORY["2019":"2020"].resample("W-FRI").sum(), ["week", "month", "Covid"]),
        (HISTORY["2019":"2020"].resample("MS").sum(), ["month"]),
        (HISTORY.reset_index(drop=True), ["scenario"]),
    ],
)
def test_stress_names_only_what_the_dates_cover(history, scenarios):
    found = ccp.review(PROBLEM, history=history).stress["scenario"]
    assert [name.removeprefix("Worst ").split()[0] for name in found] == scenarios


def test_the_breaches_are_those_of_either_portfolio():
    breaches = ccp.review(PROBLEM, PROPOSED).breaches
    either = (RETURNS @ HELD < -0.03) | (RETURNS @ PROPOSED < -0.03)
    assert breaches.index.equals(RETURNS.index[either]) and len(breaches) > 25
    np.testing.assert_allclose(breaches["current"], RETURNS[either] @ HELD)


def test_weights_with_names_are_matched_by_name():
    named = pd.Series(PROPOSED, PRICES.columns)[::-1]
    assert ccp.review(PROBLEM, named).trades.equals(ccp.review(PROBLEM, PROPOSED).trades)


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (ccp.Portfolio(RETURNS), {}, "nothing to review"),
        (ccp.Transport(None, None, np.ones((3, 2))), {}, "takes a Portfolio"),
        (PROBLEM, {"x": [1, 0]}, "2 weights, for 5 assets"),
        (PROBLEM, {"prices": PRICES.iloc[-1]}, "give the capital"),
        (PROBLEM, {"x": PROPOSED, "capital": 1, "prices": {"AAPL": 1}}, "no price for 'XOM'"),
        (PROBLEM, {"history": HISTORY[["KO"]]}, "no column 'AAPL'"),
        (PROBLEM, {"shock": -20}, "is a fraction"),
        (PROBLEM, {"shock": {"IBM": -0.1}}, "names 'IBM'"),
    ],
)
def test_bad_input_is_named(problem, options, cause):
    with pytest.raises(ccp.InputError, match=cause):
        ccp.review(problem, **options)


@pytest.fixture
def command(tmp_path):
    prices = synthetic_prices(4, 300).round(4).set_axis(["A", "B=C", "D", "E"], axis=1)
    prices.to_csv(tmp_path / "prices.csv")
    (tmp_path / "held.csv").write_text("Symbol,Quantity\nA,300\nB=C,100\n")
    files = [str(tmp_path / "prices.csv"), "--holdings", str(tmp_path / "held.csv")]
    return prices, ["solve", "portfolio", *files, "--effort", "quick", "--scenarios", "200"]


def test_the_command_line_goes_from_share_counts_to_trades(command, capsys):
    prices, words = command
    assert main([*words, "--shock", "B=C=-0.5", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    values = prices.iloc[-1] * [300, 100, 0, 0]
    held, returns = values / values.sum(), prices.pct_change().dropna()
    assert answer["current"].keys() == answer["risk"].keys()
    assert answer["current"]["value_at_risk"] == pytest.approx(-np.sort(returns[-200:] @ held)[10])
    for name in ("cvar", "volatility"):
        assert sum(answer["risk_contributions"][name].values()) == pytest.approx(
            answer["risk"][name]
        )
    shares = pd.Series({trade["asset"]: trade["shares"] for trade in answer["trades"]})
    after = values.add(shares * prices.iloc[-1][shares.index], fill_value=0) / values.sum()
    assert after.to_dict() == pytest.approx(answer["weights"], abs=1e-7)
    worst_day, *_, shock = answer["review"]["current"]["stress"]
    assert worst_day["first_row"] == f"{(returns @ held).idxmin():%Y-%m-%d}"
    assert shock["total_return"] == pytest.approx(-0.5 * held["B=C"])

    assert main(words) == 0
    text = capsys.readouterr().out
    assert "VaR 99%, per day" in text and "Worst month" in text
    assert re.search("^D +Buy ", text, re.MULTILINE)


def test_the_holdings_are_reviewed_where_there_is_no_solution(command, capsys):
    assert main([*command[1], "--min-return", "0.05", "--json"]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert answer["trades"] is None and list(answer["review"]) == ["current"]


@pytest.mark.parametrize("shocks", [["much"], ["-0.1", "A=-0.2"], ["A=-0.1", "A=-0.2"], ["Z=-0.1"]])
def test_a_bad_shock_is_refused(command, capsys, shocks):
    assert main([*command[1], *(f"--shock={shock}" for shock in shocks)]) == 2
    assert "shock" in capsys.readouterr().err
