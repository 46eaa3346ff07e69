"""What the tests that drive a browser share."""

import shutil

import pytest
from books import CHECKOUT

from epibook.project.sources import Sources

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NEEDS_CHROMIUM = pytest.mark.skipif(not CHROMIUM, reason="the browser tests need Chromium on PATH")
SOURCES = Sources(CHECKOUT)
DESKTOP, PHONE = {"width": 1366, "height": 900}, {"width": 360, "height": 740}
