"""Text whose numbers follow a new run of the notebook.

A Markdown cell cannot change, so each passage with a glued value becomes a folded code cell that
shows the text. A blank, written ⟦name⟧, marks where the value goes.
"""

import ast
from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise

from markdown_it import MarkdownIt
from nbformat import NotebookNode, v4

from epibook.prose import BLANK, Bundle, filled
from epibook.publish.notebooks.cells import code_cell, markdown_cell

TAG = "epibook-text"
SAVED = "<small>*(Numbers from the saved run.)*</small>"
_BEGIN = """\
# Lets the numbers in the text follow this run.
import epibook.prose
epibook.prose.begin()"""
_SHOW = """\
# Text, with this run's numbers.
import epibook.prose
epibook.prose.show({})"""
_BLOCKS = MarkdownIt().enable("table").disable("inline")


def with_live_text(cells: list[NotebookNode], values: Mapping[str, Bundle]) -> list[NotebookNode]:
    """The cells, with each passage that has a blank turned into code whose output is the text."""
    result = []
    for cell in cells:
        if cell.cell_type != "markdown" or not BLANK.search(cell.source):
            result.append(cell)
            continue
        for count, text in enumerate(_passages(cell.source)):
            name = f"{cell.id}-{count}"
            if BLANK.search(text):
                shown = _output(f"{filled(text, values)}\n\n{SAVED}")
                result.append(_text_cell(_SHOW.format(_literal(text)), name, [shown]))
            else:
                result.append(markdown_cell(text, name))
    if values:
        first = next(i for i, cell in enumerate(result) if cell.cell_type == "code")
        result.insert(first, _text_cell(_BEGIN, "text-begin", []))
    return result


def placeholder_outputs(cell: NotebookNode) -> list[NotebookNode]:
    """What a code cell shows before any run: its text with empty blanks, if it has text."""
    if TAG not in cell.metadata.get("tags", []):
        return []
    call = ast.parse(cell.source).body[-1].value
    return [_output(filled(text.value.strip("\n"), {})) for text in call.args]


def _passages(markdown: str) -> Iterator[str]:
    """Split Markdown between blocks, wherever those with a blank meet those without."""
    lines = markdown.split("\n")
    starts = [token.map[0] for token in _BLOCKS.parse(markdown) if token.map and not token.level]
    blocks: list[str] = []
    for start, end in pairwise([0, *starts[1:], len(lines)]):
        block = "\n".join(lines[start:end])
        if blocks and blocks[-1].count("$$") % 2:  # displayed maths may hold a blank line
            block = f"{blocks.pop()}\n{block}"
        blocks.append(block)
    for _, run in groupby(blocks, key=lambda block: bool(BLANK.search(block))):
        yield "\n".join(run).strip("\n")


def _literal(text: str) -> str:
    return repr(text) if '"""' in text else f'r"""\n{text}\n"""'


def _output(text: str) -> NotebookNode:
    output: NotebookNode = v4.new_output("display_data", {"text/markdown": text})  # type: ignore[no-untyped-call]
    return output


def _text_cell(code: str, name: str, outputs: list[NotebookNode]) -> NotebookNode:
    cell = code_cell(code, name, folded=True)
    cell.metadata.tags, cell.outputs = [TAG], outputs
    return cell
