"""What to expect of an answer on new data, in its model's own words."""

from dataclasses import asdict
from typing import Any

from ccp_core.analysis.new_data.holdout import BreachRate, rates_in_words
from ccp_core.analysis.new_data.safeguard import Promise
from ccp_core.catalogue.registry import describe
from ccp_core.problem import Problem
from ccp_core.result import Result


def expected_sentence(problem: Problem, result: Result, expected: BreachRate) -> str:
    """Compare the breach rate on these scenarios with the rate to expect on new data.

    An example is "Breaches in 5.0% of these days; expect about 8.1% of new ones."
    """
    seen = 0.0 if result.probability is None else 1 - result.probability
    weighed = "" if problem.chance_limits()[0].probabilities is None else ", by probability"
    further = zip(result.constraints[1:], expected.further, strict=False)
    return (
        f"Breaches in {seen:.1%} of these {describe(problem).period}s"
        f"{weighed}; expect about {expected.rate:.1%} of new ones."
    ) + "".join(
        f" {own.name}: {own.violation_probability:.1%}, and about {new.rate:.1%}."
        for own, new in further
    )


def promise_sentences(problem: Problem, result: Result, promise: Promise) -> str:
    """Describe what a safeguard promises. ``result`` is its result, evaluated on ``problem``."""
    if promise.expected is None or promise.plain_expected is None or not promise.kept:
        return promise.message
    parts = [expected_sentence(problem, result, promise.expected)]
    if promise.confidence is not None:
        goals = " and ".join(f"{100 * limit.alpha:.3g}%" for limit in problem.chance_limits())
        parts.append(
            f"That aims for at most {goals} with {100 * promise.confidence:g}% confidence."
        )
    if promise.margin:
        parts.append(f"With no margin it would be {rates_in_words(promise.plain_expected)}.")
        parts.append(cost_sentence(problem, result.objective, promise.plain_objective))
    else:
        parts.append("No margin is needed.")
    parts += ["This is an estimate; calibration gives a guarantee.", problem.split_assumption()]
    return " ".join(filter(None, parts))


def cost_sentence(problem: Problem, safeguarded: float | None, plain: float | None) -> str:
    if safeguarded is None or plain is None:
        return ""
    name, scale, unit, _ = describe(problem).worth
    before, after = scale * plain, scale * safeguarded
    if unit:
        return f"The margin takes the {name.lower()} from {before:.3g} to {after:.3g}{unit}."
    # A share means nothing where the objective is near 0.
    share = f", or by {abs(after / before - 1):.1%}" if abs(after - before) < abs(before) else ""
    return f"The margin takes the {name.lower()} from {before:,.6g} to {after:,.6g}{share}."


def outlook_json(expected: BreachRate | None, promise: Promise | None) -> dict[str, Any]:
    return {
        "expected": expected and asdict(expected),
        "safeguard": promise and asdict(promise.promise()),
    }
