"""All that a browser tab holds.

Streamlit may abandon a run of the page at any `st` call or use of `st.session_state`, and drops a
widget's value when it is not drawn. So the state is kept in a plain object, `Tab`, and a change
that makes no such call is made whole or not at all.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ccp_dashboard.shared.settings.linked import DEFAULTS, OPENING, values_in

T = TypeVar("T")


class Part:
    """Something that a tab holds besides its settings. `Tab.part` makes it on first use."""

    @property
    def unlinked(self) -> str | None:
        """What a reload would lose here, as a key of `UNLINKED` in settings/linked.py."""
        return None


_Part = TypeVar("_Part", bound=Part)


@dataclass(eq=False)
class Control:
    """One widget in the browser. `value` is what it shows, and `first` what it began with."""

    key: str
    value: Any
    first: Any
    shape: Hashable
    on_change: Callable[[Any], None]


class Tab:
    """A browser tab's state. `tab[key]` is a setting, in the units of its control."""

    def __init__(self, link: Mapping[str, str]) -> None:
        self.opened_with = dict(link)
        self.settings: dict[str, Any] = DEFAULTS | values_in(link or OPENING)
        self.page = ""
        self.destination = ""
        """A page that the tab is to go to."""
        self.redirects = 0
        """How often the tab has been sent to a `destination`."""
        self.revision = 0
        """How often the user has changed something. An answer belongs to one revision."""
        self.controls: dict[str, list[Control]] = {}
        """The widgets of this page by name, each after those that it has replaced."""
        self.actions: deque[Callable[[], object]] = deque()
        self._parts: dict[tuple[type, str], Any] = {}
        self._remembered: dict[str, tuple[Hashable, Any]] = {}
        self.id, self._serial = uuid4().hex[:8], 0

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self.settings[key] = value

    def part(self, kind: type[_Part], name: str = "") -> _Part:
        if (kind, name) not in self._parts:
            self._parts[kind, name] = kind()
        return self._parts[kind, name]

    def unlinked(self) -> dict[str, str]:
        """Return what a reload would lose, by the name of the part that holds it."""
        return {
            name or kind.__name__: what
            for (kind, name), part in self._parts.items()
            if (what := part.unlinked)
        }

    def remember(self, name: str, inputs: Hashable, build: Callable[[], T]) -> T:
        """Return what `build` returned last time, or call it again if `inputs` changed.

        Streamlit's caches would hash the data on every rerun, and share them between users.
        """
        entry = self._remembered.get(name)
        if entry is None or entry[0] != inputs:
            entry = self._remembered[name] = inputs, build()
        return entry[1]

    def forget(self, name: str) -> None:
        self._remembered.pop(name, None)

    def new_key(self, name: str) -> str:
        """Return a widget key that no browser has a value for, even after a server restart."""
        self._serial += 1
        return f"{name}-{self.id}-{self._serial}"

    def has_news(self) -> bool:
        """Return whether the user has done something that `listen` has not yet applied."""
        return bool(self.actions) or self.has_moved_control()

    def has_moved_control(self) -> bool:
        return any(self._moved())

    def listen(self) -> None:
        """Apply what the user has done. If the run is abandoned, the next one finishes this."""
        for control, value in self._moved():
            control.value = value
            self.revision += 1
            control.on_change(value)
        while self.actions:
            self.revision += 1
            self.actions.popleft()()

    def arrive_at(self, page: str) -> None:
        if page != self.page:
            self.page = page
            self.controls.clear()
        if page == self.destination:
            self.destination = ""
            self.redirects += 1

    def _moved(self) -> Iterator[tuple[Control, Any]]:
        # Replaced widgets count too: the user may have moved one before the new one came.
        for control in [control for line in self.controls.values() for control in line]:
            value = st.session_state.get(control.key, control.value)
            if value != control.value:
                yield control, value


_TABS: WeakValueDictionary[str, Tab] = WeakValueDictionary()


def this_tab() -> Tab:
    """Return this run's tab. Once the tab exists, Streamlit cannot end the run in this call."""
    context = get_script_run_ctx()
    assert context is not None
    tab = _TABS.get(context.session_id)
    if tab is None:
        # The session holds the only strong reference, so the tab's data go when it does.
        tab = st.session_state["tab"] = Tab(st.query_params.to_dict())
        _TABS[context.session_id] = tab
    return tab


def action(change: Callable[..., object], *args: Any) -> Callable[[], None]:
    """Return a button's `on_click` for a `change` that makes no `st` call.

    The change runs after the controls are read, so it sees what was typed just before the click.
    """
    return partial(this_tab().actions.append, partial(change, *args))


def give_way() -> None:
    """Let Streamlit abandon this run here, if the browser has asked for another."""
    st.session_state.get("tab")


def rerun_page() -> None:
    """Rerun the page. `st.rerun` alone would override a click on another page's link."""
    give_way()
    st.rerun()
