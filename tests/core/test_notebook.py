"""What a notebook shows: reprs, labelled solutions, figures and progress bars."""

import pickle
import subprocess
import sys
from functools import partial
from importlib.metadata import version

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core import samples

RETURNS = samples.synthetic_returns(5, 160)
PORTFOLIO = ccp.Portfolio(RETURNS, 0.05, -0.009, cash_return=0.0)
TRANSPORT = ccp.Transport(*samples.synthetic_transport(3, 4, 60))
QUICK = {"method": "pendc-l"}


def two_variables():
    made, stored = cp.Variable(2, nonneg=True, name="made"), cp.Variable((2, 2), name="stored")
    demand = np.random.default_rng(0).uniform(1, 9, (40, 2))
    excess = demand - cp.vstack([made] * 40)
    constraints = [stored == np.array([[1, 2], [3, 4]])]
    return ccp.ChanceProblem(cp.Minimize(cp.sum(made)), constraints, excess, 0.1), made


def one_variable(shape):
    x = cp.Variable(shape, bounds=[0, 9])
    return ccp.ChanceProblem(cp.Minimize(cp.sum(x)), [], np.arange(10) / 2 - cp.sum(x), 0.1)


def titles(figure):
    texts = [note.text for note in figure.layout.annotations]
    return [text[3:-4] for text in texts if text.startswith("<b>")]


def test_the_version_is_that_of_the_installed_package():
    assert ccp.__version__ == version("ccp-core")


def test_importing_the_package_loads_no_plotting_library():
    slow = {"jinja2", "plotly", "streamlit", "tqdm"}
    code = f"import sys, ccp_core; print(sorted({slow} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("problem", "text"),
    [
        (
            PORTFOLIO.replace(half_life=50, mandate=ccp.Mandate(max_assets=2)),
            "<Portfolio: 6 assets, alpha=0.05 of 160 weighted scenarios, min_return=-0.009, "
            "cash_return=0, half_life=50, with a mandate>",
        ),
        (
            TRANSPORT.replace(lead_time=2),
            "<Transport: 3 sources, 4 customers, alpha=0.05 of 30 scenarios, lead_time=2>",
        ),
        (
            two_variables()[0].tightened(np.ones(2)),
            "<ChanceProblem with a margin: 6 variables, alpha=0.1 of 40 scenarios>",
        ),
    ],
    ids=["portfolio", "transport", "general"],
)
def test_a_problem_shows_its_size_and_settings(problem, text):
    assert repr(problem) == text


def test_a_result_shows_each_limit_and_claims_no_more_than_its_status():
    result = ccp.solve(PORTFOLIO.replace(second_min_return=-0.012), **QUICK)
    assert repr(result).startswith(f"<Result: feasible, objective {result.objective:.6g}, ")
    assert repr(result).count("in 160 (") == 2
    nothing = ccp.solve(ccp.Portfolio(RETURNS, min_return=0.5))
    assert repr(nothing).startswith("<Result: proved impossible, by auto")
    assert nothing.solution is None


def test_a_solution_has_the_users_names_and_is_a_copy():
    result = pickle.loads(pickle.dumps(ccp.solve(PORTFOLIO, **QUICK)))
    assert result.solution.to_dict() == dict(zip([*RETURNS, "Cash"], result.x, strict=True))
    changed = result.solution
    changed[:] = 7
    assert result.x.max() <= 1
    plan = ccp.solve(TRANSPORT, **QUICK)
    assert plan.solution.loc["Depot 3", "Store 2"] == plan.x[2, 1]


def test_a_cvxpy_solution_is_split_by_variable():
    problem, made = two_variables()
    solution = ccp.solve(problem, **QUICK).solution
    assert solution["made"].tolist() == made.value.tolist()
    assert solution["stored"]["1, 0"] == pytest.approx(3)
    safe = ccp.safeguard(problem, **QUICK)
    assert safe.margin > 0 and safe.result.solution["made"].tolist() == made.value.tolist()


@pytest.mark.parametrize("shape", [(), (2,), (2, 2)], ids=str)
def test_one_variable_of_any_shape_is_labelled_and_plotted(shape):
    problem = one_variable(shape)
    result = ccp.solve(problem, **QUICK)
    assert result.solution.to_numpy().sum() == pytest.approx(4)
    assert sum(ccp.plot_solution(problem, result).data[0].y) == pytest.approx(4)


def test_a_reopened_study_has_the_names(tmp_path):
    result = ccp.solve(PORTFOLIO, **QUICK)
    ccp.Study([ccp.StudyEntry("A", PORTFOLIO, result)]).save(tmp_path / "a.ccp")
    (entry,) = ccp.load_study(tmp_path / "a.ccp").entries
    pd.testing.assert_series_equal(entry.result.solution, result.solution)


@pytest.mark.parametrize("problem", [PORTFOLIO, TRANSPORT, two_variables()[0]], ids=repr)
def test_a_solution_in_another_order_is_matched_by_name(problem):
    result = ccp.solve(problem, **QUICK)
    turned = result.solution.iloc[::-1]
    turned = turned if turned.ndim == 1 else turned.iloc[:, ::-1]
    seen = ccp.evaluate(problem, turned)
    assert seen.feasible and seen.objective == result.objective
    assert ccp.evaluate(problem, turned.to_numpy()).objective != result.objective
    assert ccp.solve(problem, "dca", start=turned).objective <= result.objective + 1e-9


def test_other_labels_are_read_by_position():
    x = np.array([1.0, 0, 0, 0, 0, 0])
    by_position = ccp.evaluate(PORTFOLIO, pd.Series(x, list("fedcba")))
    assert by_position.objective == PORTFOLIO.objective_value(x)


def test_the_order_list_takes_a_labelled_plan_and_refuses_another_model():
    result = ccp.solve(TRANSPORT, **QUICK)
    orders = ccp.order_list(TRANSPORT, result.solution.iloc[:, ::-1])
    assert orders["quantity"].to_numpy() == pytest.approx(result.x.sum(axis=0))
    with pytest.raises(ccp.InputError, match="takes a Transport"):
        ccp.order_list(PORTFOLIO, result.x)


def test_the_trace_is_plotted_with_its_limit_on_the_right_chart():
    result = ccp.solve(PORTFOLIO, **QUICK)
    figure = ccp.plot_trace(PORTFOLIO, result)
    penalty, breaches = figure.data[:2]
    assert list(penalty.y) == [step.sigma or None for step in result.trace]
    assert list(breaches.y) == [step.violations for step in result.trace]
    (limit,) = [shape for shape in figure.layout.shapes if shape.type == "line"]
    assert (limit.y0, limit.yref, limit.xref) == (8, breaches.yaxis, f"{breaches.xaxis} domain")
    assert "Gap" in titles(ccp.plot_trace(PORTFOLIO, ccp.solve(PORTFOLIO, "mip")))[0]


def test_a_solution_is_plotted_on_unseen_scenarios_with_names_as_text():
    problem = PORTFOLIO.replace(returns=RETURNS.add_prefix("<i>"))
    training, unseen = ccp.split(problem)
    result = ccp.solve(training, **QUICK)
    weights, within, breaches = ccp.plot_solution(unseen, result).data[:3]
    assert sum(weights.y) == pytest.approx(100, abs=0.05)
    assert "<i>" not in "".join(weights.hovertext) and "&lt;i&gt;" in "".join(weights.hovertext)
    assert sum(breaches.y) == ccp.evaluate(unseen, result.x).violations == 40 - sum(within.y)


@pytest.mark.parametrize(
    "problem", [TRANSPORT, ccp.NormProblem(samples.norm_coefficients(40, 2, 2)), two_variables()[0]]
)
def test_every_model_has_its_plots(problem):
    result = ccp.solve(problem, **QUICK)
    curve = ccp.frontier(problem, n_points=2, **QUICK)
    assert len(titles(ccp.plot_solution(problem, result))) >= 2
    assert len(titles(ccp.plot_trace(problem, result))) == 3
    plotted = [abs(y) for y in ccp.plot_frontier(problem, curve).data[1].y]
    assert sorted(plotted) == sorted(abs(point.result.objective) for point in curve.points)


def test_a_frontier_is_plotted_with_all_that_it_has():
    training, unseen = ccp.split(PORTFOLIO)
    curve = ccp.frontier(training, values=[-0.006, -0.009], holdout=unseen, safeguard=True, **QUICK)
    figure = ccp.plot_frontier(training, curve)
    assert titles(figure)[2:] == ["Breaches to expect on new data", "Breaches on unseen days"]
    assert "Click" not in figure.to_json()
    with pytest.raises(ccp.InputError, match="other data or settings"):
        ccp.plot_frontier(PORTFOLIO, curve)


def test_a_backtest_is_plotted_under_its_methods_name():
    record = ccp.backtest(PORTFOLIO, 80, 40, **QUICK)
    figure = ccp.plot_backtest(PORTFOLIO, record)
    breaches, wealth = [own for own in figure.data if "PenDC-L" in own.hovertemplate][:2]
    assert breaches.y[-1] == record.table().loc["chance", "breaches"]
    assert wealth.y[-1] == pytest.approx(record.table().loc["chance", "final_wealth"], abs=1e-5)
    assert "chance" in repr(record)
    with pytest.raises(ccp.InputError, match="other data or settings"):
        ccp.plot_backtest(PORTFOLIO.replace(alpha=0.1), record)


def test_a_plot_refuses_what_does_not_belong_to_its_problem():
    result = ccp.solve(PORTFOLIO, **QUICK)
    impossible = ccp.Portfolio(RETURNS, min_return=0.5)
    for plot, problem, given, cause in [
        (ccp.plot_trace, PORTFOLIO.replace(alpha=0.1), result, "other data or settings"),
        (
            ccp.plot_solution,
            PORTFOLIO.replace(returns=RETURNS.add_prefix("X")),
            result,
            "other var",
        ),
        (ccp.plot_solution, impossible, ccp.solve(impossible), "no solution to plot"),
        (ccp.plot_frontier, PORTFOLIO, result, "its Frontier, not a Result"),
        (ccp.plot_trace, result, PORTFOLIO, "must be a model"),
    ]:
        with pytest.raises(ccp.InputError, match=cause):
            plot(problem, given)


@pytest.mark.parametrize(
    ("call", "count"),
    [
        (partial(ccp.solve, **QUICK), " steps"),
        (partial(ccp.frontier, values=[-0.006, -0.009], **QUICK), "2/2"),
        (partial(ccp.backtest, window=100, step=20, **QUICK), "3/3"),
        (partial(ccp.compare, methods=["cvar", "pendc-l"]), "2/2"),
        (partial(ccp.cross_validate, **QUICK), "5 solves"),
        (partial(ccp.safeguard, **QUICK), " solves"),
        (partial(ccp.calibrate, confidence=0.8, **QUICK), " trials"),
        (partial(ccp.tightest_limit, **QUICK), " steps"),
        (partial(ccp.fewest_breaches, **QUICK), " trials"),
    ],
    ids=lambda value: value.func.__name__ if callable(value) else "",
)
def test_a_bar_is_shown_on_request_and_the_callback_still_gets_everything(call, count, capsys):
    quiet, shown = [], []
    call(PORTFOLIO, callback=quiet.append)
    assert capsys.readouterr() == ("", "")
    answer = call(PORTFOLIO, callback=shown.append, progress=True)
    printed = capsys.readouterr()
    assert count in printed.err and not printed.out
    assert len(shown) == len(quiet) > 0
    assert repr(answer).startswith(f"<{type(answer).__name__}") and len(repr(answer)) < 900


def test_a_callback_can_stop_a_run_that_shows_a_bar():
    result = ccp.solve(PORTFOLIO, callback=lambda step: True, progress=True, **QUICK)
    assert result.termination == "cancelled" and len(result.trace) == 1
