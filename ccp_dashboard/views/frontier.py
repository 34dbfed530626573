"""The Frontier page: what is attainable, and what it costs."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.frontier import FrontierPoint
from ccp_core.analysis.new_data.holdout import held_out_rate, rate_text
from ccp_core.catalogue.registry import describe
from ccp_core.export.records import frontier_record
from ccp_core.present.charts import frontier as charts
from ccp_core.present.charts.figure import or_note
from ccp_core.present.charts.frontier import Curve, Scales, curve_of
from ccp_core.present.charts.styles import METHOD_STYLES, MethodStyle
from ccp_core.present.sentences import breach_count
from ccp_core.present.table import Cell, Table, csv_text
from ccp_core.wording import percent, significant
from ccp_dashboard import widgets
from ccp_dashboard.case import Case
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import cell_html, notice, section, show_table
from ccp_dashboard.handover import open_in_solve
from ccp_dashboard.jobs.batch import Batch
from ccp_dashboard.jobs.follow import follow
from ccp_dashboard.jobs.session import ensure_batch, forget_job
from ccp_dashboard.jobs.tasks import FRONTIER_POINTS, SolverSettings, frontier_task
from ccp_dashboard.pins import checks_so_far
from ccp_dashboard.runs import Download, Progress, progress_of, rival_of_cvar, show_progress
from ccp_dashboard.settings import AXES, MOST_SECONDS, PLOTS
from ccp_dashboard.tab import action, this_tab

_JOB = "frontier"
_PROVED = Cell(badge="Proved", tone="good")
_UNPROVED = Cell(
    badge="Best found, not proved",
    tone="info",
    hint="Something tighter may exist. The exact method can prove it, given time.",
)


def show_frontier(case: Case | None, settings: SolverSettings) -> None:
    """Run the searches unless they are done or under way, and show them as they go."""
    if case is None:
        forget_job(_JOB)
        return
    settings = rival_of_cvar(settings)
    has_limit = case.description.limit is not None
    with st.container(horizontal=True):  # Always drawn, so that later elements keep their places.
        over = _ask_axis() if has_limit else "alpha"
        if has_limit:
            _ask_plot(case)
    parts = ["present", over, "tightest", "fewest"] if has_limit else ["present", over, "fewest"]
    keys: dict[str, Hashable] = {part: (part, case.identity, settings) for part in parts}
    calls = {
        key: (part, case.problem, case.holdout, settings, case.aim) for part, key in keys.items()
    }
    long = calls if settings.is_long else ()
    batch = ensure_batch(_JOB, frontier_task, calls, time_limit=MOST_SECONDS, long=long)
    follow(batch, lambda: _show_frame(case, METHOD_STYLES[settings.method], over, keys, batch))


def _ask_axis() -> str:
    hint = "The other setting stays as it is in the sidebar."
    return AXES[widgets.segments("What to vary", "vary", list(AXES), help=hint)]


def _ask_plot(case: Case) -> None:
    is_wanted = this_tab()["plot"] == "return"
    if is_wanted or _has_yearly_return(case):  # A choice that was made elsewhere can be undone.
        widgets.segments(
            "What to plot",
            "plot",
            list(PLOTS),
            format_func=PLOTS.get,
            help="The objective is what each point optimises.",
        )
    if is_wanted and not _has_yearly_return(case):
        notice("info", "A yearly return needs data with dates, so the objective is shown.")


def _has_yearly_return(case: Case) -> bool:
    return case.description.outcomes(np.zeros(case.problem.shape)).yearly_mean is not None


def _show_frame(
    case: Case, style: MethodStyle, over: str, keys: dict[str, Hashable], batch: Batch
) -> None:
    now = progress_of(batch)
    jobs = {part: batch.jobs.get(key) for part, key in keys.items()}
    results: dict[str, Any] = {part: job and job.result for part, job in jobs.items()}
    reported = {part: list(job.progress) if job else [] for part, job in jobs.items()}
    unconstrained = results["present"] and results["present"].unconstrained
    present = next(reversed(reported["present"]), None)
    curve = curve_of(case.description, over, reported[over], present, unconstrained)
    if now.complete:
        found_curve = ccp.Frontier(over=over, points=tuple(curve.points), unconstrained=None)
        record = partial(frontier_record, case.problem, found_curve)
        checks_so_far().keep(keys[over], case.problem, record)
    with st.container(key="run"):
        done = f"{style.label} · {len(curve.points)} of {FRONTIER_POINTS} points"
        sentence, meaning = headline(curve), _price(curve)
        if case.aim is not None:
            done += f", {sum(bool(point.safeguard) for point in curve.points)} safeguarded"
            sentence, meaning = _safeguard_headline(curve), _safeguard_price(curve)
        show_progress(_JOB, now, sentence, done, meaning, [_download(curve, now)])
        section("What is attainable" if case.aim is None else "What is attainable, with no margin")
        found = {part: best for part, best in results.items() if part in ("tightest", "fewest")}
        _show_attainable(case, found, now)
        _show_costs(case, curve, style, now)


def _download(curve: Curve, now: Progress) -> Download:
    text = csv_text(curve.table()) if curve.points and not now.active else ""
    return Download(
        "CSV", "frontier.csv", text, "The points, unrounded, in the solver's own units."
    )


# The headline


def headline(curve: Curve) -> str:
    """Say what the present setting gains over CVaR, or return "" until it is solved."""
    point, scales = curve.present, curve.scales
    if point is None:
        return ""
    at = _at(curve)
    if not point.result.solved:
        return f"{at}, no solution was found."
    gain, cvar = scales.gain(point), scales.worth_of(point.cvar)
    if gain is None or cvar is None:
        return f"{at}, there is an answer; CVaR has none."
    if gain <= 1e-5 * abs(cvar):
        return f"{at}, CVaR does as well."
    size = _difference(scales, gain, cvar or gain)
    return f"{at}, you {'gain' if scales.higher_is_better else 'save'} {size} over CVaR."


def _price(curve: Curve) -> str:
    """Return a sentence with the figures behind the headline."""
    point, scales = curve.present, curve.scales
    if point is None:
        return ""
    if (own := scales.worth_of(point.result)) is None:
        return "Allow more breaches, or use one of the attainable settings."
    others = {"with CVaR": point.cvar, "without that limit": curve.unconstrained}
    worths = {name: scales.worth_of(result) for name, result in others.items()}
    digits = 3 if scales.unit else 5
    beside = [
        f"{significant(w, digits)}{scales.unit[:1]} {name}" for name, w in worths.items() if w
    ]
    against = f", against {' and '.join(beside)}" if beside else ""
    return f"{scales.worth} {significant(own, digits)}{scales.unit}{against}."


def _safeguard_headline(curve: Curve) -> str:
    """Say what the margin costs at the present setting, or return "" until that is known."""
    point, scales = curve.present, curve.scales
    if point is None or point.safeguard is None:
        return ""
    plain, safe = scales.worth_of(point.result), scales.safeguarded_worth(point)
    if plain is None:
        return f"{_at(curve)}, no solution was found."
    if safe is None:
        return f"{_at(curve)}, the promise cannot be kept on new data."
    if not point.safeguard.margin:
        return f"{_at(curve)}, new data need no margin."
    cost = max(plain - safe if scales.higher_is_better else safe - plain, 0.0)
    return f"{_at(curve)}, the margin for new data costs {_difference(scales, cost, plain or 1)}."


def _safeguard_price(curve: Curve) -> str:
    point, scales = curve.present, curve.scales
    if point is None or (safe := point.safeguard) is None:
        return ""
    own, plain = scales.safeguarded_worth(point), scales.worth_of(point.result)
    if own is None or plain is None or safe.plain_expected is None:
        return safe.message.replace("alpha", "α")
    digits = 3 if scales.unit else 5
    return (
        f"{scales.worth} {significant(own, digits)}{scales.unit}, against "
        f"{significant(plain, digits)}{scales.unit[:1]} with no margin, which would breach in "
        f"about {safe.plain_expected.rate:.1%} of new scenarios."
    )


def _difference(scales: Scales, size: float, whole: float) -> str:
    """Word a difference in the objective's unit, or as a share of `whole` if it has none."""
    return f"{significant(size, 2)}{scales.unit}" if scales.unit else f"{size / abs(whole):.1%}"


def _at(curve: Curve) -> str:
    names = {"Loss limit": "limit", "Service level": "service level"}
    return f"At your {curve.scales.label(curve.setting)} {names.get(curve.scales.setting, 'α')}"


# The tightest limit and the fewest breaches


def _show_attainable(case: Case, found: Mapping[str, ccp.Attainable | None], now: Progress) -> None:
    """Draw "fewest" and, for a portfolio, "tightest". Each is None until its search ends."""
    for column, (part, best) in zip(
        st.columns(len(found), gap="xsmall"), found.items(), strict=True
    ):
        title, use = f"Fewest {case.description.units.scenarios} in breach", "Use this α"
        if part == "tightest":
            title, use = (
                f"Tightest loss limit at α = {percent(case.problem.alpha):.4g}%",
                "Use this limit",
            )
        elif limit := case.description.limit:
            title += f" of a {limit.percent:.4g}% limit"
        tight = best.problem if best else None
        with column.container(border=True, horizontal=True, vertical_alignment="center"):
            st.html(f'<div class="ccp-detail">{title}</div>{_finding(case, part, best, now)}')
            st.button(
                use,
                disabled=tight is None,
                on_click=action(open_in_solve, tight, best and best.result.x),
                help="Change the setting, and open this solution on the Solve page.",
            )


def _finding(case: Case, part: str, best: ccp.Attainable | None, now: Progress) -> str:
    value, verdict, unseen = now.note("None found") if best is None else "None found", "", None
    if best and (tight := best.problem):
        count, size = tight.allowed_violations, tight.chance_limits()[0].n_scenarios
        value = f"{count:,} of {size:,}, or {100 * count / size:.3g}%"
        if tight.chance_limits()[0].probabilities is not None:
            value = f"A probability of {1 - (best.result.probability or 0):.2%}"
        holdout = case.holdout
        if part == "tightest" and (limit := describe(tight).limit):
            value = f"{limit.percent:.4g}%"
            holdout = holdout and holdout.replace(**{limit.argument: limit.value})
        verdict = f"<small>{cell_html(_PROVED if best.proved else _UNPROVED)}</small>"
        unseen = held_out_rate(holdout, best.result)
    line = f'<div><b style="font-size:1.25rem;margin-right:0.5rem">{value}</b> {verdict}</div>'
    if case.holdout is None:
        return line
    rate = rate_text(unseen) if unseen else "–"
    return f'{line}<small class="ccp-detail">Breaches on the hold-out: {rate}</small>'


# The curve, as charts and as a table


def _show_costs(case: Case, curve: Curve, style: MethodStyle, now: Progress) -> None:
    def open_point(value: float) -> None:
        if (point := curve.choices.get(value)) and point.result.x is not None:
            open_in_solve(case.problem.replace(**{curve.scales.over: value}), point.result.x)

    nothing = now.note("No solution was found")
    no_gain = now.note("CVaR has no answer at these settings") if curve.points else nothing
    panels = [
        or_note(charts.worth_panel(curve, style, opens_points=True), nothing),
        or_note(charts.gain_panel(curve, style), no_gain),
    ]
    if this_tab()["plot"] == "return" and _has_yearly_return(case):
        panels[0] = or_note(charts.return_panel(case.description, curve, style), nothing)
    if case.aim is not None:
        panels[1] = or_note(charts.expected_panel(curve, style, case.problem.alpha), nothing)
    if case.holdout is not None:
        unseen = charts.holdout_panel(
            curve, style, case.problem.alpha, case.description.units.scenarios
        )
        panels.append(or_note(unseen, nothing))
    show_panels(panels, key="frontier-charts", height=17, live=now.active, on_pick=open_point)
    _show_points(case.problem, curve, open_point)


def _show_points(problem: ccp.Problem, curve: Curve, on_open: Callable[[float], None]) -> None:
    scales = curve.scales
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            f"Click a round point to open it on the Solve page. {scales.meaning}", width="stretch"
        )
        labels = {scales.label(value): value for value in sorted(curve.choices, key=scales.place)}
        st.menu_button(
            "Open a point",
            list(labels) or ["None yet"],
            disabled=not labels,
            on_click=lambda: action(on_open, labels[st.session_state["open_point"]])(),
            help=f"Choose a point by its {scales.setting.lower()}, as a click on the chart does.",
            key="open_point",
        )
    objective = "The objective" if scales.scale > 0 else "Minus the objective"
    headings = {
        scales.setting: "The setting that is varied.",
        scales.worth_title: f"{objective}; {scales.better} is better.",
        "With CVaR": "The same figure for the CVaR approximation.",
        "Gain": "How much better than CVaR the answer is.",
        "Breaches": "Breaches among the scenarios that the answer was fitted to.",
        "Status": "What is known about the answer.",
    }
    if any(point.holdout for point in curve.points):
        headings["On the hold-out"] = "The breach rate on unseen scenarios, with its 95% interval."
    rows = [_row(problem, point, scales)[: len(headings)] for point in curve.points]
    if any(point.safeguard for point in curve.points):
        headings["Safeguarded"] = "The same figure with the margin for new data."
        for row, point in zip(rows, curve.points, strict=True):
            row.append(_safeguarded(point, scales))
    show_table(Table.of_rows("The points", headings, rows))


def _safeguarded(point: FrontierPoint, scales: Scales) -> str:
    if point.safeguard is None:
        return "–"
    worth = scales.safeguarded_worth(point)
    return "Out of reach" if worth is None else significant(worth)


def _row(problem: ccp.Problem, point: FrontierPoint, scales: Scales) -> list[str]:
    result = point.result
    own, cvar, gain = scales.worth_of(result), scales.worth_of(point.cvar), scales.gain(point)
    return [
        scales.label(point.value),
        "–" if own is None else significant(own),
        "No answer" if cvar is None else significant(cvar),
        "–" if gain is None else significant(gain, 3),
        "–" if result.violations is None else breach_count(problem, result.constraints),
        result.verdict_label,
        rate_text(point.holdout) if point.holdout else "–",
    ]
