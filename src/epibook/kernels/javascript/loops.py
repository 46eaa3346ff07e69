"""Looking up a kernel's arrays and rows before its loops, and not at every pass.

A kernel stores only numbers, so a record's field or an array's row stays the same object for as
long as the names that lead to it keep their values.
"""

import ast
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count

# An index with anything else in it, such as an array's entry, could change behind our back.
_STEADY = (ast.Name, ast.Attribute, ast.Constant, ast.BinOp, ast.operator, ast.Load)


class Loops:
    """The loops around the expression that is being translated, outermost first."""

    def __init__(self) -> None:
        self._open: list[tuple[set[str], dict[str, str]]] = []
        self._numbers = count()

    @contextmanager
    def inside(self, loop: ast.For | ast.While) -> Iterator[dict[str, str]]:
        """Yields {text: name}, which fills with the look-ups to make just before this loop."""
        names = [node for node in ast.walk(loop) if isinstance(node, ast.Name)]
        self._open.append(({n.id for n in names if isinstance(n.ctx, ast.Store)}, {}))
        yield self._open[-1][1]
        self._open.pop()

    def looked_up(self, owner: str, part: str, sources: Sequence[ast.expr]) -> str:
        """The text for `part` of `owner`, such as "[i]" or ".rates", made from these sources."""
        nodes = [node for source in sources for node in ast.walk(source)]
        if all(isinstance(node, _STEADY) for node in nodes):
            used = {node.id for node in nodes if isinstance(node, ast.Name)}
            for assigned, early in self._open:
                if not used & assigned:
                    # The loop may never get as far as this, and then the owner need not exist.
                    text = f"{owner}?.{part.removeprefix('.')}"
                    return early.setdefault(text, f"found{next(self._numbers)}")
        return owner + part
