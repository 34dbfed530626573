"""A result in words, as a table and as JSON, for any model."""

from typing import Any

import pandas as pd

from ccp_core.analysis.certificate import Certificate
from ccp_core.arrays import Floats
from ccp_core.check import evaluate
from ccp_core.io.descriptions import describe
from ccp_core.io.safe_text import csv_text
from ccp_core.problem import Problem
from ccp_core.result import Result


def answer_sentence(problem: Problem, x: Floats) -> str:
    """For example: "Loses more than 2.0% on 50 of 1,000 days; 50 allowed." """
    description = describe(problem)
    period = description.period
    return (
        f"{description.failure} {'on' if period == 'day' else 'in'} "
        f"{evaluate(problem, x).violations:,} of {problem.n_scenarios:,} {period}s; "
        f"{problem.allowed_violations:,} allowed."
    )


def solution_table(problem: Problem, x: Floats) -> pd.DataFrame:
    return describe(problem).table(x)


def solution_csv(problem: Problem, x: Floats) -> str:
    return csv_text(solution_table(problem, x))


def result_json(problem: Problem, result: Result, notes: list[str]) -> dict[str, Any]:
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
    return answer | describe(problem).json(result.x)


def result_lines(problem: Problem, result: Result, certificate: Certificate) -> list[str]:
    """The result as the command line prints it."""
    run = f"{result.status.value} ({result.method} on {result.backend}, {result.seconds:.3f} s)"
    run += f", {result.termination.replace('_', ' ')}"
    if result.x is None:
        return [result.message, f"Status: {run}"]
    return [
        answer_sentence(problem, result.x),
        *certificate.explanation,
        f"Status: {run}",
        f"Objective: {result.objective:,.10g}",
        *describe(problem).lines(result.x),
        "",
    ]
