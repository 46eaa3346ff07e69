"""Deciding what each column holds, from `columns=`, a known layout or its heading."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from epibook.data.jhu import SERIES
from epibook.data.reading.names import (
    column_words,
    count_column,
    heading_key,
    is_plainly_daily,
    kind_among,
)
from epibook.data.reading.parsing.dates import is_date
from epibook.data.reading.parsing.rows import Row
from epibook.data.reading.publishers import ANY, LAYOUTS, Layout
from epibook.data.reading.request import Request

_HEADINGS = {  # the likeliest first
    "date": "date|date reported|dateRep|report date|reporting date|reported date|observation date|"
    "dates|datum|fecha|data|week ending|day|timestamp|datetime|time|t",
    "country": "country|country/region|country name|location|entity|countries and territories|"
    "country/territory|country/area|countries|nation",
    "population": "population",
}
_REGIONS = "region|province/state|state/province|state|province|subregion|county|admin2|district"
_GROUPS = "age|age group|age band|age range|age class|sex|gender|stratum"
NUMBER = re.compile(r"-?\d+([.,]\d+)?")


class CountColumn(NamedTuple):
    position: int
    series: str
    kind: str | None = None  # "daily" or "cumulative"
    basis: str | None = None  # what tells the kind: "heading", "layout", or only a "hint"
    definition: str = ""


@dataclass
class Plan:
    """Columns of text are `labels`, by role. `places`, `groups` and `spare` list some of those."""

    header: Row
    layout: Layout
    labels: dict[str, int] = field(default_factory=dict)
    places: list[str] = field(default_factory=list)  # the largest first
    groups: list[str] = field(default_factory=list)  # such as age and sex
    spare: list[str] = field(default_factory=list)  # of text whose meaning is not known
    counts: list[CountColumn] = field(default_factory=list)
    is_across: bool = False  # each of `counts` is a date's

    def heading(self, column: int | str) -> str:
        position = self.labels[column] if isinstance(column, str) else column
        return " ".join(self.header.cells[position].split())

    @property
    def unused(self) -> list[int]:
        used = {*self.labels.values(), *(column.position for column in self.counts)}
        return [n for n in range(len(self.header.cells)) if n not in used]

    def add(self, roles: list[str], role: str, position: int) -> None:
        self.labels[role] = position
        roles.append(role)


def position_of(headings: str, cells: list[str]) -> int | None:
    """The position of the first of the headings `a|b` that is among the cells."""
    keys = list(map(heading_key, cells))
    wanted = map(heading_key, headings.split("|"))
    return next((keys.index(key) for key in wanted if key and key in keys), None)


def positions_named(heading: str, cells: list[str]) -> list[int]:
    """The columns that a caller may mean. An exact spelling tells `cases` from `cases %`."""
    exact = [n for n, cell in enumerate(cells) if cell.strip() == heading.strip()]
    key = heading_key(heading)
    return exact or [n for n, cell in enumerate(cells) if key and heading_key(cell) == key]


def make_plan(header: Row, request: Request, first_row: list[str]) -> Plan | None:
    """The plan, if this row is the header of a table that has what was asked for."""
    asked = {name: name for name in request.names} | dict(request.columns)
    matches = {role: positions_named(heading, header.cells) for role, heading in asked.items()}
    if len(header.cells) < 2 or not all(matches.values()):
        return None
    named = {role: positions[0] for role, positions in matches.items()}
    # A column that the caller has named has no other meaning.
    free = ["" if n in named.values() else cell for n, cell in enumerate(header.cells)]
    has_dates = "date" in named or _date_column(free) is not None
    days = [] if has_dates or request.names else _day_columns(free)
    plan = Plan(header, _layout(header.cells, first_row, bool(days)), is_across=bool(days))
    _find_labels(plan, {r: n for r, n in named.items() if r not in request.names}, free)
    if days:
        plan.counts = [CountColumn(n, "") for n in days]
        has_places = plan.places and plan.labels[plan.places[0]] < days[-1]
        return plan if has_places else None
    if request.names:
        plan.counts = [CountColumn(named[name], name) for name in request.names]
    elif plan.layout.value and named.keys().isdisjoint(SERIES):
        value = position_of(plan.layout.value, free)
        plan.counts = [] if value is None else [CountColumn(value, "")]
    else:
        plan.counts = [column for name in SERIES for column in _counts(plan, name, named, free)]
    return plan if plan.counts and "date" in plan.labels else None


def _layout(cells: list[str], first_row: list[str], is_across: bool) -> Layout:
    for layout in LAYOUTS:
        fits = layout.is_across == is_across and layout.first_row in ((), tuple(first_row))
        if fits and all(position_of(sign, cells) is not None for sign in layout.signs):
            return layout
    return ANY


def _date_column(cells: list[str]) -> int | None:
    loose = [n for n, cell in enumerate(cells) if "date" in column_words(cell)]
    usual = position_of(_HEADINGS["date"], cells)
    return loose[0] if usual is None and len(loose) == 1 else usual


def _day_columns(cells: list[str]) -> list[int]:
    """The columns headed by a date. A row that has other numbers too is no header."""
    days = [n for n, cell in enumerate(cells) if is_date(cell)]
    has_numbers = any(NUMBER.fullmatch(cell.strip()) and not is_date(cell) for cell in cells)
    return [] if has_numbers else days


def _find_labels(plan: Plan, named: dict[str, int], free: list[str]) -> None:
    usual = {role: position_of(headings, free) for role, headings in _HEADINGS.items()}
    known = {role: position_of(headings, free) for role, headings in plan.layout.labels.items()}
    usual["date"] = _date_column(free)
    if plan.layout.is_snapshot and usual["date"] is not None:
        del known["date"]  # whoever joined the reports has dated them
    for found in (usual, known, named):
        plan.labels |= {r: n for r, n in found.items() if n is not None and r not in SERIES}

    def others(headings: str) -> list[int]:
        found = (position_of(heading, free) for heading in headings.split("|"))
        return [n for n in found if n is not None and n in plan.unused]

    regions = others(_REGIONS)
    for role in ("region", "subregion"):
        if regions and role not in plan.labels:
            plan.labels[role] = regions.pop(0)
    plan.places = [role for role in ("country", "region", "subregion") if role in plan.labels]
    plan.groups = [role for role in ("group",) if role in plan.labels]
    for n in regions:
        plan.add(plan.places, f"place {n}", n)
    for n in others(_GROUPS):
        plan.add(plan.groups, f"group {n}", n)


def _basis(heading: str, kind: str | None, if_plain: str) -> str | None:
    if kind == "daily" and not is_plainly_daily(heading):
        return "hint"
    return if_plain if kind else None


def _counts(plan: Plan, series: str, named: dict[str, int], free: list[str]) -> list[CountColumn]:
    """The columns that may hold a series."""
    cells = plan.header.cells if series in named else free
    known = [
        CountColumn(n, series, column.kind, "layout", column.definition)
        for column in plan.layout.counts
        if column.series == series and (n := position_of(column.heading, cells)) is not None
    ]
    if series in named:
        n = named[series]
        meaning = count_column(cells[n])
        kind = meaning[1] if meaning else kind_among(column_words(cells[n]))
        told = CountColumn(n, series, kind, _basis(cells[n], kind, "layout"))  # `counts` overrules
        return [next((column for column in known if column.position == n), told)]
    headed = {
        n: CountColumn(n, series, meaning[1], _basis(cell, meaning[1], "heading"))
        for n, cell in enumerate(free)
        if (meaning := count_column(cell)) and meaning[0] == series
    }
    plain = {n for n, column in headed.items() if column.kind}
    known = [c._replace(basis="heading") if c.position in plain else c for c in known]
    return known or list(headed.values())
