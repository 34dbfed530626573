"""A column of scenario probabilities, in the layouts that people have."""

import numpy as np
import pandas as pd
import pytest

import ccp_core as ccp

SHARES = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.2])
DEMAND = pd.DataFrame({"Tea": [5, 7, 9, 4, 8, 6], "Milk": [20, 26, 31, 18, 22, 27]})
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.02, (6, 3)).round(4), columns=[*"ABC"])
NAMED = DEMAND.set_axis(pd.Index([f"Case {k}" for k in "abcdef"], name="Scenario"))


def csv(table, **options):
    return table.to_csv(**{"index": False, **options}).encode()


def long_table():
    rows = NAMED.assign(Probability=SHARES).reset_index()
    return rows.melt(["Scenario", "Probability"], var_name="Item", value_name="Demand")


@pytest.mark.parametrize(
    "content",
    [
        csv(DEMAND.assign(Probability=SHARES)),
        csv(DEMAND.assign(prob=[f"{100 * share:g}%" for share in SHARES])),
        csv(DEMAND.assign(Weight=20 * SHARES)),
        csv(DEMAND.assign(Total=DEMAND.sum(axis=1), Probability=SHARES)),
        csv(NAMED.assign(Likelihood=SHARES), index=True, sep=";", decimal=","),
        csv(NAMED.assign(Probability=SHARES).T.rename_axis("Item"), index=True),
        csv(long_table()),
    ],
)
def test_demand(content):
    data = ccp.read_transport(content)
    assert data.demand[["Tea", "Milk"]].to_numpy().tolist() == DEMAND.to_numpy().tolist()
    assert data.demand.shape == (6, 2)
    problem = ccp.Transport(None, None, data.demand, probabilities=data.probabilities)
    assert problem.probabilities == pytest.approx(SHARES)
    assert any("each scenario's probability" in note for note in data.notes)


@pytest.mark.parametrize("heading", ["Probability", "Weight", "prob"])
@pytest.mark.parametrize("order", ["oldest-first", "newest-first"])
def test_returns(heading, order):
    data = ccp.read_returns(csv(RETURNS.assign(**{heading: SHARES})), order=order)
    rows = slice(None, None, 1 if order == "oldest-first" else -1)
    assert data.returns.to_numpy() == pytest.approx(RETURNS.to_numpy()[rows])
    assert data.probabilities.to_numpy() == pytest.approx(SHARES[rows])


def test_dated_rows_keep_their_probabilities_when_they_are_sorted():
    dated = RETURNS.assign(Probability=SHARES).set_axis(pd.bdate_range("2024-01-01", periods=6))
    data = ccp.read_returns(csv(dated[::-1].rename_axis("Date"), index=True))
    assert data.probabilities.tolist() == SHARES.tolist()
    assert data.probabilities.index.equals(data.returns.index)


def test_an_empty_column_is_left_out():
    data = ccp.read_returns(csv(RETURNS.assign(Probability=np.nan)))
    assert data.probabilities is None and list(data.returns) == ["A", "B", "C"]


def test_a_ticker_is_no_probability():
    data = ccp.read_returns(csv(RETURNS.rename(columns={"C": "PROB"})))
    assert data.probabilities is None and list(data.returns) == ["A", "B", "PROB"]


def test_doubts_are_warnings():
    content = csv(DEMAND.assign(Probability=SHARES))
    assert "is not used" in " ".join(ccp.read_transport(content, columns=["Tea"]).warnings)
    dropped = ccp.read_transport(content, drop=["Probability"])
    assert dropped.probabilities is None and not dropped.warnings
    assert "adds up to 20" in ccp.read_transport(csv(DEMAND.assign(Weight=20 * SHARES))).warnings[0]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (DEMAND.assign(Probability=SHARES - 0.1), {}, "0 or more"),
        (DEMAND.assign(Probability=SHARES, Weight=SHARES), {}, "Keep one"),
        (long_table().assign(Probability=np.arange(12) / 33), {}, "different probabilities"),
        (
            DEMAND.assign(
                Date=pd.date_range("2024-01-03", periods=6, freq="4D"), Probability=SHARES
            ),
            {"period": "week"},
            "period.*cannot be used",
        ),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises(ccp.InputError, match=words):
        ccp.read_transport(csv(table), **options)
