"""The Study page: pinned results side by side, taking them away, and opening them again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import streamlit as st

import ccp_core as ccp
from ccp_core.analysis.new_data.holdout import rate_text, rates_in_words
from ccp_core.catalogue.registry import describe, settings_of
from ccp_core.export.report import report_html
from ccp_core.export.snippet import needs_study
from ccp_core.export.study_file import study_bytes
from ccp_core.export.tables import ALPHA_LABEL, unremarkable_settings
from ccp_core.export.workbook import workbook_bytes
from ccp_core.present.charts.figure import QUIET_COLOUR, Spec
from ccp_core.present.charts.solution import Profile, bars_panel, named_bars, side_by_side
from ccp_core.present.charts.styles import METHOD_STYLES
from ccp_core.present.sentences import breach_count
from ccp_core.present.table import Cell, Table
from ccp_core.wording import significant
from ccp_dashboard import pins, widgets
from ccp_dashboard.charts.mount import show_panels
from ccp_dashboard.display import markdown_literal, notice, optional_notice, section, show_table
from ccp_dashboard.inputs.restore import restore
from ccp_dashboard.jobs.tasks import open_study
from ccp_dashboard.jobs.waiting import in_worker
from ccp_dashboard.sources.files import File
from ccp_dashboard.tab import Part, action, this_tab

_STEPS = {
    "1 · Pin": "Press Pin beside an answer on the Solve page. Change a setting, and pin again.",
    "2 · Compare": "The results stand here side by side, with their settings, risk and solutions.",
    "3 · Take away": "Download a workbook, a report, a script, or a study file to open later.",
}
_MOST_NAMES = 20
_SHADES = (0.0, 0.55, -0.45, 0.28, -0.22, 0.75)
"""How far towards white, or below 0 towards black. Neighbours differ most."""
_PINNED, _LAST = "All pinned", "The last result on Solve"

_Entries = Sequence[ccp.StudyEntry]


def show_study() -> None:
    last = pins.latest()
    unpinned = [last] if last and not pins.is_pinned(last) else []
    entries = [*pins.pinned(), *unpinned]
    if not entries:
        _show_how_to_start()
        return
    if len(entries) == 1:
        notice("info", "To compare results, keep this one pinned and solve with another setting.")
    colours = result_colours([entry.result.method for entry in entries])
    show_table(_results_table(entries, colours), look="ccp-study")
    for entry in entries:
        _show_entry(entry, is_pinned=entry not in unpinned)
    _show_solutions(entries, colours)
    st.caption("Results last until this tab is closed or reloaded. The study file keeps them.")


def _show_how_to_start() -> None:
    st.html('<h2 class="ccp-sentence">No result is pinned yet.</h2>')
    for column, (title, text) in zip(
        st.columns(len(_STEPS), border=True), _STEPS.items(), strict=True
    ):
        column.markdown(f"**{title}**\n\n{text}")
    st.button(
        "Go to the Solve page",
        type="primary",
        on_click=action(setattr, this_tab(), "destination", "Solve"),
        help="It opens on a solved sample.",
    )
    st.caption("Or open a saved study, in the sidebar.")


def _show_entry(entry: ccp.StudyEntry, *, is_pinned: bool) -> None:
    key = f"entry_{id(entry.result)}"  # Renaming makes a new entry, with the same result.
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        if is_pinned:
            name = widgets.control(key, entry.name, partial(pins.rename, entry.result))
            st.text_input(
                "Name",
                name.value,
                label_visibility="collapsed",
                help="What the table and the downloads call this result.",
                key=name.key,
            )
            st.button(
                "Open in What-if" if entry.proposal and entry.proposal.typed else "Open in Solve",
                on_click=action(restore, entry),
                key=f"{key}_open",
                help="Restore its data and settings.",
            )
            remove = "Take it out of the study."
            st.button(
                "Remove", on_click=action(pins.unpin, entry.result), key=f"{key}_out", help=remove
            )
        else:
            words = f"**{markdown_literal(entry.name)}** is the last result on Solve, not pinned."
            st.markdown(words, width="stretch")
            pins.show_pin_button(ready=True)


# The table, with a column for each result


def _results_table(entries: _Entries, colours: Sequence[str]) -> Table:
    parts = [list(map(_question, entries)), _settings(entries), list(map(_outcome, entries))]
    rows = [
        [label, *(column.get(label, "–") for column in columns)]
        for columns in parts
        for label in dict.fromkeys(label for column in columns for label in column)
    ]
    names = (Cell(entry.name, colour) for entry, colour in zip(entries, colours, strict=True))
    return Table.of_rows("The results", ["", *names], rows)


def _question(entry: ccp.StudyEntry) -> dict[str, str]:
    style, status = METHOD_STYLES.get(entry.result.method), entry.verdict_label
    if not entry.is_current:
        status = f"{style.label if style else entry.result.method}, {status.lower()}"
    return {
        "Method and status": status,
        ALPHA_LABEL: f"{100 * entry.problem.alpha:.4g}%",
        "Meant to hold on": "–" if entry.is_current else _kept_on(entry),
    }


def _kept_on(entry: ccp.StudyEntry) -> str:
    if (promise := entry.safeguard) is None:
        return "these scenarios"
    if not promise.kept:
        return "these scenarios; not on new data"
    if promise.confidence is None:
        return "new data"
    return f"new data, at {100 * promise.confidence:g}% confidence"


def _settings(entries: _Entries) -> list[dict[str, str]]:
    """Return each entry's main settings, and any other that one of the entries has changed."""
    columns = [settings_of(entry.problem) for entry in entries]
    shown: set[str] = set()
    for entry, column in zip(entries, columns, strict=True):
        shown |= {own.argument for own in column} - unremarkable_settings(entry.problem)
    return [{own.label: own.text for own in column if own.argument in shown} for column in columns]


def _outcome(entry: ccp.StudyEntry) -> dict[str, str]:
    if (x := entry.x) is None:
        return {}
    problem, description = entry.problem, describe(entry.problem)
    seen, units, profile = ccp.evaluate(problem, x), description.units, description.profile(x)
    expected = rates_in_words(entry.expected) if entry.expected else "–"
    unseen = rate_text(ccp.breach_rate(entry.holdout, x)) if entry.holdout else "no hold-out"
    objective = significant(seen.objective * units.objective_scale)
    figures = {
        f"{figure.label}, in-sample" if figure.on_scenarios else figure.label: figure.text
        for figure in description.figures(x, entry.value)
    }
    if entry.expected and (words := description.unseen_sentence(entry.expected)):
        figures["Risk on new data"] = words
    return {
        profile.plural.capitalize(): f"{len(profile.names):,}",
        "Breaches, in-sample": breach_count(problem, seen.constraints),
        "Breaches to expect on new data": expected,
        "Breaches, unseen (95% interval)": unseen,
        f"Objective ({units.objective.lower()})": objective,
        **figures,
    }


# The chart


def _show_solutions(entries: _Entries, colours: Sequence[str]) -> None:
    by_measure: dict[str, list[tuple[Profile, str]]] = {}
    for entry, colour in zip(entries, colours, strict=True):
        if entry.x is not None:
            profile = describe(entry.problem).profile(entry.x)
            by_measure.setdefault(profile.measure, []).append((profile, colour))
    show_panels(list(map(_solutions_panel, by_measure.values())), key="study-charts", height=14)


def _solutions_panel(solutions: Sequence[tuple[Profile, str]]) -> Spec:
    profiles, colours = zip(*solutions, strict=True)
    shown, used = side_by_side(profiles, _MOST_NAMES)
    bars = [
        named_bars(shown.names, values, colour, "%{hovertext}: %{y:,.2f}")
        for values, colour in zip(shown.values.tolist(), colours, strict=True)
    ]
    part = f" (the {len(shown.names)} largest values)" if len(shown.names) < used else ""
    hint = "Each result has the colour of its column in the table."
    return bars_panel(f"The solutions side by side{part}", hint, bars, shown, barmode="group")


def result_colours(methods: Sequence[str]) -> list[str]:
    """Return each result's colour: its method's, in another shade each time that recurs."""
    return [
        _shaded(
            METHOD_STYLES[method].colour if method in METHOD_STYLES else QUIET_COLOUR,
            _SHADES[methods[:position].count(method) % len(_SHADES)],
        )
        for position, method in enumerate(methods)
    ]


def _shaded(colour: str, shade: float) -> str:
    towards = 255 if shade > 0 else 0
    channels = (round(c + abs(shade) * (towards - c)) for c in bytes.fromhex(colour[1:]))
    return f"#{bytes(channels).hex().upper()}"


# The sidebar


@dataclass
class _Arrival(Part):
    unread: File | None = None
    error: str = ""


def ask_study_file() -> None:
    """Draw the upload for a study file, and pin the file's results."""
    arrival = this_tab().part(_Arrival)
    section("Open")
    widgets.drop_box(
        "A saved study",
        "study_file",
        lambda files: setattr(arrival, "unread", File(*files[0])),
        help="A .ccp file from this page, the command line or the library. Its results are "
        "checked against its data, and join those that are pinned.",
    )
    with st.empty():  # Holds any waiting notice.
        if file := arrival.unread:
            try:
                work = partial(open_study, file.content)
                pins.pin(in_worker(f"Opening {file.name}", file.digest, work))
                arrival.error = ""
            except ccp.CCPError as error:
                arrival.error = f"{file.name}: {error}"
            arrival.unread = None
    optional_notice("error", arrival.error)


def show_downloads() -> None:
    section("Take away")
    last, tab = pins.latest(), this_tab()
    scopes = {_PINNED: list(pins.pinned()), _LAST: [last] if last else []}
    scopes = {scope: entries for scope, entries in scopes.items() if entries}
    choices = list(scopes) or ["No result yet"]
    wanted = tab["download_scope"] if tab["download_scope"] in scopes else choices[0]
    choose = partial(tab.__setitem__, "download_scope")
    shown = widgets.control("download_scope", wanted, choose, shape=tuple(choices))
    st.radio(
        "What to download",
        choices,
        choices.index(wanted),
        disabled=not scopes,
        help="Each result is saved with its own data and settings.",
        key=shown.key,
    )
    entries = scopes.get(wanted, [])
    for label, file_name, write, hint in _DOWNLOADS:
        st.download_button(
            label,
            partial(_written, write, entries, pins.checks_so_far()),  # Built only on a click.
            file_name,
            icon=":material/download:",
            disabled=not entries,
            on_click="ignore",
            help=hint,
            width="stretch",
        )
    if any(map(needs_study, entries)):
        st.caption("The snippet reads the study file: keep the two in one folder.")
    elif any(entry.origin and entry.origin.files for entry in entries):
        st.caption("The snippet reads your data files: run it in their folder.")


def _written(
    write: Callable[[_Entries], str | bytes], entries: _Entries, checks: pins.Checks
) -> str | bytes:
    return write([checks.added_to(entry) for entry in entries])


def _script(entries: _Entries) -> str:
    study = ccp.Study(entries)
    return "\n\n".join(study.snippet(position) for position in range(len(entries)))


_DOWNLOADS: list[tuple[str, str, Callable[[_Entries], str | bytes], str]] = [
    ("Excel workbook", "study.xlsx", workbook_bytes, "The figures, trades and charts."),
    ("HTML report", "study.html", report_html, "One page to send on. It needs no other file."),
    ("Python snippet", "study.py", _script, "A script that solves the same again."),
    ("Study file", "study.ccp", study_bytes, "Data, settings and results, to open here later."),
]
