"""Studies, workbooks, reports, scripts, and the tables of a mandate."""

import io
import json
import os
import re
import zipfile
from dataclasses import asdict, replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from oracles import as_chance_problem
from test_cli import DATA, PRICES, run_json

import ccp_core as ccp
from ccp_core.samples import norm_coefficients, synthetic_returns, synthetic_transport

FIXTURE = Path(__file__).parent / "study-version-1.ccp"
HOSTILE = [
    "=1+1",
    "{=SUM(A1)}",
    "<script>alert(1)</script>",
    "http://example.com",
    "a'\"\nb",
    "Index",
]


def entries():
    returns = synthetic_returns(6, 121).tz_localize("Europe/Paris").set_axis(HOSTILE, axis=1)
    mandate = ccp.Mandate(
        min_weight=0.05,
        bounds={HOSTILE[0]: (0.1, None)},
        groups=[ccp.Group("g", HOSTILE[:2], upper=0.7)],
        holdings={HOSTILE[1]: 1.0},
        trading_cost=1e-4,
    )
    whole = ccp.Portfolio(
        returns, 0.1, -0.02, mandate=mandate, benchmark="Index", horizon=2, shrinkage=True
    )
    portfolio, unseen = ccp.split(whole)
    settings = {"effort": "quick", "schedule": ccp.PenaltySchedule(beta=3), "time_limit": np.inf}
    problems = {
        "=plan": ccp.Transport(*synthetic_transport(2, 3, 30), 0.1),
        "<b>norm": ccp.NormProblem(norm_coefficients(20, 2, 2), 0.1),
        "impossible": ccp.Portfolio(returns.to_numpy()[:20], 0.1, 0.5, covariance=np.eye(6)),
    }
    result = ccp.solve(portfolio, **settings)
    return [
        ccp.StudyEntry(
            "fund", portfolio, result, settings=settings, notes=HOSTILE, holdout=unseen, capital=1e6
        ),
        *(
            ccp.StudyEntry(name, own, ccp.solve(own, effort="quick"))
            for name, own in problems.items()
        ),
    ]


@pytest.fixture(scope="module")
def study():
    return ccp.Study(entries())


def test_a_study_opens_whole(study, tmp_path):
    study.save(tmp_path / "s.ccp")
    opened = ccp.load_study(tmp_path / "s.ccp")
    assert opened.table().equals(study.table())
    for old, new in zip(study.entries, opened.entries, strict=True):
        np.testing.assert_equal(asdict(new.result), asdict(old.result))
        assert (dict(new.settings), list(new.notes)) == (dict(old.settings), list(old.notes))
    old, new = study.entries[0].problem, opened.entries[0].problem
    assert new.index.equals(old.index) and (new.mandate, new.assets) == (old.mandate, old.assets)


def test_a_version_1_study_still_opens():
    opened = ccp.load_study(FIXTURE)
    expected = json.loads(FIXTURE.with_suffix(".json").read_text())
    table = opened.table()
    for column, values in expected.items():
        assert table[column].fillna(0).tolist() == pytest.approx(values)
    fund = opened.entries[0]
    assert fund.problem.mandate.groups[0].upper == 0.7 and fund.settings["schedule"].beta == 3
    assert (fund.problem.horizon, fund.holdout.n_scenarios, fund.origin.rows) == (2, 15, 121)
    assert fund.result.trace[-1].best_objective == pytest.approx(fund.result.objective)


def edited(change):
    stream = io.BytesIO()
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(name, change(content.decode()) if name == "study.json" else content)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b"Date,A\n", "not a study"),
        (lambda: FIXTURE.read_bytes()[:2000], "damaged"),
        (lambda: edited(lambda text: text.replace('"version": 1', '"version": 99')), "Upgrade"),
        (
            lambda: edited(lambda text: text.replace('"type": "Group"', '"type": "Popen"')),
            "damaged",
        ),
    ],
)
def test_what_is_not_a_study_is_refused(content, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.load_study(content())


def test_stored_results_are_checked_again():
    tighter = edited(lambda text: text.replace('"min_return": -0.02', '"min_return": 0.02'))
    assert ccp.load_study(tighter).entries[0].result.status == "not_found"


def test_a_failed_write_leaves_the_old_file(study, tmp_path, monkeypatch):
    (tmp_path / "s.ccp").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left")))
    with pytest.raises(ccp.InputError, match="No space left"):
        study.save(tmp_path / "s.ccp")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_cvxpy_model_is_not_saved(study, tmp_path):
    entry = replace(study.entries[1], problem=as_chance_problem(study.entries[1].problem))
    with pytest.raises(ccp.InputError, match="cannot hold a ChanceProblem"):
        ccp.Study([entry]).save(tmp_path / "s.ccp")


def test_the_workbook_holds_numbers_and_no_formula(study, tmp_path):
    study.save_workbook(tmp_path / "w.xlsx")
    book = openpyxl.load_workbook(tmp_path / "w.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    names, weights, amounts = zip(
        *book["Solution 1"].iter_rows(min_row=2, values_only=True), strict=True
    )
    assert list(names) == HOSTILE[:5] and sum(amounts) == pytest.approx(1e6)
    assert weights == pytest.approx(study.entries[0].result.x)
    breaches = [row[2] for row in book["Scenarios 2"].iter_rows(min_row=2, values_only=True)]
    assert sum(breaches) == study.entries[1].result.violations


def test_settings_are_written_for_people_and_not_as_python(study, tmp_path):
    study.save_workbook(tmp_path / "w.xlsx")
    study.save_report(tmp_path / "r.html")
    book = openpyxl.load_workbook(tmp_path / "w.xlsx")
    rows = {sheet.title: list(sheet.iter_rows(min_row=2, values_only=True)) for sheet in book}
    assert rows["Bounds 1"] == [("=1+1", 0.1, None)]
    assert rows["Groups 1"] == [("g", "=1+1; {=SUM(A1)}", None, 0.7)]
    assert rows["Holdings 1"] == [("{=SUM(A1)}", 1)]
    settings = dict(rows["Settings 1"])
    assert (settings["Loss limit, %"], settings["Groups"]) == (2, "1 group")
    assert settings["Penalty growth, β"] == 3
    written = " ".join(
        str(cell) for sheet in rows.values() for row in sheet for cell in row if cell
    )
    for text in (written, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert not re.search(r"Group\(|Schedule\(|\bNone\b|\{'|\{&#", text)


def test_an_order_list_in_whole_units_has_its_chart(tmp_path):
    problem = ccp.Transport(None, None, synthetic_transport(1, 3, 30)[2], 0.1, whole_units=True)
    entry = ccp.StudyEntry("Stock", problem, ccp.solve(problem, "cvar"))
    ccp.Study([entry]).save_workbook(tmp_path / "w.xlsx")
    assert openpyxl.load_workbook(tmp_path / "w.xlsx")["Order list"]._charts


def test_the_report_needs_nothing_else_and_keeps_text_as_text(study, tmp_path):
    study.save_report(tmp_path / "r.html")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert not any(tag in ("script", "b") or {"src", "href"} & set(own) for tag, own in tags)
    assert {HOSTILE[2], "<b>norm"} <= set(texts) and any("On unseen data" in text for text in texts)
    assert sum(tag == "svg" for tag, _ in tags) == 3


def run_script(code):
    scope = {}
    exec(code, scope)
    return scope["result"]


def test_a_script_reproduces_a_result_from_its_study(study, tmp_path):
    study.save(tmp_path / "s.ccp")
    result = run_script(study.snippet(0, study_path=str(tmp_path / "s.ccp")))
    assert np.array_equal(result.x, study.entries[0].result.x)


@pytest.mark.parametrize(
    "args",
    [
        ["portfolio", PRICES, "--scenarios", "400", "--min-weight", "-0.05", "--max-gross", "1.4"],
        ["transport", str(DATA / "synthetic-demand.csv"), "--scenarios", "90", "--seed", "3"],
        ["norm", "--scenarios", "40", "--variables", "3", "--method", "dca"],
    ],
    ids=lambda args: args[0],
)
def test_a_script_reproduces_a_command(args, capsys, tmp_path):
    flags = ["--holdout", "0.2", "--effort", "quick", "--snippet", str(tmp_path / "s.py")]
    _, answer = run_json(capsys, "solve", *args, *flags)
    code = (tmp_path / "s.py").read_text()
    assert run_script(code).objective == answer["objective"] and "load_study" not in code
    assert answer["holdout"]["scenarios"] * 4 == answer["scenarios"]


@pytest.mark.parametrize(
    "text",
    [
        'Group,Assets,Min,Max\nTech,"A; B",10%,0.5\nRest,C,,40%\n',
        "Limits\nSector;Ticker;Min (%);Max (%)\nTech;A;10;50,0\nTech;B;;\nRest;C;-;40\n",
        "max\tmin\tgroup name\tmembers\n0.5\t0.1\tTech\tA, B\n0.4\t\tRest\tC\n",
    ],
)
def test_group_tables(text):
    expected = [ccp.Group("Tech", ["A", "B"], 0.1, 0.5), ccp.Group("Rest", ["C"], None, 0.4)]
    assert ccp.read_groups(text.encode()) == expected


@pytest.mark.parametrize(
    "text", ["asset,weight\nA,0.75\nB,0.25\n", "A;B\n75%;25%\n", "Ticker,Value\nA,$7500\nB,$2500\n"]
)
def test_weight_tables(text):
    assert ccp.read_weights(text.encode()) == pytest.approx({"A": 0.75, "B": 0.25})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,min,max\nA,0,lots\n", "row 2, column max: 'lots'"),
        ("asset,min,max\nA,0,25\n", "write 25%"),
        ("asset,max\nA,0.1\nA,0.2\n", "Row 3 repeats 'A'"),
        ("a,b\nA,0.1\n", "needs the headings"),
    ],
)
def test_bad_bounds(text, message):
    with pytest.raises(ccp.InputError, match=message):
        ccp.read_bounds(text.encode())


def test_weights_need_names():
    with pytest.raises(ccp.InputError, match="no names"):
        ccp.read_weights(b"weight\n0.6\n0.4\n")


def test_a_closed_route_survives_every_export(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cost, _, demand = synthetic_transport(2, 3, 40)
    closed = cost["Store 1"].idxmin()
    cost.loc[closed, "Store 1"] = np.inf
    cost.to_csv("cost.csv")
    demand.to_csv("demand.csv", index=False)
    exports = [
        "--study",
        "s.ccp",
        "--report",
        "s.html",
        "--workbook",
        "s.xlsx",
        "--snippet",
        "s.py",
    ]
    code, answer = run_json(capsys, "solve", "transport", "demand.csv", "--cost=cost.csv", *exports)

    routes = {(flow["source"], flow["customer"]) for flow in answer["flows"]}
    assert code == 0 and len(routes) == 3 and (closed, "Store 1") not in routes
    [entry] = ccp.load_study("s.ccp").entries
    assert np.array_equal(entry.problem.cost, cost)
    assert entry.result.objective == pytest.approx(answer["objective"])
    assert f"{answer['objective']:,.0f}" in Path("s.html").read_text()
    assert openpyxl.load_workbook("s.xlsx")["Solution"].max_row == 1 + len(routes)
    exec(Path("s.py").read_text(), {})
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(answer["objective"])
