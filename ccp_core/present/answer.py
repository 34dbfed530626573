"""A result in words, as a table and as JSON, for any model."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from ccp_core.analysis.certificate import examined
from ccp_core.analysis.new_data.holdout import BreachRate
from ccp_core.arrays import Floats
from ccp_core.catalogue.registry import describe
from ccp_core.check import evaluate
from ccp_core.present.description import allowed_phrase
from ccp_core.present.safe_text import csv_text
from ccp_core.problem import Problem
from ccp_core.result import ConstraintResult, Result, Status


def answer_sentence(problem: Problem, x: Floats) -> str:
    """Describe the breaches, as in "Loses more than 2.0% on 50 of 1,000 days; 50 allowed"."""
    parts = describe(problem).failures, problem.chance_limits(), evaluate(problem, x).constraints
    return " ".join(
        f"{failure} {_among(problem, seen.violations or 0, seen.scenarios)}"
        + allowed_phrase(seen, is_weighted=limit.probabilities is not None)
        for failure, limit, seen in zip(*parts, strict=True)
    )


def constraints_json(outcomes: Sequence[ConstraintResult]) -> list[dict[str, Any]]:
    return [
        {key: value for key, value in vars(own).items() if key != "violated"} for own in outcomes
    ]


def verdict_sentence(result: Result) -> str:
    return f"{result.verdict_label}. {result.verdict_meaning}"


def bound_sentence(problem: Problem, result: Result) -> str:
    """Describe the bound, or return "" if there is none or the result is proved optimal."""
    if result.objective is None or result.bound is None or result.status is Status.OPTIMAL:
        return ""
    return describe(problem).bound_sentence(result.objective, result.bound)


def holdout_sentence(problem: Problem, rate: BreachRate) -> str:
    return (
        f"On unseen data {'the first limit is breached' if rate.further else 'it does so'} "
        f"{_among(problem, rate.breaches, rate.scenarios)}: {rate.rate:.1%}, with a "
        f"{rate.confidence:.0%} interval of {rate.lower:.1%} to {rate.upper:.1%}."
    ) + further_rates(problem, rate)


def further_rates(problem: Problem, rate: BreachRate) -> str:
    """Return a sentence, with a leading space, for each chance constraint after the first."""
    return "".join(
        f" {limit.name}: {own.rate:.1%} ({own.lower:.1%} to {own.upper:.1%}), where "
        f"{100 * limit.alpha:.3g}% is allowed."
        for limit, own in zip(problem.further_limits(), rate.further, strict=False)
    )


def solution_table(problem: Problem, x: Floats, capital: float | None = None) -> pd.DataFrame:
    return describe(problem).table(x, capital)


def solution_csv(problem: Problem, x: Floats, capital: float | None = None) -> str:
    """Return the model's main download as CSV."""
    return csv_text(describe(problem).downloads(x, capital)[0])


def result_json(
    problem: Problem,
    result: Result,
    notes: list[str],
    holdout: BreachRate | None = None,
    capital: float | None = None,
) -> dict[str, Any]:
    """Return the object that ``--json`` prints."""
    answer: dict[str, Any] = {
        "status": result.status.value,
        "verdict": examined(problem, result).verdict_label,
        "objective": result.objective,
        "violations": result.violations,
        "allowed_violations": result.allowed_violations,
        "scenarios": result.scenarios,
        "alpha": problem.alpha,
        "constraints": constraints_json(result.constraints),
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "method": result.method,
        "backend": result.backend,
        "backend_fallbacks": result.backend_fallbacks,
        "termination": result.termination.value,
        "message": result.message,
        "holdout": holdout and asdict(holdout),
        "notes": notes,
    }
    return answer | describe(problem).json(result.x, capital)


def result_lines(
    problem: Problem,
    result: Result,
    explanation: tuple[str, ...] = (),
    holdout: BreachRate | None = None,
    capital: float | None = None,
    outlook: str = "",
) -> list[str]:
    """Return the lines that the command line prints. ``explanation`` replaces the verdict."""
    result = examined(problem, result)
    backend = filter(None, [result.backend, result.fallback_note])
    run = [result.method, *backend, f"{result.seconds:.3f} s", result.termination]
    status = f"Status: {result.verdict.label.lower()} ({', '.join(run).replace('_', ' ')})"
    if result.x is None:
        return [result.message, status]
    return [
        answer_sentence(problem, result.x),
        *([] if holdout is None else [holdout_sentence(problem, holdout)]),
        *filter(None, [outlook, describe(problem).remark(result.x)]),
        *(explanation or [verdict_sentence(result)]),
        *filter(None, [bound_sentence(problem, result)]),
        status,
        f"Objective: {result.objective:,.10g}",
        *describe(problem).lines(result.x, capital),
        "",
    ]


def _among(problem: Problem, count: int, total: int) -> str:
    period = describe(problem).period
    return f"{'on' if period == 'day' else 'in'} {count:,} of {total:,} {period}s"
