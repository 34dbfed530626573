# TRANSITIONAL: for tests that have yet to follow.
# mypy: ignore-errors
from ccp_core.catalogue.registry import describe
from ccp_core.cli.results import result_json, result_lines  # noqa: F401
from ccp_core.present import description, sentences


def answer_sentence(problem, x):
    return sentences.breach_sentence(describe(problem), x)


def solution_csv(problem, x):
    return description.solution_csv(describe(problem), x)
