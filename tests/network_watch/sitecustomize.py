"""On PYTHONPATH, this makes every Python process note the hosts that it contacts or looks up."""

import os
import sys
from pathlib import Path

_LOG = Path(os.environ["NETWORK_LOG"])
_ADDRESSES = ("socket.connect", "socket.sendto", "socket.sendmsg")
_LOOK_UPS = ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr")
_WATCHED = frozenset(_ADDRESSES + _LOOK_UPS)


def _note(line):
    with _LOG.open("a", encoding="utf-8") as log:
        log.write(f"{line}\n")


def _watch(event, arguments):
    if event not in _WATCHED:
        return
    if event in _LOOK_UPS:
        _note(f"host {arguments[0]}")
    elif isinstance(arguments[1], tuple):  # a local socket's address is a path
        _note(f"host {arguments[1][0]}")


_note(f"process {' '.join(sys.orig_argv[1:3])}")
sys.addaudithook(_watch)
