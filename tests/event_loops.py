"""A check that running kernels leaves no event loop open."""

import asyncio
from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def closing_its_event_loops():
    """The code inside must open some event loops, and close them all."""
    loops, new_loop = [], asyncio.new_event_loop

    def recording_new_loop():
        loops.append(loop := new_loop())
        return loop

    with patch("asyncio.new_event_loop", recording_new_loop):
        yield
    assert {loop.is_closed() for loop in loops} == {True}
