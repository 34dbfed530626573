"""Reruns a fragment while its job is active, and not at all otherwise."""

import time

import streamlit as st

# The browser asks for the next frame only after it has received this one, so a slow browser or
# server is never flooded. Unlike `run_every`, this ends without a rerun of the whole page. A lost
# request is repeated after two seconds.
_SCRIPT = """
const timers = new WeakMap();
export default function ({ data, parentElement, setTriggerValue }) {
  const cancel = () => clearTimeout(timers.get(parentElement));
  const askAfter = (delay) => timers.set(parentElement, setTimeout(() => {
    setTriggerValue("tick", Date.now());
    askAfter(2000);
  }, delay));
  cancel();
  if (data.active) askAfter(0);
  return cancel;
}
""".strip()


def refresh_while(active: bool, *, key: str) -> None:
    """Call on every run of a fragment; while `active`, the fragment runs again at once."""
    _ticker(
        key=f"refresh-{key}",
        data={"active": active, "frame": time.monotonic() if active else 0},
        on_tick_change=lambda: None,
    )


_ticker = st.components.v2.component("ccp_refresh", js=_SCRIPT)
