"""A table in memory: numbers, and a code for each label, so that a large file stays small."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epibook.data.reading.names import place_key
from epibook.data.reading.parsing.blocks import blocks
from epibook.data.reading.parsing.header import FoundTable
from epibook.data.reading.parsing.numbers import read_numbers
from epibook.data.reading.parsing.rows import Cell
from epibook.data.reading.plan import Plan

Codes = NDArray[np.int32]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class LabelCodes:
    """The different texts of a column, in the whole file. Code 0 is the blank."""

    def __init__(self, key: Callable[[str], str] = str, translate: Callable[[str], str] = str):
        self._key, self._translate = key, translate
        self._seen: dict[str, int] = {}
        self.codes = {"": 0}  # by key
        self.texts = [""]
        self.rows = np.zeros(1, np.int64)  # how many each has

    def _code(self, text: str) -> int:
        name = self._translate(" ".join(text.split()))
        code = self._seen[text] = self.codes.setdefault(self._key(name), len(self.texts))
        if code == len(self.texts):
            self.texts.append(name)
        return code

    def merged_spellings(self) -> list[str]:
        """The texts, not in ASCII, that share their code with another such or with the blank."""
        spellings: dict[int, set[str]] = defaultdict(set, {0: {""}})
        for text, code in self._seen.items():
            if not (text := " ".join(text.casefold().split())).isascii():
                spellings[code].add(text)
        return [max(texts) for texts in spellings.values() if len(texts) > 1]

    def encode(self, texts: list[Any], choices: NDArray[Any]) -> Codes:
        """The code of each of `texts[choices]`, where a choice of -1 is a blank."""
        seen = self._seen
        known = [seen.get(text) or self._code(text) for text in map(str, texts)]
        codes: Codes = np.array([*known, 0], np.int32)[choices]
        before, self.rows = self.rows, np.bincount(codes, minlength=len(self.texts))
        self.rows[: len(before)] += before
        return codes


@dataclass(frozen=True)
class Table:
    """Counts that are plain digits are in `plain`. Others, such as 1,250, are codes in `spelt`."""

    plan: Plan
    names: dict[str, LabelCodes]  # by role, and those of `spelt` under "count"
    labels: dict[str, Codes]
    lines: Codes
    plain: Floats
    spelt: Codes | None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, kept: Mask) -> "Table":
        if kept.all():
            return self
        labels = {role: codes[kept] for role, codes in self.labels.items()}
        spelt = None if self.spelt is None else self.spelt[kept]
        return replace(
            self, labels=labels, lines=self.lines[kept], plain=self.plain[kept], spelt=spelt
        )

    def text(self, role: str, row: int) -> str:
        return str(self.names[role].texts[self.labels[role][row]])

    def line(self, row: int) -> int | str:
        line = int(self.lines[row])
        return f"{line} of {self.text('file', row)}" if "file" in self.labels else line

    def where(self, role: str, test: Callable[[str], object]) -> Mask:
        """The rows whose label passes a test."""
        passes: Mask = np.array([bool(test(text)) for text in self.names[role].texts])
        return passes[self.labels[role]]

    def present(self, role: str) -> list[str]:
        """The labels that these rows have."""
        return [self.names[role].texts[code] for code in pd.unique(self.labels[role])]

    def distinct(self, role: str) -> tuple[Codes, list[Cell]]:
        """The codes that these rows have, and the first cell with each."""
        codes, rows = first_of_each(self.labels[role])
        return codes, [(self.line(row), self.text(role, row)) for row in rows]

    def numbers(self, decimal: str | None, notes: list[str]) -> Floats:
        """All the counts, read together so that one column can settle another's decimal mark."""
        if self.spelt is None:
            return self.plain
        width, texts = self.spelt.shape[1], self.names["count"].texts
        codes, firsts = first_of_each(self.spelt.ravel())
        cells = [(self.line(n // width), texts[c]) for c, n in zip(codes, firsts, strict=True)]
        # One whole number stands in for all the plain ones when the decimal mark is chosen.
        bare: list[Cell] = [] if np.isnan(self.plain).all() else [(0, "1")]
        values = np.full(len(texts), np.nan)
        values[codes] = read_numbers([*cells, *bare], decimal, notes)[: len(codes)]
        return np.where(self.spelt > 0, values[self.spelt], self.plain)


def first_of_each(codes: Codes) -> tuple[Codes, list[int]]:
    """The different codes, in the order in which they come, and where each first does."""
    firsts = np.full(int(codes.max(initial=0)) + 1, len(codes), np.int32)
    np.minimum.at(firsts, codes, np.arange(len(codes), dtype=np.int32))
    rows = np.sort(firsts[firsts < len(codes)])
    return codes[rows], rows.tolist()


@dataclass
class Collector:
    """Builds a table from one file, or from several in one layout.

    To save memory, it drops rows whose place is not among `keys`, unless `keys` is empty.
    """

    plan: Plan
    keys: set[str]
    names: dict[str, LabelCodes] = field(default_factory=dict)
    _stores: dict[str, bytearray] = field(default_factory=lambda: defaultdict(bytearray))
    _spelt: list[tuple[int, Codes]] = field(default_factory=list)  # each after its first row
    _size: int = 0

    def __post_init__(self) -> None:
        plan = self.plan
        keys: dict[str, Callable[[str], str]] = dict.fromkeys(plan.groups, str.casefold)
        keys |= dict.fromkeys([*plan.places, *plan.spare], place_key)
        for role in (*plan.labels, "count"):
            self.names[role] = LabelCodes(keys.get(role, str), plan.layout.translate.get(role, str))

    def add(self, found: FoundTable, notes: list[str], **same: str) -> None:
        """`same` gives labels that all of this file's rows have."""
        positions = [column.position for column in found.plan.counts]
        for block in blocks(found, notes):
            labels, size = {}, len(block.lines)
            for role in dict.fromkeys([*self.plan.labels, *same]):
                names = self.names.setdefault(role, LabelCodes())
                if role in found.plan.labels and role not in same:
                    column = block.labels[found.plan.labels[role]]
                    labels[role] = names.encode(column.categories.tolist(), column.codes)
                else:
                    labels[role] = names.encode([same.get(role, "")], np.zeros(size, int))
            kept = self._wanted(labels, size)
            if kept.any():
                rows = slice(None) if kept.all() else kept
                plain, spelt = self._counts(block.counts, rows, positions)
                if spelt is not None:
                    self._spelt.append((self._size, spelt))
                self._size += len(plain)
                self._append("plain", plain)
                for name, codes in (*labels.items(), ("line", block.lines)):
                    self._append(name, codes[rows])

    def _wanted(self, labels: dict[str, Codes], size: int) -> Mask:
        roles = [*self.plan.places, *self.plan.spare]
        if not (self.keys and roles):
            return np.ones(size, bool)
        kept: Mask = labels[roles[0]] == 0  # rows without a name have to be accounted for
        for role in roles:
            for key in self.keys & self.names[role].codes.keys():
                kept |= labels[role] == self.names[role].codes[key]
        return kept

    def _counts(
        self, frame: pd.DataFrame, rows: Mask | slice, positions: list[int]
    ) -> tuple[Floats, Codes | None]:
        order = frame.columns.get_indexer(pd.Index(positions))
        is_plain = np.array([dtype.kind in "if" for dtype in frame.dtypes])
        numbers = (frame if is_plain.all() else frame.loc[:, is_plain]).to_numpy(float)[rows]
        if is_plain.all() and not np.isinf(numbers).any():
            plain = numbers if (np.diff(order) > 0).all() else numbers[:, order]
            return plain, None
        plain = np.full((len(numbers), len(is_plain)), np.nan)
        plain[:, is_plain] = numbers
        is_text = ~is_plain | np.isinf(plain).any(axis=0)
        choices, texts = pd.factorize(frame.loc[:, is_text].to_numpy(object)[rows].ravel())
        spelt = np.zeros(plain.shape, np.int32)
        codes = self.names["count"].encode(texts.tolist(), choices)
        spelt[:, is_text] = codes.reshape(len(plain), -1)
        return plain[:, order], spelt[:, order]

    def _append(self, name: str, values: NDArray[Any]) -> None:
        """A bytearray grows in place, so the table is never in memory twice."""
        self._stores[name] += np.ascontiguousarray(values).data

    def table(self) -> Table:
        def stored(name: str) -> Codes:
            return np.frombuffer(self._stores[name], np.int32)

        labels = {role: stored(role) for role in self.names if role != "count"}
        plain = np.frombuffer(self._stores["plain"]).reshape(-1, len(self.plan.counts))
        spelt = None
        if self._spelt:
            spelt = np.zeros(plain.shape, np.int32)
            for start, codes in self._spelt:
                spelt[start : start + len(codes)] = codes
        return Table(self.plan, self.names, labels, stored("line"), plain, spelt)
