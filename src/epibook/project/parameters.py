"""A chapter's parameters: read from its `parameters` cell, checked, and written back into it."""

import ast
import io
import math
import re
import tokenize
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from epibook.errors import EpibookError, EpibookWarning, suggest
from epibook.project.decimal_marks import ambiguity_notes
from epibook.project.pages import SourcePage
from epibook.project.values_file import WrittenList

_NUMBER = r"\s*([+-]?(?:inf|[\d_]*\.?\d+(?:[eE][+-]?\d+)?))\s*"
_INTERVAL = re.compile(rf"([\[(]){_NUMBER},{_NUMBER}([\])])$")
_CHOICES = re.compile(r"\{[^{}]+\}$")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One `name = literal` in the parameters cell.

    `limits` is an interval or a set of choices, as the comment writes it. For a list, `kind` and
    `limits` apply to each element. A tuple is a list of fixed length, such as an initial state.
    """

    name: str
    default: Any
    kind: type
    help: str
    limits: str
    literal: ast.expr

    @property
    def accepts(self) -> str:
        """The values that are allowed, in words."""
        one = _KINDS[self.kind] + (f" in {self.limits}" if self.limits else "")
        if isinstance(self.default, tuple):
            return f"a list of {len(self.default)}, each {one}"
        return f"a list, each {one}" if _is_list(self.default) else one

    def parse(self, given: object) -> Any:
        """Convert text from the command line, or an entry of a values file, to a checked value."""
        text = given.text if isinstance(given, WrittenList) else str(given)
        notes = " ".join(ambiguity_notes(text, self.allows)) if self.kind in (int, float) else ""
        try:
            if _is_list(self.default) and isinstance(given, str):
                given = self._split(given)
            value = self._convert(given, self.default)
        except (ValueError, KeyError, OverflowError, RecursionError, yaml.YAMLError):
            example = list(self.default) if _is_list(self.default) else self.default
            raise EpibookError(
                f"{self.name} cannot be {given!r}. Give {self.accepts}, such as {example!r}."
                + (notes and f" {notes}")
            ) from None
        if notes:
            message = f"{self.name} was read as {value!r}. {notes}"
            warnings.warn(message, EpibookWarning, stacklevel=2)
        return value

    def allows(self, value: Any) -> bool:
        """Whether a single value, or one element of a list, is within the limits."""
        if self.kind is float and not math.isfinite(value):
            return False
        if interval := _INTERVAL.fullmatch(self.limits):
            opening, low, high, closing = interval.groups()
            above = value >= float(low) if opening == "[" else value > float(low)
            return bool(above and (value <= float(high) if closing == "]" else value < float(high)))
        return not self.limits or value in ast.literal_eval(self.limits)

    def _split(self, text: str) -> object:
        if self.kind is not str:
            text = text.replace("(", "[").replace(")", "]")
        if text.lstrip().startswith("["):
            return yaml.load(text, yaml.BaseLoader)  # BaseLoader leaves every scalar as text
        if self.kind is str and self.allows(text):
            return [text]  # "Korea, South" is one name
        return [part.strip() for part in text.split(",")]

    def _convert(self, given: object, like: Any) -> Any:
        """Convert `given` to the type and nesting of `like`, or raise ValueError."""
        if _is_list(like):
            if not isinstance(given, list) or not given:
                raise ValueError(given)
            if isinstance(like, tuple) and len(given) != len(like):
                raise ValueError(given)
            return type(like)(self._convert(item, like[0]) for item in given)
        if not isinstance(given, str):
            raise ValueError(given)
        value: Any = given
        if self.kind is bool:
            value = _BOOLEANS[given.strip().lower()]
        elif self.kind is float:
            value = float(given)
        elif self.kind is int:
            value = int(float(given)) if re.search("[.eE]", given) else int(given)
            if float(value) != float(given):
                raise ValueError(given)
        if not self.allows(value):
            raise ValueError(given)
        return value


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def _elements(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in _elements(item)] if _is_list(value) else [value]


def _parameters_cell(page: SourcePage) -> tuple[int, str]:
    """The cell's first line number and its source, which is empty if there is no such cell."""
    tagged = [
        (line, cell.source)
        for line, cell in page.code
        if "parameters" in cell.metadata.get("tags", [])
    ]
    if len(tagged) > 1:
        raise EpibookError(f"{page.file}:{tagged[1][0]} is a second parameters cell. Keep one.")
    return tagged[0] if tagged else (1, "")


def read_parameters(page: SourcePage) -> dict[str, Parameter]:
    """The parameters that a page declares. A declaration that breaks the rules is an error."""
    first_line, source = _parameters_cell(page)
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        line = first_line + (error.lineno or 1) - 1
        raise EpibookError(f"{page.file}:{line}: mend the parameters cell: {error.msg}.") from None
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = {token.start[0]: token for token in tokens if token.type == tokenize.COMMENT}
    parameters = {}
    for statement in statements:
        try:
            parameter = _parse_declaration(statement, _comment(statement, comments))
            if parameter.name in parameters:
                raise ValueError(f"{parameter.name} is declared twice. Keep one.")
        except ValueError as error:
            line = first_line + statement.lineno - 1
            raise EpibookError(f"{page.file}:{line}: {error}") from None
        parameters[parameter.name] = parameter
    return parameters


def _comment(statement: ast.stmt, comments: Mapping[int, tokenize.TokenInfo]) -> str:
    """The comment that trails a statement, or else the lines of comment just above it."""
    if statement.end_lineno and statement.end_lineno in comments:
        return comments[statement.end_lineno].string.lstrip("# ").strip()
    lines: list[str] = []
    line = statement.lineno - 1
    while line in comments and comments[line].line.lstrip().startswith("#"):
        lines.insert(0, comments[line].string.lstrip("# ").strip())
        line -= 1
    return " ".join(lines)


def _parse_declaration(statement: ast.stmt, comment: str) -> Parameter:
    rule = "Write each parameter as `name = literal`: a number, text, a boolean or a list of one."
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)], value=literal):
            pass
        case _:
            raise ValueError(rule)
    try:
        default = ast.literal_eval(literal)
    except (ValueError, TypeError):
        raise ValueError(rule) from None
    kinds = {type(element) for element in _elements(default)}
    if kinds == {int, float}:
        kinds = {float}
    if len(kinds) != 1 or not kinds <= _KINDS.keys():
        raise ValueError(rule)
    kind = kinds.pop()
    numeric = kind in (int, float)
    comment = comment.removesuffix(".")
    found = _CHOICES.search(comment) or (_INTERVAL.search(comment) if numeric else None)
    limits = found.group() if found else ""
    help_text = comment.removesuffix(limits).strip(" :;,")
    if not help_text:
        raise ValueError(f"{name} has no help. Give it a comment that says what it means.")
    if numeric and not limits:
        raise ValueError(f"{name} has no range. End its comment with one, such as (0, 1].")
    parameter = Parameter(name, default, kind, help_text, limits, literal)
    try:
        allowed = all(map(parameter.allows, _elements(default)))
    except (ValueError, SyntaxError):
        raise ValueError(f'Write the choices of {name} as literals: {{"a", "b"}}.') from None
    if not allowed:
        raise ValueError(f"The default of {name} is outside {limits}. Change one of them.")
    return parameter


def changed_values(page: SourcePage, given: Mapping[str, object]) -> dict[str, Any]:
    """Check what a user gave, and keep the values that differ from the chapter's own."""
    parameters = read_parameters(page)
    for name in given:
        if name not in parameters:
            raise EpibookError(
                f"{page.name} has no parameter {name!r}. {suggest(name, parameters)}"
            )
    values = {name: parameters[name].parse(given[name]) for name in parameters if name in given}
    return {name: value for name, value in values.items() if value != parameters[name].default}


def with_values(page: SourcePage, values: Mapping[str, Any]) -> SourcePage:
    """The page with other values written into its parameters cell.

    papermill's own injection adds a second cell, and so the page would still show the defaults.
    """
    first_line, _ = _parameters_cell(page)
    lines = page.text.encode().split(b"\n")  # the syntax tree counts columns in bytes
    # Work from the end, so that each edit leaves the earlier positions valid.
    for name, parameter in reversed(read_parameters(page).items()):
        if name in values:
            literal = parameter.literal
            first = first_line + literal.lineno - 2
            last = first_line + (literal.end_lineno or literal.lineno) - 2
            before, after = (
                lines[first][: literal.col_offset],
                lines[last][literal.end_col_offset :],
            )
            lines[first : last + 1] = [before + repr(values[name]).encode() + after]
    return SourcePage(page.docname, b"\n".join(lines).decode())
