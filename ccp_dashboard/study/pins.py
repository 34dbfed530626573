"""This tab's pinned results, and the last result of the Solve page."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

import ccp_core as ccp
from ccp_core.arrays import Floats
from ccp_dashboard.methods import METHOD_STYLES
from ccp_dashboard.solving.case import Case
from ccp_dashboard.solving.task import SolverSettings

MOST_PINS = 24
"""Each holds its data in the server's memory."""


def pinned() -> list[ccp.StudyEntry]:
    return st.session_state.setdefault("pins", [])


def present() -> ccp.StudyEntry | None:
    return st.session_state.get("present_entry")


def is_pinned(entry: ccp.StudyEntry) -> bool:
    return any(pin.result is entry.result for pin in pinned())


def pin(entries: Sequence[ccp.StudyEntry]) -> None:
    if len(pinned()) + len(entries) > MOST_PINS:
        raise ccp.InputError(f"A tab holds at most {MOST_PINS} results. Remove some first.")
    for entry in entries:
        pinned().append(replace(entry, name=_unused(entry.name)))


def rename(entry: ccp.StudyEntry, name: str) -> None:
    if entry in pinned() and name.strip() not in ("", entry.name):
        pinned()[pinned().index(entry)] = replace(entry, name=_unused(name.strip()))


def unpin(entry: ccp.StudyEntry) -> None:
    if entry in pinned():
        pinned().remove(entry)


def keep_present(
    case: Case, settings: SolverSettings, result: ccp.Result, start: Floats | None
) -> None:
    problem = case.problem
    name = [METHOD_STYLES[settings.method].label, f"α {100 * problem.alpha:.3g}%"]
    if isinstance(problem, ccp.Portfolio):
        name.append(f"limit {-100 * problem.min_return + 0:.4g}%")
    st.session_state["present_entry"] = ccp.StudyEntry(
        ", ".join(name),
        problem,
        result,
        settings=settings.arguments(start),
        notes=tuple(case.notes),
        holdout=case.holdout,
        capital=case.capital,
        origin=case.origin,
    )


def show_pin_button(*, ready: bool) -> None:
    """For the present result, if it is `ready`."""
    entry = present() if ready else None
    done, full = entry is not None and is_pinned(entry), len(pinned()) >= MOST_PINS
    st.button(
        "Pinned" if done else "Pin",
        icon=":material/keep:",
        disabled=entry is None or done or full,
        on_click=pin,
        args=([entry],),
        help=f"Keep this result on the Study page (up to {MOST_PINS}), to compare and export it.",
        key="pin",
    )


def _unused(name: str) -> str:
    taken = {entry.name for entry in pinned()}
    names = [name, *(f"{name} ({number})" for number in range(2, len(taken) + 2))]
    return next(candidate for candidate in names if candidate not in taken)
