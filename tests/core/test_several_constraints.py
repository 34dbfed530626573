"""Several chance constraints in a CVXPY model, each with its own alpha and scenarios."""

import pickle
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import norm

import ccp_core as ccp
from tests.core.extended_cases import largest_sets

KINDS = ("coefficients", "sides", "mixed", "quadratic", "cone", "integer")


def parts(kind, seed, unit=1.0):
    """Six scenarios of one piece, and five of two pieces in another unit."""
    rng = np.random.default_rng(seed)
    x = cp.Variable(3, bounds=[0, 20], integer=kind == "integer")
    first = rng.uniform(1, 3, (6, 3)) @ x - 20
    second = cp.vstack([rng.uniform(1, 3, (5, 3)) @ x - 20 for _ in range(2)]).T
    if kind in ("sides", "mixed"):
        second = cp.outer(np.ones(5), rng.uniform(1, 3, (2, 3)) @ x) - rng.uniform(15, 25, (5, 2))
    if kind == "sides":
        first = rng.uniform(1, 3, 3) @ x - rng.uniform(15, 25, 6)
    if kind == "cone":
        first = first + cp.norm(x) - 5
    goal = rng.uniform(1, 2, 3) @ x - (0.05 * cp.sum_squares(x) if kind == "quadratic" else 0)
    return cp.Maximize(goal), first, unit * second


def plainly(objective, constraints):
    problem = cp.Problem(objective, constraints)
    return problem.solve("HIGHS" if problem.is_mixed_integer() else "CLARABEL")


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(
    "kind",
    [pytest.param(k, marks=pytest.mark.slow) if k in ("cone", "integer") else k for k in KINDS],
)
def test_the_methods_against_brute_force(kind, is_weighted):
    seed, alphas = KINDS.index(kind) + 10 * is_weighted, (0.2, 0.3)
    shares = [np.full(6, 1 / 6), np.array([1, 3, 1, 2, 3]) / 10 if is_weighted else np.full(5, 0.2)]
    objective, *excesses = parts(kind, seed)

    def holding(sets):
        pairs = zip(excesses, sets, strict=True)
        return [e[[s for s in range(e.shape[0]) if s not in own]] <= 0 for e, own in pairs]

    def tail(excess, probabilities, alpha):
        threshold, worst = cp.Variable(), excess if excess.ndim == 1 else cp.max(excess, axis=1)
        return threshold + probabilities @ cp.pos(worst - threshold) / alpha <= 0

    optimum = max(
        plainly(objective, holding(s)) for s in product(*map(largest_sets, shares, alphas))
    )
    cautious = {
        "cvar": plainly(objective, list(map(tail, excesses, shares, alphas))),
        "all-scenarios": plainly(objective, holding([(), ()])),
    }
    objective, first, second = parts(kind, seed, unit=1e5 if is_weighted else 1e-4)
    chances = [
        ccp.ChanceConstraint(first <= 0, alphas[0]),
        ccp.ChanceConstraint(second, alphas[1], probabilities=shares[1], name="Ceiling"),
    ]
    problem = ccp.ChanceProblem(objective, [], chances)
    exact = ccp.solve(problem, "mip")
    assert exact.status == "optimal" and exact.objective == pytest.approx(optimum, rel=2e-5)
    assert ccp.solve(problem).objective == pytest.approx(optimum, rel=2e-5)
    for method, value in cautious.items():
        assert ccp.solve(problem, method).objective == pytest.approx(value, rel=2e-5)
    result = ccp.solve(problem, "pendc-l")
    assert result.objective <= optimum * (1 + 2e-5)
    for own, excess, unit, probabilities in zip(
        result.constraints, (first, second), (1, 1e5 if is_weighted else 1e-4), shares, strict=True
    ):
        failed = (excess.value.reshape(own.scenarios, -1) > 1e-5 * unit).any(axis=1)
        assert own.violation_probability == pytest.approx(probabilities @ failed)
        assert own.violation_probability <= own.alpha + 1e-12


def two_limits(seed=0, sizes=(300, 500), alphas=(0.2, 0.05)):
    rng, x = np.random.default_rng(seed), cp.Variable(8, nonneg=True)
    chances = [
        ccp.ChanceConstraint(rng.normal(100, 10, (size, 4)) <= cp.outer(np.ones(size), own), alpha)
        for size, own, alpha in zip(sizes, (x[:4], x[4:]), alphas, strict=True)
    ]
    return ccp.ChanceProblem(cp.sum(x), [], chances)


def test_the_result_the_trace_and_the_certificate_report_each():
    problem = two_limits()
    result = ccp.solve(problem, "pendc-l", keep_iterates=True)
    assert [(own.scenarios, own.allowed_violations) for own in result.constraints] == [
        (300, 60),
        (500, 25),
    ]
    assert (result.scenarios, result.violations) == (300, result.constraints[0].violations)
    last = result.trace[-1]
    assert [len(own.z) for own in last.constraints] == [300, 500]
    assert [own.violations for own in last.constraints] == [
        own.violations for own in result.constraints
    ]
    assert (last.sigma, last.violations) == (last.constraints[0].sigma, result.violations)
    certificate = ccp.certify(problem, result)
    assert [own.name for own in certificate.constraints] == ["Constraint 1", "Constraint 2"]
    assert certificate.strict_gap == all(own.strict_gap for own in certificate.constraints)


def test_only_the_sigma_of_a_constraint_that_fails_grows():
    rng, x = np.random.default_rng(0), cp.Variable(5, bounds=[0, 10])
    tight, slack = (rng.uniform(1, 3, (100, 5)) @ x <= room for room in (20, 500))
    chances = [ccp.ChanceConstraint(tight, 0.1), ccp.ChanceConstraint(slack, 0.1)]
    problem = ccp.ChanceProblem(cp.Maximize(cp.sum(x)), [], chances)
    trace = ccp.solve(problem, "pendc-l", schedule=ccp.PenaltySchedule(sigma0=1e-4)).trace
    assert trace[-1].constraints[0].sigma > 10 * trace[0].constraints[0].sigma
    assert [step.constraints[1].sigma for step in trace] == pytest.approx([1e-4] * len(trace))


def test_a_list_of_one_is_the_plain_problem():
    objective, first, _ = parts("coefficients", 0)
    given = [(first, 0.2), (first <= 0, 0.2), ([ccp.ChanceConstraint(first <= 0, 0.2)],)]
    results = [ccp.solve(ccp.ChanceProblem(objective, [], *own), "pendc-l") for own in given]
    assert all(np.array_equal(result.x, results[0].x) for result in results)
    assert not results[2].trace[0].constraints


def test_copies_keep_every_constraint():
    problem = two_limits().replace(alpha=0.1)
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert [limit.alpha for limit in copy.chance_limits()] == [0.1, 0.05]
    sizes = [[own.n_scenarios for own in part.chance_limits()] for part in ccp.split(problem, 0.2)]
    assert sizes[0][0] == 240 and np.sum(sizes, axis=0).tolist() == [300, 500]
    assert two_limits(alphas=(0.1, 0.06)).fingerprint() != problem.fingerprint()


def test_the_safeguard_gives_each_constraint_its_own_margin():
    rates = []
    for seed in range(6):
        problem = two_limits(seed, sizes=(150, 200))
        safe = ccp.safeguard(problem, method="pendc-l")
        assert safe.kept and safe.margins[0] != safe.margins[1] and safe.margin == max(safe.margins)
        assert safe.expected.rate <= 0.2 and safe.expected.further[0].rate <= 0.05
        solutions = ccp.solve(problem, "pendc-l").x, safe.result.x
        rates.append([1 - norm.cdf(x, 100, 10).reshape(2, 4).prod(axis=1) for x in solutions])
    plain, safeguarded = np.mean(rates, axis=0)
    assert (plain > [0.22, 0.06]).all()
    assert safeguarded == pytest.approx([0.2, 0.05], rel=0.3) and (safeguarded < plain).all()


def test_a_model_that_is_built_from_its_scenarios_takes_both():
    def build(rows):
        x = cp.Variable(2)
        return (
            cp.sum(x),
            [],
            [ccp.ChanceConstraint(rows[:, k] <= x[k], (0.5, 0.25)[k]) for k in (0, 1)],
        )

    rows = np.array([[1.0, 8], [2, 7], [3, 6], [4, 5]])
    problem = ccp.ChanceProblem.from_scenarios(build, rows, probabilities=[1, 1, 1, 5])
    assert ccp.solve(problem).x == pytest.approx([4, 6])
    assert ccp.solve(problem.subset(slice(3), alpha=0.7)).x == pytest.approx([1, 8])


def test_errors_name_the_cause_and_the_fix():
    objective, first, second = parts("coefficients", 0)
    both = [ccp.ChanceConstraint(first, 0.2), ccp.ChanceConstraint(second, 0.2)]
    x = objective.variables()[0]
    with pytest.raises(ccp.InputError, match="alpha of its own"):
        ccp.ChanceProblem(objective, [], both, 0.05)
    with pytest.raises(ccp.InputError, match="Wrap each"):
        ccp.ChanceProblem(objective, [], [first <= 0, second <= 0])
    with pytest.raises(ccp.InputError, match="6 probabilities for 5 scenarios"):
        ccp.ChanceProblem(objective, [], both, probabilities=np.arange(6))
    with pytest.raises(ccp.InputError, match="certifies one chance constraint"):
        ccp.calibrate(ccp.ChanceProblem(objective, [], both))
    with pytest.raises(ccp.InputError, match="together with an objective that has a concave part"):
        ccp.solve(ccp.ChanceProblem(cp.sum(x), [], both, subtract=cp.sum_squares(x)))
