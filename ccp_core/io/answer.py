"""A result in words, as a table and as JSON."""

from typing import Any

import pandas as pd

from ccp_core.analysis.risk import period_of, risk_summary
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.io.safe_text import csv_text
from ccp_core.models.portfolio import Portfolio
from ccp_core.result import Result


def percent(share: float) -> str:
    """A share in percent, with one decimal or as many as it needs: 2.0%, 1.85%."""
    text = f"{100 * share:.6f}".rstrip("0")
    return text + ("0%" if text.endswith(".") else "%")


def answer_sentence(problem: Portfolio, x: Floats) -> str:
    """For example: "Loses more than 2.0% on 50 of 1,000 days; 50 allowed." """
    period = period_of(problem.index)
    limit = problem.min_return
    event = f"Loses more than {percent(-limit)}" if limit < 0 else f"Earns under {percent(limit)}"
    return (
        f"{event if limit else 'Loses money'} {'on' if period == 'day' else 'in'} "
        f"{evaluate(problem, x).violations:,} of {problem.n_scenarios:,} {period}s; "
        f"{problem.allowed_violations:,} allowed."
    )


def solution_table(problem: Portfolio, x: Floats) -> pd.DataFrame:
    return pd.DataFrame({"asset": problem.assets, "weight": x})


def solution_csv(problem: Portfolio, x: Floats) -> str:
    return csv_text(solution_table(problem, x))


def result_json(problem: Portfolio, result: Result, notes: list[str]) -> dict[str, Any]:
    """The object that ``--json`` prints."""
    answer: dict[str, Any] = {
        "status": result.status.value,
        "objective": result.objective,
        "violations": result.violations,
        "allowed_violations": result.allowed_violations,
        "scenarios": result.scenarios,
        "alpha": problem.alpha,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "method": result.method,
        "backend": result.backend,
        "termination": result.termination.value,
        "message": result.message,
        "notes": notes,
    }
    return answer | _portfolio_json(problem, result.x)


def _portfolio_json(problem: Portfolio, x: Floats | None) -> dict[str, Any]:
    if x is None:
        return {"min_return": problem.min_return, "weights": None, "risk": None}
    risk = risk_summary(problem, x)
    figures = ("expected_return", "volatility", "value_at_risk", "cvar", "period")
    return {
        "min_return": problem.min_return,
        "weights": dict(zip(problem.assets, x.tolist(), strict=True)),
        "risk": {name: getattr(risk, name) for name in figures},
    }


def result_lines(problem: Portfolio, result: Result) -> list[str]:
    """The result as the command line prints it."""
    run = f"{result.status.value} ({result.method} on {result.backend}, {result.seconds:.3f} s)"
    if result.x is None:
        return [result.message, f"Status: {run}"]
    risk = risk_summary(problem, result.x)
    held = solution_table(problem, result.x).query("abs(weight) >= 5e-5")
    width = max(map(len, held["asset"]))
    return [
        answer_sentence(problem, result.x),
        result.message,
        f"Status: {run}",
        f"Objective: {result.objective:.8g}",
        f"Per {risk.period}: expected return {risk.expected_return:.3%}, volatility "
        f"{risk.volatility:.3%}, VaR {risk.value_at_risk:.3%}, CVaR {risk.cvar:.3%}",
        "",
        *(
            f"{asset:<{width}}  {weight:7.2%}"
            for asset, weight in held.sort_values("weight", ascending=False).to_numpy()
        ),
        "",
    ]
