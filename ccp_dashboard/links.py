"""The address bar, which follows the tab, and the note on what the tab has lost or changed."""

from dataclasses import dataclass, field
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ccp_dashboard.display import joined, keep_place, notice
from ccp_dashboard.scripts import Script
from ccp_dashboard.settings import NAMES, OMITS, UNLINKED, link_to, misread
from ccp_dashboard.tab import Part, Tab, action, rerun_page, this_tab

ADDRESS = Script("ccp_address", "uploads.js", "address.js")


@dataclass
class _Address(Part):
    slot: DeltaGenerator | None = None
    written: list[dict[str, str]] = field(default_factory=list)
    """The links that this run of the page has written."""
    dismissed: bool = False
    shown: dict[str, str] = field(default_factory=dict)
    """What `Tab.told` held when the note was last drawn."""


def open_address() -> None:
    """Write the address at the start of a run, and keep a place for writing it again."""
    address = this_tab().part(_Address)
    address.slot, address.written = st.container(key="address"), []
    write_address()


def write_address() -> None:
    """Update the address. Call this after a page changes a setting, and before it waits."""
    tab = this_tab()
    address = tab.part(_Address)
    link = link_to(tab.settings, tab.page, tab.unlinked())
    if address.slot is None or address.written[-1:] == [link]:
        return
    address.written.append(link)
    with address.slot:
        # A new number each time, so that the script also runs after Streamlit resets the address.
        data = {"names": NAMES, "link": link, "write": tab.next_serial()}
        data |= {"page": tab.page, "redirects": tab.redirects, "received": tab.received}
        if not tab.is_on_screen:  # In every write, since one that is overtaken does not run.
            data["arrival"] = tab.arrivals
        key = f"address-{len(address.written)}"
        on_shown = partial(_note_on_screen, tab, tab.arrivals)
        ADDRESS.run(key, data, series="address", on_shown_change=on_shown)


def _note_on_screen(tab: Tab, arrival: int) -> None:
    """Take the browser's word. It may come late, when the widget and its state have gone."""
    if arrival == tab.arrivals:
        tab.is_on_screen = True


def show_losses() -> None:
    """Say what a link has lost and what the page has changed, which nothing else would show."""
    tab = this_tab()
    address = tab.part(_Address)
    address.shown = dict(tab.told)
    sentences = [*([] if address.dismissed else _what_the_link_lacks(tab)), *tab.told.values()]
    if not sentences:
        keep_place()
        return
    with st.container(horizontal=True, vertical_alignment="center", key="lost"):
        notice("warning", "\n".join(sentences))
        st.button("Dismiss", on_click=action(_dismiss, address.shown), help="Hide this note.")


def show_new_losses() -> None:
    """Run the page again if it has changed something since it drew the note."""
    tab = this_tab()
    if tab.told != tab.part(_Address).shown:
        tab.part(_Address).shown = dict(tab.told)
        rerun_page()


def _dismiss(seen: dict[str, str]) -> None:
    tab = this_tab()
    tab.part(_Address).dismissed = True
    tab.told = {topic: words for topic, words in tab.told.items() if seen.get(topic) != words}


def _what_the_link_lacks(tab: Tab) -> list[str]:
    omitted, held = tab.opened_with.get(OMITS, "").split(","), tab.unlinked().values()
    sentences = []
    if lost := [words for name, words in UNLINKED.items() if name in omitted and name not in held]:
        sentences.append(
            f"This page is without your {joined(lost)}: a reload or a link keeps only the "
            "settings, so figures may differ from before. To keep everything, pin a result and "
            "download the study file on the Study page, where you can open it again."
        )
    if unread := misread(tab.opened_with):
        sentences.append(f"The link's {joined(unread)} could not be used, and the default applies.")
    return sentences
