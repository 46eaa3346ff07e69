"""Flagging work that matches the model answer. A match does not prove copying."""

import keyword
import re

from epibook.classroom.authoring.assignment import Assignment
from epibook.classroom.authoring.cells import Role, is_optional, label, role, solution_regions
from epibook.classroom.grading.restore import RestoredNotebook

MATCHES = "matches the model answer"
_FEWEST_TOKENS = 40  # a shorter answer is often the only natural one
_FEWEST_TRIGRAMS = 20
_NUMBER = r"\d+\.?\d*(?:[eE][+-]?\d+)?"
_TOKEN = re.compile(rf"""#[^\n]*|"[^"\n]*"|'[^'\n]*'|{_NUMBER}|\.?\w+|\S""")


def similarity_notes(work: RestoredNotebook, assignment: Assignment) -> list[str]:
    """Notes for the instructor alone. Names, comments and layout make no difference."""
    code = "\n".join(
        cell.source
        for cell in work.cells
        if cell.cell_type == "code" and role(cell) in (Role.ANSWER, Role.OWN)
    )
    handed_in = _normalise_code(code)
    matched, long_answers, guide = [], 0, ""
    for cell in assignment.master.cells:
        if role(cell) is Role.WRITTEN:
            guide += f"{cell.source}\n"
        elif role(cell) is Role.ANSWER and not is_optional(cell):
            parts = [
                _normalise_code(part) for part in solution_regions(cell.source) or [cell.source]
            ]
            if sum(len(part.split()) for part in parts) >= _FEWEST_TOKENS:
                long_answers += 1
                matched += [label(cell)] if all(part in handed_in for part in parts) else []
    where = []
    # One matching step may be chance, unless nbgrader's solution markers were copied too.
    if 2 * len(matched) > long_answers or (matched and solution_regions(code)):
        where.append(f"{len(matched)} of the {long_answers} longer steps ({', '.join(matched)})")
    trigrams = _trigrams(guide)
    if len(trigrams) >= _FEWEST_TRIGRAMS and 2 * len(trigrams & _trigrams(work.written)) > len(
        trigrams
    ):
        where.append("the written answer")
    return [f"Worth a look: it {MATCHES} in {' and '.join(where)}."] if where else []


def _normalise_code(code: str) -> str:
    """The code's tokens, with every name made the same."""
    tokens = [
        _normalise_token(token) for token in _TOKEN.findall(code) if not token.startswith("#")
    ]
    return re.sub(r" ,(?= [)\]}])", "", f" {' '.join(tokens)} ")  # formatters add such commas


def _normalise_token(token: str) -> str:
    if token.isidentifier() and not keyword.iskeyword(token):
        return "_"
    return repr(float(token)) if re.fullmatch(_NUMBER, token) else token.replace("'", '"')


def _trigrams(text: str) -> set[tuple[str, ...]]:
    words = re.findall(r"\w+", text.casefold())
    return set(zip(words, words[1:], words[2:], strict=False))
