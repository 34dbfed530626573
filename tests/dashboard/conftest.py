from contextlib import ExitStack, closing

import pytest

from tests.dashboard.visitor import Visitor


@pytest.fixture
def open_link(monkeypatch):
    """Yield a function that opens an address in a new tab, without a browser."""
    monkeypatch.setenv("CCP_WORKERS", "2")
    with ExitStack() as tabs:
        yield lambda address, **how: tabs.enter_context(closing(Visitor(address, **how)))


@pytest.fixture
def page(open_link):
    return open_link("/?effort=quick")
