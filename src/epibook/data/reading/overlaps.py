"""Which of a table's parts to add up, when some may be totals of others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, combinations

import numpy as np

from epibook.data.reading.names import count_column, heading_key, place_key, says_total
from epibook.data.reading.plan import Plan
from epibook.data.reading.request import argument, some
from epibook.data.reading.table import Floats
from epibook.errors import EpibookError

_WHOLE = re.compile(
    "(grand)?totals?|overall|national|nationwide|statewide|both(sexes)?|persons|"
    "totale|gesamt|insgesamt|alle|tous|todos|"
    "all(provinces|states|regions|areas|counties|districts|ages|agegroups|groups|sexes|genders)?"
)
_AGE_RANGE = re.compile(r"\D*\d{1,3}\s*(([-–_]|to)\D{0,2}\d{1,3}|\+)\D*")
_SEXES = {"male", "female", "males", "females", "men", "women", "m", "f"}
_NEARLY = 0.05  # a total may hold cases that no part has, or be revised on another day
_EVIDENT_COUNTS = 3  # fewer could equal a sum by chance


@lru_cache(maxsize=4096)
def means_all(label: str) -> bool:
    is_every_age = label.startswith("0") and _ages(label) == (0, np.inf)
    return is_every_age or bool(_WHOLE.fullmatch(heading_key(label)))


def sum_of(counts: Floats, rows: Sequence[int]) -> Floats:
    """By date, and NaN where no row has a count. A few rows are copied at a time."""
    total, has_count = np.zeros(counts.shape[1]), np.zeros(counts.shape[1], bool)
    for start in range(0, len(rows), 256):
        piece = counts[list(rows[start : start + 256])]
        is_blank = np.isnan(piece)
        np.copyto(piece, 0, where=is_blank)
        total += piece.sum(axis=0)
        has_count |= ~is_blank.all(axis=0)
    return np.where(has_count, total, np.nan)


@dataclass
class Parts:
    """`counts` has a row for each of `labels`, which has a text for each of `roles`."""

    plan: Plan
    roles: list[str]
    labels: list[tuple[str, ...]]
    counts: Floats
    country: str | None
    notes: list[str]

    @cached_property
    def peaks(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.counts, axis=1))

    def disjoint_rows(self) -> list[int]:
        """The rows to add up, so that nobody is counted twice."""
        return self._disjoint_rows_at(np.flatnonzero(~np.isnan(self.peaks)).tolist(), 0)

    def _disjoint_rows_at(self, rows: list[int], depth: int) -> list[int]:
        if len(rows) < 2 or depth == len(self.roles):
            return rows
        members: dict[str, list[int]] = {}
        for row in rows:
            members.setdefault(self.labels[row][depth], []).append(row)
        members |= {
            x: self._disjoint_rows_at(own, depth + 1) for x, own in members.items() if len(own) > 1
        }
        parents = [self.country or "", *self.labels[rows[0]][:depth]]
        kept = (
            self._labels_to_sum(members, self.roles[depth], parents)
            if len(members) > 1
            else members
        )
        return [row for label in kept for row in members[label]]

    def _labels_to_sum(
        self, members: dict[str, list[int]], role: str, parents: list[str]
    ) -> list[str]:
        """The labels of one column to add up: all of them, or the one that is their total."""
        nation = place_key(self.plan.layout.country or "") if role == "region" else ""
        wholes = [x for x in members if means_all(x) or (nation and place_key(x) == nation)]
        if wholes:
            whole = max(wholes, key=lambda label: self.peaks[members[label]].sum())
            rest = {x: own for x, own in members.items() if x not in wholes and not says_total(x)}
            if rest and role in self.plan.places and not nation:
                total, others = self._compared(members[whole], rest)
                if total.sum() < (1 - _NEARLY) * others.sum():
                    self.notes.append(
                        f"The row {whole!r} was read as the total, but the others exceed it."
                    )
            return [whole]
        heading = self.plan.heading(role)
        if not self.plan.layout.is_disjoint:
            _refuse_different_series(list(members), heading)
        if role in self.plan.groups and _are_ages(list(members), heading):
            members = {label: members[label] for label in self._widest_ages(list(members), heading)}
        subtotals = [label for label in members if says_total(label)]
        parts = {label: own for label, own in members.items() if label not in subtotals}
        if subtotals and parts:
            total, others = self._compared(members[subtotals[0]], parts)
            is_whole = len(subtotals) == 1 and total.sum() >= (1 - _NEARLY) * others.sum()
            verdict = "read alone" if is_whole else "left out"
            self.notes.append(f"{some(subtotals)}, taken for a sum of other rows, was {verdict}.")
            return subtotals if is_whole else list(parts)
        return self._by_their_counts(members, role, parents) if len(members) > 1 else list(members)

    def _compared(self, rows: list[int], rest: dict[str, list[int]]) -> tuple[Floats, Floats]:
        """The counts of some rows and of the rest, on the dates that both have."""
        total = sum_of(self.counts, rows)
        others = sum_of(self.counts, [row for own in rest.values() for row in own])
        both = ~np.isnan(total + others) & ((total != 0) | (others != 0))
        return total[both], others[both]

    def _by_their_counts(
        self, members: dict[str, list[int]], role: str, parents: list[str]
    ) -> list[str]:
        """Find an unlabelled total, by comparing the largest part with the sum of the others."""
        peaks = {label: sum(map(self.peaks.item, own)) for label, own in members.items()}
        above = set() if self.plan.layout.is_disjoint else set(map(place_key, parents))
        likely = {label for label in members if not label or (above and place_key(label) in above)}
        largest = max(peaks, key=lambda label: (peaks[label], label in likely))
        rest = {label: own for label, own in members.items() if label != largest}
        if self.plan.layout.is_disjoint:  # only an exact sum would matter, which one date rules out
            own = sum_of(self.counts, members[largest])
            day = np.nanargmax(own)
            if np.nansum(self.counts[list(chain(*rest.values())), day]) > own[day]:
                return list(members)
        total, others = self._compared(members[largest], rest)
        if not others.any() or total.sum() < (1 - _NEARLY) * others.sum():
            return list(members)
        looks_whole = largest in likely  # it has no name, or that of the place above it
        has_parts = sum(peaks[label] > 0 for label in rest) > 1
        is_evident = len(np.unique(total)) >= _EVIDENT_COUNTS
        is_equal = np.array_equal(total, others)
        is_near = np.mean(np.abs(total - others) <= _NEARLY * np.abs(total)) >= 0.75
        row = f"The row {largest!r}" if largest else f"The row with no {self.plan.heading(role)}"
        to_settle = (
            f"give {argument('region', largest)}"
            if largest and role in self.plan.places
            else "label it 'Total'"
        )
        if is_equal and looks_whole:
            return [largest]
        if is_equal and has_parts and is_evident:
            self.notes.append(
                f"{row} equals the sum of the others on every date, so it was read alone, as their "
                "total. If it is not, add a row 'Total' with the true sum."
            )
            return [largest]
        if self.plan.layout.is_disjoint:
            return list(members)
        if looks_whole and is_near and has_parts:
            self.notes.append(
                f"{row} is close to the sum of the others, so it was read alone, as their total. "
                "If it is not, give it a name of its own."
            )
            return [largest]
        if looks_whole or (is_near and has_parts) or (is_equal and is_evident):
            self.notes.append(
                f"{row} was added to the others, but is large enough to be their total. "
                f"If it is, {to_settle}."
            )
        return list(members)

    def _widest_ages(self, labels: list[str], heading: str) -> list[str]:
        """Drop the age groups that lie within another, as 60-64 does in 60+, and the sexes."""
        spans = {label: span for label in labels if (span := _ages(label))}
        inner = set()
        widest_first = sorted(spans, key=lambda label: (spans[label][0], -spans[label][1]))
        for one, other in combinations(widest_first, 2):
            if spans[other][1] <= spans[one][1]:
                inner.add(other)
        for one, other in combinations([x for x in widest_first if x not in inner], 2):
            if spans[other][0] < spans[one][1]:  # 0-10 and 10-20 only meet
                raise EpibookError(
                    f"the groups {one!r} and {other!r} of {heading!r} overlap, so they cannot be "
                    "added up. Remove the rows of one."
                )
        if inner:
            left = [label for label in labels if label in inner]
            self.notes.append(f"The age groups {some(left)} lie within others, and were left out.")
        sexes = [label for label in labels if spans and heading_key(label) in _SEXES]
        if sexes:
            self.notes.append(f"{some(sexes)} count the age groups again, and were left out.")
        return [label for label in labels if label not in inner and label not in sexes]


def _refuse_different_series(labels: list[str], heading: str) -> None:
    named = {meaning[0]: label for label in labels if (meaning := count_column(label))}
    if "confirmed" in named and len(named) > 1:
        raise EpibookError(
            f"the rows {some(list(named.values()))} of {heading!r} count different things, so they "
            "cannot be added up. Give each series a column or a file of its own."
        )


def _are_ages(labels: list[str], heading: str) -> bool:
    return "age" in heading.casefold() or sum(bool(_AGE_RANGE.fullmatch(x)) for x in labels) > 1


def _ages(label: str) -> tuple[float, float] | None:
    """The first and last age of a group such as 05_09, A15-A34, <5 or 80+."""
    numbers = [float(number) for number in re.findall(r"\d+", label)]
    if re.search(r"month|week|day", label, re.IGNORECASE):
        return None
    if len(numbers) == 2:
        return numbers[0], numbers[1]
    if len(numbers) == 1 and re.search(r"[+>≥]|over|older|plus", label, re.IGNORECASE):
        return numbers[0], np.inf
    if len(numbers) == 1 and re.search(r"[<≤]|under", label, re.IGNORECASE):
        return 0, numbers[0] - 1
    return None
