"""One real server and one headless Chromium, for all the tests of the page."""

import pytest
from driving import Screen, open_chromium, serving


@pytest.fixture(scope="module")
def browser():
    with open_chromium() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def address():
    with serving() as printed:
        yield printed


@pytest.fixture
def screen(browser, address):
    """Each test also checks that the page logs no error, and asks no other host for anything."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    opened = Screen(context.new_page()).open(address)
    yield opened
    context.close()
    assert opened.errors == []
    assert [url for url in opened.requests if not url.startswith((address, "data:"))] == []
