"""What the tests that open pages from files share."""

import shutil
from contextlib import contextmanager

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NO_CHROMIUM = "the browser tests need Chromium on PATH"
NEEDS_CHROMIUM = pytest.mark.skipif(not CHROMIUM, reason=NO_CHROMIUM)
DESKTOP, PHONE = {"width": 1366, "height": 900}, {"width": 360, "height": 740}


class WatchedTab:
    """A tab with no network, which notes script errors and requests outside the `home` address.

    A new tab costs more than loading most pages, so the tests in a file take turns in one.
    """

    def __init__(self, browser, viewport, home="file:", levels=("error",)):
        self.page = browser.new_page(viewport=viewport, offline=True)
        self._faults = []

        def requested(request):
            if not request.url.startswith((home, "data:", "blob:")):
                self._faults.append(f"outside request: {request.url}")

        def logged(message):
            if message.type in levels:
                self._faults.append(message.text)

        self.page.on("pageerror", lambda error: self._faults.append(error.stack))
        self.page.on("console", logged)
        self.page.on("request", requested)

    @contextmanager
    def without_faults(self):
        """Gives the page, and fails on leaving if a fault was noted since the last time."""
        try:
            yield self.page
        finally:
            faults, self._faults = self._faults, []
        assert not faults, faults
