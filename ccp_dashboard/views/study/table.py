"""Results side by side: a column for each, and a row for each setting or figure."""

import html
from collections.abc import Sequence

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import rate_text, rates_in_words
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.wording import significant
from ccp_dashboard.answers.holdout import breach_count
from ccp_dashboard.inputs.choice import case_of


def _facts(entry: ccp.StudyEntry) -> dict[str, str]:
    problem, x, case = entry.problem, entry.x, case_of(entry)
    style, status = METHOD_STYLES.get(entry.result.method), entry.verdict_label
    if not entry.is_current:
        status = f"{style.label if style else entry.result.method}, {status.lower()}"
    rows = {
        "Method and status": status,
        "Allowed share of breaches, α": f"{100 * problem.alpha:.4g}%",
        "Meant to hold on": "–" if entry.is_current else _kept_on(entry),
        **case.facts(),
    }
    if x is None:
        return rows
    seen, units = ccp.evaluate(problem, x), case.units
    unseen = rate_text(ccp.breach_rate(entry.holdout, x)) if entry.holdout else "no hold-out"
    rows["Breaches, in-sample"] = breach_count(problem, seen.constraints)
    rows["Breaches to expect on new data"] = (
        rates_in_words(entry.expected) if entry.expected else "–"
    )
    rows["Breaches, unseen (95% interval)"] = unseen
    objective = significant(seen.objective * units.objective_scale)
    rows[f"Objective ({units.objective.lower()})"] = objective
    for figure in case.figures(x):
        rows[figure.label] = f"{figure.value} ({figure.money})" if figure.money else figure.value
    return rows


def _kept_on(entry: ccp.StudyEntry) -> str:
    if (promise := entry.safeguard) is None:
        return "these scenarios"
    if not promise.kept:
        return "these scenarios; not on new data"
    if promise.confidence is None:
        return "new data"
    return f"new data, at {100 * promise.confidence:g}% confidence"


def table_html(entries: Sequence[ccp.StudyEntry], colours: Sequence[str]) -> str:
    columns = [_facts(entry) for entry in entries]
    head = "".join(
        f'<th><span class="ccp-chip" style="background:{colour}"></span>'
        f"{html.escape(entry.name)}</th>"
        for entry, colour in zip(entries, colours, strict=True)
    )
    body = "".join(
        f'<tr><td class="ccp-words">{html.escape(label)}</td>'
        + "".join(f"<td>{html.escape(column.get(label, '–'))}</td>" for column in columns)
        + "</tr>"
        for label in dict.fromkeys(label for column in columns for label in column)
    )
    return f'<table class="ccp-wide ccp-study"><tr><th></th>{head}</tr>{body}</table>'
