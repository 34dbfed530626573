"""A problem stays what its arguments say, and its proof passes for no other problem."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.checksum import digest
from ccp_core.samples import norm_coefficients, synthetic_returns

RETURNS = synthetic_returns(4, 100)
DEMAND = pd.DataFrame({"Mug": np.arange(10.0), "Plate": np.arange(10.0) % 3})


def _stock(rows, name="stock"):
    x = cp.Variable(name=name)
    return cp.Minimize(x), [], rows["Mug"].to_numpy() <= x


PROBLEMS = {
    "portfolio": lambda: ccp.Portfolio(RETURNS, horizon=3, cash_return=0),
    "transport": lambda: ccp.Transport(None, [50, 50], DEMAND, 0.2, lead_time=3),
    "norm": lambda: ccp.NormProblem(norm_coefficients(6, 2, 3)),
    "general": lambda: ccp.ChanceProblem(*_stock(DEMAND)),
    "rebuilt": lambda: ccp.ChanceProblem.from_scenarios(_stock, DEMAND),
    "with a margin": lambda: ccp.ChanceProblem(*_stock(DEMAND)).tightened(np.ones(1)),
}


class Own(ccp.Transport):
    """A model from elsewhere, of which nothing is known but its arguments."""

    def __init__(self, extra=None, alpha=0.2):
        super().__init__(None, None, DEMAND, alpha)
        self.extra = extra

    def arguments(self, scenarios=slice(None)):
        return {"extra": self.extra, "alpha": self.alpha}


class Opaque:
    def __init__(self, value):
        self.value = value

    def __repr__(self):
        return "Opaque"


def test_a_proof_is_reused_at_another_alpha_only_if_that_changes_nothing():
    plain = ccp.Portfolio(RETURNS, 0.05, -0.2, 0)
    assert ccp.certify(plain.replace(alpha=0.059), ccp.solve(plain)).verdict == "proved optimal"
    capped = plain.replace(max_cvar=0.9 * -np.sort(RETURNS @ ccp.solve(plain).x)[:5].mean())
    result, looser = ccp.solve(capped), capped.replace(alpha=0.059)
    assert ccp.solve(looser).objective < result.objective
    assert "proved" not in ccp.certify(looser, result).verdict
    capped.alpha = 0.059
    assert capped.fingerprint() == looser.fingerprint()
    assert Own(alpha=0.2).fingerprint() != Own(alpha=0.21).fingerprint()


def test_other_names_make_another_problem():
    pairs = [
        (ccp.Portfolio(RETURNS), ccp.Portfolio(RETURNS.set_axis(RETURNS.columns[::-1], axis=1))),
        (ccp.Transport(None, None, DEMAND), ccp.Transport(None, None, DEMAND.add_prefix("A "))),
        (ccp.ChanceProblem(*_stock(DEMAND)), ccp.ChanceProblem(*_stock(DEMAND, "order"))),
    ]
    assert all(one.fingerprint() != other.fingerprint() for one, other in pairs)


def test_any_two_arguments_of_a_model_from_elsewhere_are_told_apart():
    long, changed = np.zeros(2000), np.eye(1, 2000, 1000)[0]
    values = [
        None, "None", 0, "0", (), ((),), ("ab", "c"), ("a", "bc"),
        np.zeros((2, 3)), np.zeros((3, 2)),
        [long], [changed], {"a": long}, {"a": changed}, {"a": 1, "b": 2}, {"b": 2, "a": 1},
        pd.Series([1.0], ["a"]), pd.Series([1.0], ["b"]), Opaque(1), Opaque(2),
        DEMAND.assign(kind="a"), DEMAND.assign(kind="a", Mug=DEMAND["Mug"] + 1e-9),
        np.array([2**60]), np.array([2**60 + 1]), lambda: 1, lambda: 2,
        "plumless", "buckeroo",  # These two have the same CRC-32.
    ]  # fmt: skip
    assert len({Own(value).fingerprint() for value in values}) == len(values)
    assert digest([80, np.arange(3), {1, 9}]) == digest((np.float64(80), np.arange(3.0), {9, 1}))


def test_the_function_within_a_perspective_counts():
    def model(power):
        x, s = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
        return ccp.ChanceProblem(cp.perspective(x**power, s), [s <= 1], np.arange(9.0) <= x)

    assert model(2).fingerprint() == model(2).fingerprint() != model(4).fingerprint()


def test_the_order_of_a_mandates_names_does_not_count():
    bounds = [(name, (0, 0.5)) for name in RETURNS.columns]
    one, other = (
        ccp.Portfolio(RETURNS, mandate=ccp.Mandate(bounds=dict(b))) for b in (bounds, bounds[::-1])
    )
    assert one.fingerprint() == other.fingerprint()


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_copy_is_the_same_problem(kind):
    problem = PROBLEMS[kind]()
    copies = [problem.replace(), pickle.loads(pickle.dumps(problem)), PROBLEMS[kind]()]
    assert {copy.fingerprint() for copy in copies} == {problem.fingerprint()}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_what_is_derived_cannot_be_assigned(kind):
    problem = PROBLEMS[kind]()
    for name, value in vars(problem).items():
        if name.startswith("_"):
            continue
        assert not isinstance(value, np.ndarray) or not value.flags.writeable, name
        if name not in problem.arguments():
            with pytest.raises(ccp.InputError, match=f"{name} follows from"):
                setattr(problem, name, value)


@pytest.mark.parametrize(
    ("problem", "name", "value"),
    [
        (ccp.Portfolio(RETURNS), "horizon", 37),
        (ccp.Portfolio(RETURNS, volatility_decay=0.9, half_life=20), "horizon", 7),
        (ccp.Portfolio(RETURNS), "second_min_return", -0.03),
        (ccp.Transport(None, None, DEMAND), "lead_time", 4),
    ],
)
def test_a_setting_can_be_changed_back(problem, name, value):
    back = problem.replace(**{name: value}).replace(**{name: getattr(problem, name)})
    assert back.n_scenarios == problem.n_scenarios and back.fingerprint() == problem.fingerprint()


def test_an_assignment_leaves_nothing_that_was_worked_out_before():
    problem, x = ccp.Transport(None, None, 1e9 * DEMAND, 0.2), [[5.5, 2]]
    ccp.evaluate(problem, x)
    problem.demand = DEMAND
    assert ccp.evaluate(problem, x).violations == 4


def test_a_second_alpha_that_was_chosen_is_not_dropped_in_silence():
    problem = ccp.Portfolio(RETURNS, second_min_return=-0.03, second_alpha=0.02)
    with pytest.raises(ccp.InputError, match="set both to None"):
        problem.replace(second_min_return=None)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ccp.Portfolio(RETURNS, shrinkage="no"),
        lambda: ccp.Portfolio(RETURNS, fewest_trades="False"),
        lambda: ccp.Transport(None, None, DEMAND, whole_units="no"),
        lambda: ccp.solve(ccp.Portfolio(RETURNS), keep_iterates="no"),
        lambda: ccp.solve(ccp.Portfolio(RETURNS), progress="off"),
    ],
)
def test_a_word_does_not_switch_an_option_on(call):
    with pytest.raises(ccp.InputError, match="must be True or False"):
        call()
