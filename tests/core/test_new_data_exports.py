"""Safeguards and estimates in studies, reports, snippets, the command line and the estimator."""

import json
from pathlib import Path

import pytest

import ccp_core as ccp
from ccp_core.cli import main
from ccp_core.export.report import report_html
from ccp_core.samples import synthetic_prices, synthetic_returns, synthetic_transport

STOCK = ccp.Transport(None, None, synthetic_transport(3, 8, 100)[2], 0.1)


def run(capsys, *words):
    code = main([*map(str, words), "--json"])
    output = capsys.readouterr()
    return code, json.loads(output.out) if output.out else output.err


@pytest.fixture
def prices(tmp_path):
    synthetic_prices(12, 300, seed=1).to_csv(tmp_path / "prices.csv")
    settings = "--alpha 0.1 --min-return -0.006 --cash-return 0 --method pendc-l"
    return ["portfolio", tmp_path / "prices.csv", *settings.split()]


def test_a_proof_with_a_margin_is_no_proof_without_it(tmp_path):
    safe = ccp.safeguard(STOCK)
    entry = ccp.StudyEntry("Safe", STOCK, safe.result, safeguard=safe)
    ccp.Study([entry]).save(tmp_path / "safe.ccp")
    (opened,) = ccp.load_study(tmp_path / "safe.ccp").entries
    assert safe.result.status == "optimal" and opened.safeguard == safe.promise()
    for own in (entry, opened):
        assert (own.examined.verdict, own.result.bound) == ("feasible", None)
        assert own.result.violations == ccp.evaluate(STOCK, safe.result.x).violations
        assert "The margin takes the" in report_html([own]) and "optimal" not in report_html([own])


def test_a_report_says_what_to_expect():
    entry = ccp.StudyEntry("Plain", STOCK, ccp.solve(STOCK))
    rate = ccp.cross_validate(STOCK, effort="quick").rate
    assert f"expect about {rate:.1%} of new ones" in report_html([entry])


def test_a_version_2_study_still_opens():
    plain, safe = ccp.load_study(Path(__file__).with_name("study-version-2.ccp")).entries
    assert (plain.problem.cash_return, plain.problem.volatility_decay) == (1e-4, 0.9)
    assert plain.result.solved and plain.expected.scenarios == 60 and plain.safeguard is None
    assert safe.safeguard.kept and safe.safeguard.confidence == 0.8 and safe.safeguard.margin > 0


def test_the_command_line_gives_the_librarys_safeguard(capsys, prices, tmp_path):
    script = tmp_path / "again.py"
    flags = ["--safeguard", "--confidence", 0.8, "--folds", 4, "--volatility-decay", 0.9]
    code, answer = run(capsys, "solve", *prices, *flags, "--snippet", script)
    returns = ccp.read_returns(prices[1]).returns
    problem = ccp.Portfolio(returns, 0.1, -0.006, cash_return=0.0, volatility_decay=0.9)
    safe = ccp.safeguard(problem, confidence=0.8, folds=4, method="pendc-l")
    assert (code, answer["objective"]) == (0, safe.result.objective)
    assert (answer["min_return"], answer["safeguard"]["margin"]) == (-0.006, safe.margin)
    assert answer["expected"]["rate"] == safe.expected.rate and "Cash" in answer["weights"]
    assert f"{problem.volatility_ratio:.2f} times" in " ".join(answer["notes"])
    exec(script.read_text(), names := {})
    assert names["result"].objective == safe.result.objective


def test_the_command_line_estimates_on_request(capsys, prices):
    assert run(capsys, "solve", *prices)[1]["expected"] is None
    assert run(capsys, "solve", *prices, "--cross-validate")[1]["expected"]["rate"] > 0.1
    assert run(capsys, "solve", *prices, "--safeguard", "--alpha", 0.001)[0] == 1
    for flags in (["--confidence", 0.9], ["--folds", 3]):
        code, error = run(capsys, "solve", *prices, *flags)
        assert code == 2 and "safeguard" in error


def test_the_backtest_and_the_frontier_take_the_flag(capsys, prices):
    answer = run(capsys, "backtest", *prices, "--safeguard", "--window", 200, "--step", 100)[1]
    assert answer["strategies"]["safeguarded"]["mean_cash"] > answer["mean_cash"]
    (point,) = run(capsys, "frontier", *prices, "--safeguard", "--values", -0.006)[1]["points"]
    assert point["safeguarded"]["objective"] > point["objective"]


def test_the_estimator_takes_cash_and_the_safeguard():
    pytest.importorskip("skfolio")
    from ccp_core.estimator import VaRConstrained

    returns, more = (
        synthetic_returns(12, 300, seed=1),
        {"cash_return": 0.0, "volatility_decay": 0.9},
    )
    model = VaRConstrained(0.1, -0.004, safeguard=True, method="pendc-l", **more).fit(returns)
    safe = ccp.safeguard(ccp.Portfolio(returns, 0.1, -0.004, **more), method="pendc-l")
    assert model.weights_ == pytest.approx(safe.result.x[:-1]) and model.weights_.sum() < 0.99
    assert model.predict(returns).returns == pytest.approx(returns.to_numpy() @ model.weights_)
    with pytest.warns(UserWarning, match="cannot be kept"):
        model.set_params(alpha=0.001).fit(returns)
