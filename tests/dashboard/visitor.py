"""A user of the dashboard who needs no browser: the real pages and workers, under `AppTest`.

`AppTest` leaves out a few things that a server provides. They are made up for here, and nowhere
else, since that takes Streamlit's private names.
"""

import json
import re
import sys
import time
from contextlib import contextmanager
from functools import lru_cache
from html import escape
from pathlib import Path
from unittest.mock import patch
from urllib.parse import parse_qsl, urlencode, urlsplit
from uuid import uuid4

from bs4 import BeautifulSoup
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.runtime.scriptrunner import ScriptRunnerEvent
from streamlit.testing.v1 import AppTest, app_test, local_script_runner
from streamlit.testing.v1.element_tree import Block, Widget
from streamlit.testing.v1.local_script_runner import LocalScriptRunner

APP = Path(__file__).parents[2] / "app.py"
PATIENCE = 120
SOLVED = ("Feasible", "Locally optimal", "Proved optimal")


class Visitor:
    """One tab. Each action returns once the page has its answer, unless `wait` is False."""

    def __init__(self, address, *, wait=True, shows_pages=True):
        self._shows_pages = shows_pages  # A browser says so itself, a moment after each arrival.
        self._app = AppTest.from_file(APP, default_timeout=PATIENCE)
        self._app._bidi_component_manager = BidiComponentManager()  # Spares a slow search.
        self._id, self._files = uuid4().hex, MemoryMediaFileStorage("/media")
        self._media = MediaFileManager(self._files)
        parts = urlsplit(address)
        self._app.query_params = dict(parse_qsl(parts.query))
        self.visit(parts.path.strip("/") or "Solve", wait=wait)

    # What a user does

    def visit(self, page, *, wait=True):
        self._app.switch_page("app.py" if page == "Solve" else f"pages/{page}.py")
        self._run(wait)

    def set(self, label, value, *, wait=True):
        self.control(label).set_value(value)
        self._run(wait)

    def click(self, label, *, place=None, wait=True):
        self.control(label, "button", place=place).click()
        self._run(wait)

    def upload(self, files, label="Your ", *, wait=True):
        """Drop files, given as contents by name, on the uploader that has this label."""
        listed = [(name, content, "application/octet-stream") for name, content in files.items()]
        self.control(label, "file_uploader").set_value(listed)
        self._run(wait)

    def paste(self, text):
        self.control("Cells from a spreadsheet").set_value(text)
        self.click("Use this table")

    def open_bar(self, key, *, wait=True):
        self._turn(key, True)
        self._run(wait)

    def download(self, label):
        button = self.control(label, "download_button")
        assert not button.disabled, f"{label} is disabled"
        deferred = button.proto.deferred_file_id
        url = self._media.execute_deferred(deferred) if deferred else button.proto.url
        return self._files.get_file(url.rpartition("/")[2]).content

    def wait_until(self, is_reached):
        """Redraw as the page's timer would. A page without one will not change, so that fails."""
        deadline = time.monotonic() + PATIENCE
        while not is_reached():
            assert self.has_timer() and time.monotonic() < deadline, self.text()
            self._wait_for_jobs(1.0)
            self._draw()

    def finish(self):
        """Wait for what follows an answer too, such as its rate on new data."""
        self.wait_until(lambda: not self.has_timer())

    def close(self):
        """Stop this tab's jobs, which would otherwise hold up the next test's."""
        from ccp_dashboard.jobs.session import _stop, shared_pool

        for work in self._jobs():
            _stop(work, shared_pool())

    # What a user sees

    def texts(self, selector):
        """Return the text of each match. An element with a key has the class `st-key-KEY`."""
        return [
            " ".join(found.get_text().split()) for found in _parsed(self._body).select(selector)
        ]

    def text(self, selector="body"):
        return " ".join(self.texts(selector))

    @property
    def badge(self):
        return self.text(".ccp-badge")

    @property
    def answer(self):
        """The count of breaches under the headline, which must be that of a solved problem."""
        assert self.badge in SOLVED, self.text()
        return self.text(".ccp-count:not(.ccp-outdated)")

    def table(self, title):
        """Return the text of a table's cells, keyed by the first cell of each row."""
        rows = _parsed(self._body).select(f'table[aria-label^="{title}"] tr')
        cells = ([cell.get_text() for cell in row.select("th, td")] for row in rows)
        return {name: [text.replace("−", "-") for text in texts] for name, *texts in cells}

    def controls(self, label, kind=None):
        """Return the controls that have this label or, failing that, a label that starts so.

        Failing both, look under the sidebar's headings, which close again with the next action.
        """
        if not self._shown(label, kind) and kind is None and self._turn_headings(True):
            self._draw()
        return self._shown(label, kind)

    def heading(self, title):
        """Return what a closed heading or bar says is in force, or None if there is none."""
        if self._turn_headings(False):
            self._draw()
        labels = [bar.label for bar in self._app.get("expander")]
        found = [label for label in labels if label.startswith(f"**{title}**")]
        return _plain(found[0]).removeprefix(title).strip() if found else None

    def _shown(self, label, kind):
        widgets = [node for node in self._app if isinstance(node, Widget)]
        of_kind = [w for w in widgets if (w.type == kind if kind else w.type != "button")]
        exact = [widget for widget in of_kind if widget.label == label]
        return exact or [widget for widget in of_kind if widget.label.startswith(label)]

    def control(self, label, kind=None, *, place=None):
        found = self.controls(label, kind)
        assert len(found) == 1 or place is not None, f"{len(found)} × {label}: {self.text()}"
        return found[place or 0]

    def value(self, label):
        return self.control(label).value

    def element(self, key):
        return self._app.get_by_key(key)

    def panels(self, key=""):
        """Return the charts with this key, or all of them, as Plotly would get them."""
        return [panel for data in self._data("ccp_panels", key) for panel in data["panels"]]

    def number_of_update(self, key):
        return self._data("ccp_panels", key)[0]["place"]["number"]

    @property
    def page(self):
        return self._data("ccp_address")[-1]["page"]

    @property
    def link(self):
        """The parameters that the page asks the browser to put in its address."""
        return self._data("ccp_address")[-1]["link"]

    @property
    def address_writes(self):
        return self._data("ccp_address")

    @property
    def address(self):
        return f"/{self.page}?{urlencode(self.link)}"

    @property
    def tab(self):
        return self._app.session_state["tab"]

    def has_timer(self):
        return any(message.HasField("auto_rerun") for message in self._app._last_run_msgs)

    def _data(self, component, key=""):
        return [
            json.loads(node.proto.json)
            for node in self._app.get("bidi_component")
            if node.proto.component_name == component and key in ("", node.key)
        ]

    def _turn(self, name, is_open):
        """Open or close an expander. One that the tab follows has a key of the tab's making."""
        line = self.tab.controls.get(name)
        self._app.session_state[line[-1].key if line else name] = is_open

    def _turn_headings(self, is_open):
        """Open or close all of the sidebar's headings, and return whether any had to move."""
        lines = self.tab.controls.items()
        moving = [n for n, line in lines if n.startswith("group-") and line[-1].value != is_open]
        for name in moving:
            self._turn(name, is_open)
        return bool(moving)

    def _run(self, wait):
        if "tab" in self._app.session_state:
            self._turn_headings(False)
        self._draw()
        if wait:
            self.wait_until(self._has_ended)

    def _has_ended(self):
        return not re.search(r"ccp-badge ccp-info|ccp-badge[^>]*>Queued", self._body)

    def _draw(self):
        from ccp_dashboard.tab import Tab

        session_id, shown = self._id, property(lambda _: self._shows_pages, lambda *_: None)

        class Runner(LocalScriptRunner):  # AppTest gives all tabs one id, and so one state.
            _session_id = property(lambda _: session_id, lambda *_: None)

        with (
            patch.object(app_test, "LocalScriptRunner", Runner),
            patch.object(app_test, "MediaFileManager", lambda _: self._media),
            patch.object(Tab, "is_on_screen", shown, create=True),
            patch.object(local_script_runner, "require_widgets_deltas", _await_end),
            _own_main_module(),
        ):
            self._app.run()
        self._body = _html(self._app.sidebar) + _html(self._app.main)
        assert not self._app.exception
        assert not re.search("Something went wrong|failed unexpectedly", self._body), self.text()

    def _jobs(self):
        from ccp_dashboard.jobs.session import _Jobs

        return [work for _, work in self.tab.part(_Jobs).by_name.values()]

    def _wait_for_jobs(self, seconds):
        for work in self._jobs():
            work.wait(seconds)


@lru_cache(1)
def _parsed(body):
    return BeautifulSoup(f"<body>{body}</body>", "html.parser")


def _await_end(runner, timeout):
    """AppTest would poll a thousand times a second, and slow the script that it waits for."""
    runner._script_thread.join(timeout)
    assert runner.script_stopped()
    _assert_nothing_blinks(runner)


def _assert_nothing_blinks(runner):
    """A browser may show a blank that is filled a moment later, and lose a click or the focus."""
    blanks = set()
    for event, data in zip(runner.events, runner.event_data, strict=True):
        if event is ScriptRunnerEvent.SCRIPT_STARTED:
            blanks.clear()
        elif (message := data.get("forward_msg")) and message.HasField("delta"):
            place, element = tuple(message.metadata.delta_path), message.delta.new_element
            if element.HasField("empty"):
                blanks.add(place)
            elif 'role="status"' not in element.html.body:  # A wait has no earlier self to keep.
                assert place not in blanks, f"blanked, then drawn: {message.delta}"


@contextmanager
def _own_main_module():
    """A page's script takes the place of `__main__`, which a spawned process would then run."""
    main = sys.modules["__main__"]
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _html(node):
    """Return the page roughly as a browser has it, so that the same selectors work."""
    if node.type == "html":
        return re.sub(r"(?s)<style>.*?</style>", "", node.value)
    if isinstance(node, Block):
        inner = "".join(_html(child) for _, child in sorted(node.children.items()))
        words = [getattr(node, "label", "")]
    else:
        inner, words = "", [getattr(node.proto, part, "") for part in ("label", "body", "delta")]
    text = _plain(" ".join(filter(None, words)))
    return f'<div class="{node.type} st-key-{node.key}"> {escape(text)} {inner}</div>'


def _plain(markdown):
    return re.sub(r"(?<!\\)\*|\u2060|\\(?=[^\w\s])", "", markdown)
