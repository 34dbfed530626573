"""Probabilities, further limits and rules on holdings on the command line and in exports."""

import io
import json
import runpy

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.cli import main
from ccp_core.samples import norm_coefficients, synthetic_returns, synthetic_transport
from ccp_dashboard.inputs.restore import rejoined

SHARES = np.random.default_rng(0).dirichlet(np.full(300, 5.0))
RETURNS = synthetic_returns(8, 300, seed=2).round(6)
RULES = [
    *("--min-return", "-0.009", "--second-min-return", "-0.012", "--second-alpha", "0.02"),
    *("--max-cvar", "0.013", "--max-assets", "3", "--min-position", "0.1", "--cash-return", "0"),
]


def run_json(capsys, *args):
    assert main([*args, "--method", "pendc-l", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_portfolio_with_everything_goes_from_a_file_to_a_study_and_a_script(tmp_path, capsys):
    file, saved = str(tmp_path / "returns.csv"), str(tmp_path / "study.ccp")
    RETURNS.assign(Probability=SHARES).to_csv(file)
    flags = [*RULES, "--half-life", "300", "--scenarios", "250", "--holdout", "0.2"]
    answer = run_json(capsys, "solve", "portfolio", file, *flags, "--study", saved)

    weights = pd.Series(answer["weights"]).drop("Cash")
    shares = SHARES[50:250] * 0.5 ** (np.arange(199, -1, -1) / 300)
    returns, shares = (RETURNS[50:250] @ weights).to_numpy(), shares / shares.sum()
    for own, limit, alpha in zip(
        answer["constraints"], (-0.009, -0.012), (0.05, 0.02), strict=True
    ):
        assert own["violation_probability"] == pytest.approx(shares @ (returns < limit))
        assert own["violation_probability"] <= own["alpha"] == alpha
    assert answer["risk"]["cvar"] <= 0.013 + 1e-8 and len(answer["holdout"]["further"]) == 1
    assert 0 < (weights > 0).sum() <= 3 and weights[weights > 0].min() >= 0.1 - 1e-9

    study = ccp.load_study(saved)
    [entry] = study.entries
    assert entry.result.objective == answer["objective"]
    assert [len(step.constraints) for step in entry.result.trace] == [2] * len(entry.result.trace)
    whole, share = rejoined(entry)
    assert ccp.split(whole, share)[0].fingerprint() == entry.problem.fingerprint()
    (tmp_path / "again.py").write_text(study.snippet())
    assert "load_study" not in study.snippet()
    assert runpy.run_path(str(tmp_path / "again.py"))["result"].objective == answer["objective"]

    study.save_report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (
        "Loses more than 1.2%",
        "with a probability of",
        "half-life of 300",
        "Most assets held",
    ):
        assert words in report
    study.save_workbook(workbook := tmp_path / "study.xlsx")
    sheets = openpyxl.load_workbook(io.BytesIO(workbook.read_bytes()))
    headings = [cell.value for sheet in sheets for cell in sheet[1]]
    assert {"Probability", "Second limit: breach"} <= set(headings)


def test_the_sentences_cover_each_limit_on_new_data(tmp_path, capsys):
    RETURNS.to_csv(file := str(tmp_path / "returns.csv"))
    assert main(["solve", "portfolio", file, *RULES, "--method", "pendc-l", "--safeguard"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "15 allowed. Loses more than 1.2% on" in lines[0] and lines[0].endswith("6 allowed.")
    assert "of new ones. Second limit:" in lines[1]


def test_demand_and_the_norm_problem_take_probabilities(tmp_path, capsys):
    demand = synthetic_transport(2, 4, 300)[2]
    demand.assign(Probability=SHARES).to_csv(file := str(tmp_path / "demand.csv"), index=False)
    answer = run_json(capsys, "solve", "transport", file, "--half-life", "100")
    problem = ccp.Transport(None, None, demand.to_numpy(), probabilities=SHARES, half_life=100)
    assert answer["objective"] == pytest.approx(ccp.solve(problem, "pendc-l").objective)

    pd.DataFrame({"Probability": SHARES}).to_csv(file, index=False)
    sizes = ["--scenarios", "300", "--rows", "2", "--variables", "3"]
    answer = run_json(capsys, "solve", "norm", *sizes, "--probabilities", file)
    problem = ccp.NormProblem(norm_coefficients(300, 2, 3), probabilities=SHARES)
    assert answer["objective"] == pytest.approx(ccp.solve(problem, "pendc-l").objective)
