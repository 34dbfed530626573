"""Dates in any of pandas' forms and in any order give the same problem, for every model."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp
from ccp_core.scenarios.chronology import latest

DAYS = pd.date_range("2024-03-20", periods=24)  # Summer time begins within these.
VALUES = np.random.default_rng(0).uniform(0, 0.01, (24, 2)) + np.arange(24)[:, None] / 100 - 0.1
WEIGHTS = np.arange(1.0, 25)
IN_BERLIN = DAYS.tz_localize("Europe/Berlin")
FORMS = {
    "timestamps": DAYS,
    "zoned": IN_BERLIN,
    "periods": DAYS.to_period("D"),
    "period objects": DAYS.to_period("D").astype(object),
    "date objects": pd.Index(DAYS.date),
    "datetime objects": pd.Index(DAYS.to_pydatetime(), dtype=object),
    "arrow timestamps": DAYS.astype("timestamp[ns][pyarrow]"),
    "arrow dates": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "categories": pd.CategoricalIndex(DAYS),
    "text": DAYS.strftime("%Y-%m-%d"),
    "text of months": pd.period_range("2022-01", periods=24, freq="M").astype(str),
    "text with offsets": pd.Index([day.isoformat() for day in IN_BERLIN]),
}
ORDERS = [np.arange(24), np.arange(24)[::-1], np.random.default_rng(1).permutation(24)]


def _stock(rows):
    x = cp.Variable()
    return cp.Minimize(x), [], rows.to_numpy()[:, 0] <= x


MODELS = {
    "returns": ccp.Portfolio,
    "demand": lambda table, **more: ccp.Transport(None, None, table, **more),
    "scenarios": lambda table, **more: ccp.ChanceProblem.from_scenarios(_stock, table, **more),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_hold_out_is_the_latest_rows_with_their_own_probabilities(form):
    for order, (name, model) in zip(
        ORDERS * 2, [*MODELS.items(), *reversed(MODELS.items())], strict=True
    ):
        table = pd.DataFrame(VALUES, FORMS[form]).iloc[order]
        for probabilities in (WEIGHTS[order], pd.Series(WEIGHTS, FORMS[form])):
            unseen = ccp.split(model(table, probabilities=probabilities), 0.25)[1]
            assert np.array_equal(unseen.arguments()[name], VALUES[18:])
            assert unseen.probabilities == pytest.approx(WEIGHTS[18:] / WEIGHTS[18:].sum())
        assert sorted(latest(table, 5)[0]) == VALUES[19:, 0].tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_missing_date_is_refused(form):
    labels = FORMS[form].where(np.arange(24) != 6)
    for model in MODELS.values():
        with pytest.raises(ccp.InputError, match="Row 7 has no date"):
            model(pd.DataFrame(VALUES, labels))


@pytest.mark.parametrize("labels", [["2024", "2023"], ["1999-00", "1998-99"], ["Boom", None]])
def test_other_labels_keep_their_order(labels):
    problem = ccp.Transport(None, None, pd.DataFrame(VALUES[:2], labels))
    assert not problem.is_dated and np.array_equal(problem.demand, VALUES[:2])


@pytest.mark.parametrize("name", MODELS)
def test_probabilities_stay_with_their_dates_when_the_table_is_replaced(name):
    table = pd.DataFrame(VALUES, DAYS)[::-1]
    problem = MODELS[name](table, probabilities=WEIGHTS[::-1]).replace(alpha=0.1)
    changed = problem.replace(**{name: 2 * table})
    assert changed.probabilities == pytest.approx(WEIGHTS / WEIGHTS.sum())


@pytest.mark.parametrize(("name", "length"), [("returns", "horizon"), ("demand", "lead_time")])
def test_the_probabilities_of_blocks_are_matched_by_label(name, length):
    problem = MODELS[name](pd.DataFrame(VALUES, FORMS["periods"])[::-1], **{length: 5})
    backwards = pd.Series([0.1, 0.2, 0.3, 0.4], FORMS["periods"][8::5])[::-1]
    assert problem.replace(probabilities=backwards).probabilities == pytest.approx(
        [0.1, 0.2, 0.3, 0.4]
    )
    with pytest.raises(ccp.InputError, match="label of the last one"):
        problem.replace(probabilities=backwards.set_axis(DAYS[:4]))


SAVED = {
    "unsorted": (79, 0.269736, 0.313261),
    "text": (62, 0.248020, 0.770264),
    "text in blocks": (125, 0.166667, 1.0),
    "missing date": (70, 0.294970, 0.630656),
    "periods": (-0.0077186078, 0.083684, 0.5),
}
"""The objective, and the probability of a breach in the fit and in the hold-out, as saved."""


def test_a_study_from_before_such_rows_were_dated_keeps_its_figures_and_proofs(tmp_path):
    study = ccp.load_study(Path(__file__).with_name("study-with-dates-as-text.ccp"))
    study.save(tmp_path / "again.ccp")
    for entry in [*study.entries, *ccp.load_study(tmp_path / "again.ccp").entries]:
        result = entry.result
        rates = [
            ccp.evaluate(part, result.x).violation_probability
            for part in (entry.problem, entry.holdout)
        ]
        assert result.status == "optimal"
        assert (result.objective, *rates) == pytest.approx(SAVED[entry.name], rel=1e-5)
        assert ccp.solve(entry.problem, "mip").objective == pytest.approx(result.objective)


@pytest.mark.parametrize("form", ["periods", "date objects", "text"])
def test_a_history_for_the_stress_table_is_dated_too(form):
    problem, history = ccp.Portfolio(pd.DataFrame(VALUES, DAYS)), pd.DataFrame(VALUES, DAYS)
    history.columns = problem.assets
    wanted = ccp.review(problem, [0.5, 0.5], history=history).stress
    backwards = history.set_axis(FORMS[form])[::-1]
    found = ccp.review(problem, [0.5, 0.5], history=backwards).stress
    pd.testing.assert_frame_equal(found, wanted, check_dtype=False)
