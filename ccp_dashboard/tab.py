"""All that a browser tab holds.

Streamlit may abandon a run of the page at any `st` call or use of `st.session_state`, and drops a
widget's value when it is not drawn. So the state is kept in a plain object, `Tab`, and a change
that makes no such call is made whole or not at all. With `runner.fastReruns` on, the next run
starts before the last has ended, so a run holds its tab with `Tab.held`.
"""

import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ccp_dashboard.settings import DEFAULTS, keys_of_question, opening_values

T = TypeVar("T")

_GIVE_WAY_SECONDS = 0.02


class Part:
    """Something that a tab holds besides its settings. `Tab.part` makes it on first use."""

    of_model: ClassVar[str] = ""
    """The model whose question this is a part of, if it holds something that the user entered."""

    def snapshot(self) -> Self:
        return copy(self)

    @property
    def unlinked(self) -> str | None:
        """What a reload would lose here, as a key of `UNLINKED` in settings.py."""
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


@dataclass(frozen=True)
class Entries:
    """All that the user had entered for one model's question, apart from its data."""

    model: str
    settings: dict[str, Any]
    parts: dict[tuple[type, str], Part]


class Tab:
    """A browser tab's state. `tab[key]` is a setting, in the units of its control."""

    def __init__(self, link: Mapping[str, str]) -> None:
        self.opened_with = dict(link)
        self.settings: dict[str, Any] = DEFAULTS | opening_values(link)
        self.page = ""
        self.arrivals = 0
        """How often the tab has come to another page."""
        self.is_on_screen = False
        """Whether the browser has said that it shows this page."""
        self.destination = ""
        """A page that the tab is to go to."""
        self.redirects = 0
        """How often the tab has been sent to a `destination`."""
        self.revision = 0
        """How often the user has changed something. An answer belongs to one revision."""
        self.controls: dict[str, list[Control]] = {}
        """The widgets of this page by name, each after those that it has replaced."""
        self.actions: deque[Callable[[], object]] = deque()
        self.received: list[int] = []
        """The size of each file that has arrived, which tells the browser to let go of it."""
        self.told: dict[str, str] = {}
        """What the page has changed without being asked, by topic, until the user dismisses it."""
        self._lock = threading.RLock()
        self._parts: dict[tuple[type, str], Any] = {}
        self._remembered: dict[str, tuple[object, Any]] = {}
        self.id, self._serial = uuid4().hex[:8], 0

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    def __setitem__(self, key: str, value: Any) -> None:
        self.settings[key] = value

    @contextmanager
    def held(self) -> Iterator[None]:
        """Wait until no other run uses the tab. An abandoned run ends at its next `st` call."""
        while not self._lock.acquire(timeout=_GIVE_WAY_SECONDS):
            give_way()
        try:
            yield
        finally:
            self._lock.release()

    def tell(self, topic: str, sentence: str) -> None:
        """Say that something of the user's had to change. A later word on a topic replaces it."""
        self.told[topic] = sentence

    def entries(self, model: str) -> Entries:
        settings = {key: self[key] for key in keys_of_question(model)}
        parts = {key: part.snapshot() for key, part in self._parts_of(model).items()}
        return Entries(model, settings, parts)

    def put_back(self, entries: Entries) -> None:
        self.settings.update(entries.settings)
        for key in self._parts_of(entries.model):
            del self._parts[key]
        self._parts.update(entries.parts)

    def _parts_of(self, model: str) -> dict[tuple[type, str], Part]:
        return {key: part for key, part in self._parts.items() if part.of_model == model}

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

    def remember(self, name: str, inputs: object, build: Callable[[], T]) -> T:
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
        return f"{name}-{self.id}-{self.next_serial()}"

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial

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
            self.page, self.arrivals, self.is_on_screen = page, self.arrivals + 1, False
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
_OPENING_A_TAB = threading.Lock()


def this_tab() -> Tab:
    """Return this run's tab. Once the tab exists, Streamlit cannot end the run in this call."""
    context = get_script_run_ctx()
    assert context is not None
    tab = _TABS.get(context.session_id)
    if tab is None:
        with _OPENING_A_TAB:
            tab = _TABS.get(context.session_id) or Tab(st.query_params.to_dict())
            # The session holds the only strong reference, so the tab's data go when it does.
            st.session_state["tab"] = tab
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
