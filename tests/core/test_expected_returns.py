"""The choice of expected returns, in the library and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.catalogue.registry import describe
from ccp_core.cli import main
from ccp_core.export.snippet import python_snippet
from ccp_core.reading.mandates import read_expected_returns
from ccp_core.samples import synthetic_returns

RETURNS = synthetic_returns(6, 522)
YEAR = 261
SAMPLE = ccp.Portfolio(RETURNS, 0.05, -0.012, cash_return=0.0)
SHRUNK = SAMPLE.replace(expected_returns="shrunk")


def test_shrunk_means_follow_their_formula():
    market = RETURNS.mean(axis=1)
    prior = 0.02 + 0.04 * RETURNS.apply(market.cov) / market.var()
    trust = 0.08**2 / (0.08**2 + YEAR * RETURNS.var() / 2)
    expected = trust * YEAR * RETURNS.mean() + (1 - trust) * prior
    assert YEAR * SHRUNK.mean == pytest.approx([*expected, 0], abs=0.002)  # Beta clips the tails.


@pytest.mark.parametrize("choice", ["shrunk", 2e-4, {"Tech 1": 1e-3}])
def test_the_choice_sets_the_objective_and_leaves_the_history(choice):
    problem = SAMPLE.replace(expected_returns=choice)
    assert np.array_equal(problem.returns, SAMPLE.returns)
    assert problem.fingerprint() != SAMPLE.fingerprint()
    result = ccp.solve(problem, "pendc-l")
    x = result.x
    assert result.objective == pytest.approx(2 * x[:6] @ RETURNS.cov() @ x[:6] - problem.mean @ x)
    assert ccp.review(problem, x).figures["proposed"]["expected_return"] == problem.mean @ x
    assert ccp.split(problem)[1].mean[:6] == pytest.approx(RETURNS[392:].mean().to_numpy())


def test_assets_that_are_left_out_take_the_shrunk_value():
    own = SAMPLE.replace(expected_returns=pd.Series({"Banks 1": 5e-4}))
    assert own.mean.tolist() == [SHRUNK.mean[0], 5e-4, *SHRUNK.mean[2:]]
    assert own.replace(horizon=10).mean[1] == pytest.approx(1.0005**10 - 1)


def test_a_mandates_least_return_uses_them():
    least = 0.9 * SHRUNK.mean.max()
    problem = SHRUNK.replace(min_return=-0.05, mandate=ccp.Mandate(min_expected_return=least))
    assert SHRUNK.mean @ ccp.solve(problem, "pendc-l").x == pytest.approx(least, rel=1e-4)


def test_a_precise_mean_is_kept_and_a_wild_return_moves_little():
    bills = 0.045 / YEAR + 1e-5 * np.random.default_rng(0).normal(size=522)
    wild = RETURNS.assign(Bills=bills)
    wild.iloc[100, 0] = 50
    means = YEAR * SHRUNK.replace(returns=wild).mean
    assert means[6] == pytest.approx(0.045, abs=1e-3)
    assert means[:6] == pytest.approx(YEAR * SHRUNK.mean[:6], abs=0.04)


def test_the_prior_is_never_below_cash():
    trust = 0.08**2 / (0.08**2 + YEAR * RETURNS.var(ddof=0) / 2)
    rise = YEAR * (SHRUNK.replace(cash_return=0.08 / YEAR).mean - SHRUNK.mean)
    assert rise[:6] == pytest.approx((1 - trust).to_numpy() * (0.08 - 0.02))


def test_without_dates_the_prior_needs_the_period():
    undated = SAMPLE.replace(returns=RETURNS.reset_index(drop=True))
    for choice in ("shrunk", {"Tech 1": 0.0}):
        with pytest.raises(ccp.InputError, match="periods_per_year"):
            undated.replace(expected_returns=choice)
    assert undated.replace(expected_returns=dict.fromkeys(RETURNS, 1e-4)).mean[0] == 1e-4
    told = undated.replace(expected_returns="shrunk", periods_per_year=YEAR)
    assert told.mean == pytest.approx(SHRUNK.mean)
    assert "yearly_volatility" in ccp.review(told, np.eye(7)[0]).figures.index


def test_a_fold_with_a_hole_keeps_the_length_of_the_year():
    rows = np.r_[0:200, 400:522]
    undated = SHRUNK.replace(returns=RETURNS.to_numpy()[rows], periods_per_year=YEAR)
    assert SHRUNK.as_adjusted().subset(rows).mean == pytest.approx(undated.mean)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ("mean", "must be"),
        ({"Tehc 1": 0.0}, "'Tehc 1'"),
        ({"Tech 1": np.nan}, "finite"),
        (-2, "-1"),
    ],
)
def test_a_bad_choice_is_refused(choice, words):
    with pytest.raises(ccp.InputError, match=words):
        SAMPLE.replace(expected_returns=choice)


def test_a_yearly_value_for_a_row_is_doubted():
    with pytest.warns(UserWarning, match="divide a yearly rate"):
        SAMPLE.replace(expected_returns=0.06)


def test_sample_means_come_with_their_uncertainty():
    x = np.array([0.1, 0.6, 0.3, 0, 0, 0, 0])
    banks = RETURNS["Banks 1"]
    interval = f"{YEAR * banks.mean():.0%} ± {1.96 * YEAR * banks.std() / 522**0.5:.0%}"
    assert f"uncertain: {interval} for Banks 1," in describe(SAMPLE).remark(x).replace("−", "-")
    assert not describe(SHRUNK).remark(x)


@pytest.mark.parametrize(
    "content",
    [
        "asset,return\nTech 1,8%\nBanks 1,-0.015\nEnergy 1,\n",
        "House view\n\nTicker;Sector;Expected return (%)\nTech 1;IT;8\nBanks 1;Finance;-1,5\n",
        "Name,Forecast\nTech 1,0.08\nBanks 1,(1.5%)\n",
    ],
)
def test_a_file_is_read_by_the_year(content):
    found = read_expected_returns(content.encode())
    assert found == pytest.approx({"Tech 1": 0.08, "Banks 1": -0.015})


@pytest.mark.parametrize(
    ("rows", "words"), [("A,8", "write 8%"), ("A,high", "not a number"), ("A,1%\nA,2%", "repeats")]
)
def test_a_bad_file_names_its_row(rows, words):
    with pytest.raises(ccp.InputError, match=words):
        read_expected_returns(f"asset,return\n{rows}\n".encode())


def test_the_flag_takes_each_kind_and_a_snippet_repeats_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RETURNS.to_csv("returns.csv")
    (tmp_path / "view.csv").write_text("asset,return\nTech 1,9%\nGone,1%\n")
    solve = "solve portfolio returns.csv --method pendc-l --min-return -0.02 --study s.ccp --json"
    choices = {
        "shrunk": "shrunk",
        "0.0002": 0.0002,
        "0.06/year": 0.06 / YEAR,
        "view.csv --simulate 300 --horizon 2 --overlap": {"Tech 1": 0.09 / YEAR},
    }
    for words, choice in choices.items():
        main([*solve.split(), "--expected-returns", *words.split()])
        answer, entry = json.loads(capsys.readouterr().out), ccp.load_study("s.ccp").entries[-1]
        assert entry.problem.expected_returns == choice
    assert "'Gone'" in answer["warnings"][0] and answer["scenarios"] == 300
    exec(python_snippet(entry, 3, "s.ccp"), found := {})
    assert found["problem"].fingerprint() == entry.problem.fingerprint()
    assert main([*solve.split(), "--expected-returns", "shrink"]) == 2
