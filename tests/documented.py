"""The names that the manual makes public."""

import re

from books import CHECKOUT

MANUAL = CHECKOUT / "book" / "manual"
_API = (MANUAL / "api.md").read_text(encoding="utf-8")

# Each name in the API reference, and whether the reference shows its constructor and its methods.
REFERENCE = {
    name: (not brackets, bool(members))
    for name, brackets, members in re.findall(r"auto\w+:: ([\w.]+)(\(\))?(\n +:members:)?", _API)
}


def names_in_tables(text):
    """The names in rows such as "| `epibook.papers` | `Paper`, `Result` |", with their modules."""
    rows = re.findall(r"(?m)^\| `(epibook[\w.]*)` \|([^|]*)\|", text)
    return {f"{module}.{name}" for module, cell in rows for name in re.findall(r"`(\w+)`", cell)}


def load(dotted):
    module, name = dotted.rsplit(".", 1)
    return getattr(__import__(module, fromlist=[name]), name)


IN_TABLES = names_in_tables(_API + (MANUAL / "sixth_paper.md").read_text(encoding="utf-8"))
