"""The default method: PenDC-L, then exchanges, then restarts if it stalls."""

from ccp_core.methods.all_scenarios import all_scenarios
from ccp_core.methods.exchange import exchanges
from ccp_core.methods.penalty import first_sigma
from ccp_core.methods.pendc_lifted import descend, steps
from ccp_core.methods.pendc_primal import pendc_primal
from ccp_core.methods.run import Run
from ccp_core.subproblems.base import Point

_RESTARTS = {"quick": 5, "normal": 30, "thorough": 200}


def auto(run: Run) -> None:
    if run.subproblems.has_concave_part:
        pendc_primal(run)
        return
    if run.allowed == 0:
        all_scenarios(run)
        return
    relaxed = run.relax()
    if run.ends_at(relaxed):
        return
    descend(run, relaxed)
    if run.best is not None:
        _improve(run, run.best, 0)
        return
    for attempt in range(_RESTARTS[run.effort]):
        z = 1.0 * (run.rng.permutation(len(relaxed.excess)) >= run.allowed)
        sigma = first_sigma(run, relaxed) * 10 ** run.rng.uniform(1, 4)
        *_, last = steps(run, relaxed, z, sigma, beta=4.0, rho=0.0)
        run.record("restart", attempt, 0, last.point, sigma=last.sigma, penalised=last.penalised)
        if run.is_feasible(last.point):
            _improve(run, last.point, attempt)
    run.stalled = run.best is None


def _improve(run: Run, point: Point, outer: int) -> None:
    for inner, better in enumerate(exchanges(run, point, releases=8, returns=3)):
        run.record("exchange", outer, inner, better)
