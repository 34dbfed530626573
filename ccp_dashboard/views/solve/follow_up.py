"""What follows an answer without delaying it: its rate on new data, and then a proof."""

from typing import NamedTuple

import ccp_core as ccp
from ccp_dashboard.answers.case import Case
from ccp_dashboard.jobs.job import Job
from ccp_dashboard.jobs.session import ensure_job
from ccp_dashboard.jobs.solve_task import Answer, SolverSettings, expected_task, proof_task

PROOF_JOB = "proof"
_PROOF_SECONDS = 15.0


class FollowUp(NamedTuple):
    """The follow-up jobs at one moment, so that all parts of a frame agree."""

    estimate: Job | None = None
    running: Job | None = None
    answer: Answer | None = None
    """The answer with which the search for a proof ended."""

    @property
    def is_proving(self) -> bool:
        return self.running not in (None, self.estimate)


def follow_up(case: Case, settings: SolverSettings, solve: Job, answer: Answer | None) -> FollowUp:
    """Start the next follow-up job. `answer` is the result of `solve`, once it has ended."""
    if answer is None or not answer.result.solved or case.aim is not None or solve.stop_requested:
        return FollowUp()
    limit = settings.job_seconds
    estimate = ensure_job(
        "expected", solve, expected_task, case.problem, settings, time_limit=limit
    )
    if not estimate.finished:
        return FollowUp(estimate, running=estimate)
    result = answer.result
    is_wanted = (settings.method, settings.backend) == (
        "auto",
        "auto",
    ) and settings.effort != "quick"
    is_open = result.status is ccp.Status.FEASIBLE and result.termination == "converged"
    seconds = min(_PROOF_SECONDS, settings.time_limit - result.seconds)
    is_possible = estimate.result and estimate.result.is_provable
    if not (is_wanted and is_open and is_possible and seconds > 0):
        return FollowUp(estimate)
    arguments = case.problem, answer, seconds
    proof = ensure_job(PROOF_JOB, solve, proof_task, *arguments, time_limit=limit, spare=True)
    return FollowUp(estimate, answer=proof.result) if proof.finished else FollowUp(estimate, proof)
