"""The file as it stands, and the controls that say what each of its columns is."""

import html
from collections.abc import Sequence
from functools import partial

import streamlit as st

from ccp_core.reading.decisions import LABELS, Decision
from ccp_core.reading.layout.table import Outline
from ccp_dashboard import widgets
from ccp_dashboard.display import show_table
from ccp_dashboard.sources.own import own_data

OPTIONS = ("date", "keys", "field", "columns", "drop")
"""The reader's options that these controls set."""

_HELP = {
    "date": "The column that says when. Choose several if year, month and day stand apart.",
    "keys": "The columns that name each series, such as store and item, if the file has a row for "
    "each value. Rows that differ only in other columns belong to one series.",
    "columns": "The column with the numbers. If each series has its own, choose those to use.",
    "drop": "The columns, items or assets to leave out.",
}
_MOST_SHOWN = 6
"""More columns of values than this are not listed in their control."""


def ask_columns(
    name: str,
    form: str,
    outline: Outline,
    further: dict[str, Sequence[str]],
    *,
    has_row_names: bool,
) -> None:
    """Draw the column controls. `further` adds choices that are not headings, such as items."""
    chosen = {option: made.value for option, made in own_data(name).choices[form].items()}
    values = outline.values if len(outline.values) <= _MOST_SHOWN else ()
    shown = {
        "date": chosen.get("date", outline.date[:_MOST_SHOWN]),
        "keys": chosen.get("keys", outline.keys),
        "columns": (chosen["field"],) if "field" in chosen else chosen.get("columns", values),
        "drop": chosen.get("drop", ()),
    }
    st.caption("Your file, and what each column is taken for:")
    _show_file(outline, "row name" if has_row_names else "date")
    labels = LABELS | ({"date": "Row names"} if has_row_names else {})
    with st.container(horizontal=True, key=f"columns-{name}"):
        for option, value in shown.items():
            picked = list(value)  # type: ignore[arg-type]
            choices = tuple(dict.fromkeys([*outline.headings, *further.get(option, ()), *picked]))
            change = partial(_choose, name, form, option, outline)
            control = widgets.control(f"{name}_{option}", picked, change, shape=(form, choices))
            st.multiselect(
                labels[option],
                choices,
                picked,
                placeholder=_placeholder(option, outline),
                help=_HELP[option],
                width="stretch",
                key=control.key,
            )


def _placeholder(option: str, outline: Outline) -> str:
    if option == "drop":
        return "Nothing"
    if not outline.values:  # The reading did not get that far.
        return "Choose"
    return {"date": "None", "keys": "The headings"}.get(option, f"All {len(outline.values):,}")


def _choose(name: str, form: str, option: str, outline: Outline, picked: list[str]) -> None:
    """Give the picked columns this role, and remove them from any other that the user set."""
    overrides = own_data(name).choices.get(form, {})  # The file may just have been removed.
    for other in OPTIONS:
        if (made := overrides.pop(other, None)) is None or option in (other, _control_of(other)):
            continue
        before = (made.value,) if isinstance(made.value, str) else made.value
        _set(overrides, other, [one for one in before if one not in picked])  # type: ignore[union-attr]
    is_one_field = option == "columns" and len(picked) == 1 and not _are_periods(outline)
    _set(overrides, "field" if is_one_field else option, picked)
    if option == "keys" and not picked and outline.keys:
        overrides["keys"] = Decision("keys", LABELS["keys"], (), ())


def _set(overrides: dict[str, Decision], option: str, picked: list[str]) -> None:
    if picked:
        value = picked[0] if option == "field" else tuple(picked)
        overrides[option] = Decision(option, LABELS[option], value, ())


def _control_of(option: str) -> str:
    return "columns" if option == "field" else option


def _are_periods(outline: Outline) -> bool:
    return bool(outline.keys) and len(outline.values) > 1


def _show_file(outline: Outline, first_role: str) -> None:
    roles = dict.fromkeys(outline.values, "value") | dict.fromkeys(outline.keys, "name")
    roles |= dict.fromkeys(outline.date, first_role)
    headings = outline.headings[: len(outline.rows[0])]

    def row(tag: str, cells: Sequence[str], kind: str = "") -> str:
        return (
            f"<tr{kind}>"
            + "".join(f"<{tag}>{html.escape(c[:40])}</{tag}>" for c in cells)
            + "</tr>"
        )

    rest = "not used" if outline.values else ""
    taken_for = [roles.get(heading, rest) for heading in headings]
    head = row("th", headings) + (row("td", taken_for, ' class="ccp-detail"') if roles else "")
    body = "".join(row("td", cells) for cells in outline.rows)
    show_table(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
