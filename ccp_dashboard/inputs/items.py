"""The sidebar's headings, and the item under them that follows from each declared setting."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

import ccp_core as ccp
from ccp_core.catalogue.setting import BuiltInSetting, SidebarGroup, Switch, idle, row_noun
from ccp_dashboard import widgets
from ccp_dashboard.display import keep_place, remark
from ccp_dashboard.settings import key_of
from ccp_dashboard.tab import this_tab


class SidebarItem(NamedTuple):
    """A control under one of the sidebar's headings."""

    key: str
    """The tab's key for its value."""
    group: SidebarGroup
    draw: Callable[[], object]
    phrase: str = ""
    """A few words on its value, or "" while that is the default."""
    applies: bool = True
    """If not, the control is left out, and its value is kept for where it does."""


def draw_groups(items: Sequence[SidebarItem]) -> None:
    """Draw each heading that has a control or a value, saying what is in force and what is not."""
    for group in [group for group in SidebarGroup if group is not SidebarGroup.MAIN]:
        used = [item for item in items if item.group is group and item.applies]
        unused = [i.phrase for i in items if i.group is group and i.phrase and not i.applies]
        summary = [item.phrase for item in used if item.phrase]
        if unused:
            summary.append(f"not used here: {', '.join(unused)}")
        if not (used or unused):
            keep_place()
            continue
        inside = widgets.fold(_name(group), group.value, summary)
        if not inside:
            continue
        with inside:
            for item in used:
                item.draw()
            if unused:
                remark(f"Kept, but not used here: {', '.join(unused)}.")


def _name(group: SidebarGroup) -> str:
    return f"group-{group.name.lower()}"


def values_of(model: ccp.Model, settings: Sequence[ccp.Setting]) -> dict[str, Any]:
    """Return the library's value of each of these settings, as the tab has them."""
    pairs = ((s, s.from_page(this_tab()[key_of(model, s)])) for s in settings)
    return {s.argument: s.default if value is None else value for s, value in pairs}


def in_force(model: ccp.Model, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `given` arguments, and the value of each setting that has an effect with them."""
    values = values_of(model, model.settings) | dict(given)
    without = idle(model.settings, values)
    return {name: value for name, value in values.items() if name not in without}


def declared_items(
    model: ccp.Model,
    settings: Sequence[ccp.Setting],
    table: pd.DataFrame | None,
    n_scenarios: int,
    without: Collection[str] = (),
) -> list[SidebarItem]:
    """Return an item for each setting. Those whose arguments are in `without` do not apply."""
    values = values_of(model, settings).values()
    return [
        SidebarItem(
            key_of(model, setting),
            group_of(model, setting),
            partial(_ask, model, setting, table, n_scenarios),
            "" if value == setting.default else setting.phrase(value),
            applies=setting.argument not in without,
        )
        for setting, value in zip(settings, values, strict=True)
    ]


def group_of(model: ccp.Model, setting: ccp.Setting) -> SidebarGroup:
    if isinstance(setting, BuiltInSetting):
        return setting.group
    return SidebarGroup.MAIN if setting is model.settings[0] else SidebarGroup.RULES


def _ask(model: ccp.Model, setting: ccp.Setting, table: Any, n_scenarios: int) -> None:
    key = key_of(model, setting)
    match setting:
        case BuiltInSetting(is_column=True):
            _ask_column(setting, key, table)
        case BuiltInSetting(choices=dict(names)):
            options = {"format_func": names.get, "width": "stretch", "help": setting.help}
            widgets.segments(setting.label, key, list(names), **options)
        case BuiltInSetting(switch=Switch() as switch):
            _ask_behind_switch(model, setting, switch, row_noun(table.index), n_scenarios)
        case _ if setting.kind is bool:
            widgets.checkbox(setting.label, key, help=setting.help)
        case _:
            ask_number(model, setting)


def ask_number(model: ccp.Model, setting: ccp.Setting, **options: Any) -> None:
    """Draw a setting's number field. `options` go to the widget."""
    if setting.kind is float:
        options |= {"format": "%g", "step": _step(setting)}
    key = key_of(model, setting)
    if isinstance(setting, BuiltInSetting) and setting.turns_on:
        take = options.get("take") or partial(this_tab().__setitem__, key)
        switch = next(one for one in model.settings if one.argument == setting.turns_on)
        options["take"] = partial(_take_and_turn_on, take, key_of(model, switch))
    widgets.number(setting.title, key, help=setting.help, placeholder="Optional", **options)


def _take_and_turn_on(take: Callable[[Any], None], switch: str, value: Any) -> None:
    take(value)
    if this_tab()[switch] is None:  # Whatever the user has chosen stays.
        this_tab()[switch] = True


def _step(setting: ccp.Setting) -> float:
    """Return the declared step, or else a power of ten that is about a tenth of the default."""
    if isinstance(setting, BuiltInSetting) and setting.step:
        return setting.step
    size = abs(setting.to_page(setting.default) or 10.0)
    return 10.0 ** (math.floor(math.log10(size)) - 1)


def _ask_behind_switch(
    model: ccp.Model, setting: ccp.Setting, switch: Switch, noun: str, n_scenarios: int
) -> None:
    """Draw a switch that is on while the setting has a value, and then that value's field."""
    tab, key = this_tab(), key_of(model, setting)

    def turn(on: bool) -> None:
        values = values_of(model, model.settings) | {"n_scenarios": n_scenarios}
        tab[key] = setting.to_page(switch.first_value(values)) if on else None

    shown = widgets.control(f"{key}_switch", tab[key] is not None, turn)
    st.toggle(switch.label.format(rows=f"{noun}s"), shown.value, help=switch.help, key=shown.key)
    if shown.value:
        ask_number(model, setting)


def _ask_column(setting: ccp.Setting, key: str, table: pd.DataFrame) -> None:
    tab = this_tab()
    choices = tuple(dict.fromkeys(["", *map(str, table.columns), tab[key] or ""]))

    def take(name: str) -> None:
        tab[key] = name or None

    shown = widgets.control(key, tab[key] or "", take, shape=choices)
    st.selectbox(
        setting.label,
        choices,
        choices.index(shown.value),
        format_func=lambda name: name or f"No {setting.label.lower()}",
        help=setting.help,
        key=shown.key,
    )
