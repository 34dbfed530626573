from contextlib import ExitStack, contextmanager

import pytest

from tests.browser.serving import QUIET_CHROMIUM, find_chromium, serve
from tests.plugin.installing import install_models, search_path_with

PATIENCE_MS = 60_000
_KEEP_SOCKET = """window.WebSocket = class extends WebSocket {
  constructor(...given) { super(...given); window.socket = this; }
}"""


@pytest.fixture(scope="session")
def browser():
    """Share one browser profile, so that scripts are cached. Each tab is still a new user."""
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    chromium = find_chromium()
    if chromium is None:
        pytest.skip("No browser: put chromium on PATH, or set CCP_CHROMIUM")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        # A tab is gone too soon to repay the optimising compilers, or many small collections.
        engine = "--no-turbofan --no-maglev --no-flush-bytecode --min-semi-space-size=64"
        flags = [*QUIET_CHROMIUM, "--process-per-site", f"--js-flags={engine}"]
        launched = driver.chromium.launch(executable_path=chromium, args=flags)
        # Streamlit's animations would take a tenth of the time.
        yield launched.new_context(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    search_path = search_path_with(install_models(tmp_path_factory.mktemp("site")))
    with serve(PYTHONPATH=search_path) as server:
        # An idle tab keeps the site's process, and with it the compiled scripts, for later tabs.
        browser.new_page().goto(f"{server.url}/_stcore/health")
        yield server


@pytest.fixture
def open_link(browser, server):
    """Yield a function that opens a path in a new tab of the shared server."""
    with ExitStack() as tabs:
        yield lambda path, **how: tabs.enter_context(_tab(browser, server, path, **how))


@pytest.fixture
def page(open_link):
    return open_link("/?effort=quick")


@contextmanager
def _tab(browser, server, path, on_frame=None):
    """Open a new tab, which must raise no script error and call no other host."""
    faults = []

    def watch(request):
        if request.url.startswith("http") and not request.url.startswith(server.url):
            faults.append(request.url)

    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", faults.append)
    page.on("request", watch)
    if on_frame:
        page.on("websocket", lambda socket: socket.on("framereceived", on_frame))
    page.add_init_script(_KEEP_SOCKET)
    page.goto(server.url + path)
    yield page
    page.close()
    assert not faults
