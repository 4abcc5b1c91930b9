import pytest

from support.browser import chromium, visit
from support.clinic import served


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server for all journeys: each test names patients and rule sets of its own."""
    with served(tmp_path_factory.mktemp("console") / "data") as clinic:
        yield clinic


@pytest.fixture(scope="module")
def browser():
    # Not for the whole session: while Playwright runs, no other test can start an event loop.
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, server):
    """An admin's console."""
    with visit(browser, server.url) as page:
        yield page
