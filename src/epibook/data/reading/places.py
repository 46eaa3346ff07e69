"""Keeping the rows of the place that was asked for. One that is not found is an error."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from epibook.data.reading.names import heading_key, mentions, place_key, words
from epibook.data.reading.plan import Plan
from epibook.data.reading.request import Request, argument, some
from epibook.data.reading.table import Table
from epibook.errors import EpibookError, suggest


class NoSuchPlaceError(EpibookError):
    """The place is not in this table, though it may be in another."""


@dataclass(frozen=True)
class Surroundings:
    """What besides its rows may say which place a table is about."""

    name: str  # of its sheet or file
    words: str  # those of its title, its sheet and its file's name
    is_alone: bool  # or it is one sheet of several, and has to show that it is the right one


@dataclass
class Place:
    """A country and a region, as the file spells them."""

    country: str | None = None
    region: str | None = None

    def __str__(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, (self.region, self.country))))


def _is_implied(name: str, plan: Plan) -> bool:
    implied = plan.layout.country
    return "country" not in plan.labels and place_key(name) == place_key(implied or "?") != ""


def keys_to_keep(plan: Plan, request: Request, around: Surroundings) -> set[str]:
    """The keys of the places whose rows are needed. An empty set means every row."""
    names = [name for name in request.places if not _is_implied(name, plan)]
    if "country" not in plan.labels:
        names = [name for name in names if place_key(name) != place_key(around.name)]
    return {place_key(part) for name in names for part in (name, *name.split(","))}


def choose(
    table: Table, request: Request, around: Surroundings, notes: list[str]
) -> tuple[Table, Place]:
    plan = table.plan
    roles = [role for role in plan.places if len(table.names[role].texts) > 1]
    if not len(table) and not any(names.rows.any() for names in table.names.values()):
        raise EpibookError("the table has a header but no counts. Export it again.")
    has_countries = "country" in roles
    if has_countries:
        table = _without_nameless(table, notes)
    else:
        roles += plan.spare
    place = Place()
    if (country := request.country) is not None:
        if _is_implied(country, plan):
            place.country = plan.layout.country
        elif (
            request.region and roles and not has_countries and _is_among(country, table, roles[-1])
        ):
            place.country = country  # a national row among the regions
        elif found := _find(table, country, roles, notes):
            table, role, place.country = found
            place.region = None if role == "country" else place.country
            roles = roles[roles.index(role) + 1 :]
            if role == "subregion":  # Lebanon and Jordan, for two, are counties as well
                notes.append(
                    f"{country!r} is a {plan.heading(role)} in this file, not a country. "
                    f"If you meant that, give {argument('region', country)}."
                )
        else:
            place.country = _name_of_whole_table(table, "country", country, roles, around, notes)
    if (region := request.region) is not None:
        # A column headed "location" is taken for countries, but may hold regions.
        roles.sort(key=lambda role: role == "country")
        if found := _find(table, region, roles, notes):
            table, _, place.region = found
        else:
            place.region = _name_of_whole_table(table, "region", region, roles, around, notes)
    if has_countries:
        only = _only_country(table)
        place.country = place.country or only
    if "level" in table.labels:
        table = _largest_areas(table, notes)
    if country and _is_implied(country, plan) and region is None and "region" in roles:
        _check_whole(table, notes)
    return table, place


def _is_among(name: str, table: Table, role: str) -> bool:
    return place_key(name) in table.names[role].codes


def _rows_of(table: Table, role: str, name: str) -> np.ndarray:
    return np.asarray(table.labels[role] == (table.names[role].codes.get(place_key(name)) or -1))


def _find(
    table: Table, name: str, roles: list[str], notes: list[str]
) -> tuple[Table, str, str] | None:
    """The rows of the largest place of this name, its role, and its name in the file."""
    levels = [role for role in roles if _rows_of(table, role, name).any()]
    if not levels:
        inner, comma, outer = name.rpartition(",")  # such as "Cook, Illinois"
        around = _find(table, outer, roles, []) if comma else None
        if around is None:
            return None
        found = _find(around[0], inner, roles[roles.index(around[1]) + 1 :], notes)
        return found and (found[0], found[1], f"{found[2]}, {around[2]}")
    role = levels[0]
    is_named = _rows_of(table, role, name)
    rows = table.take(is_named)
    spelt = rows.text(role, 0)
    places = table.plan.places
    for above in places[: places.index(role)] if role in places else ():
        if len(parents := [parent for parent in rows.present(above) if parent]) > 1:
            full = [f"{spelt}, {parent}" for parent in parents]
            raise EpibookError(
                f"it has {len(full)} places called {spelt!r}: {some(full, 10)}. "
                f"Name one, as in {argument('region', full[0])}."
            )
    for below in levels[1:] if role != "country" and role in places else ():
        if len(elsewhere := np.flatnonzero(_rows_of(table, below, name) & ~is_named)):
            other = f"{spelt}, {table.text(role, elsewhere[0])}"
            notes.append(
                f"{spelt!r} was read as a {table.plan.heading(role)}. For a "
                f"{table.plan.heading(below)} of that name, write {argument('region', other)}."
            )
    _note_misspellings(table, role, spelt, notes)
    return rows, role, spelt


def _name_of_whole_table(
    table: Table, option: str, name: str, roles: list[str], around: Surroundings, notes: list[str]
) -> str:
    """Accept a place that no row names if the whole table may be about it, or else raise."""
    plan = table.plan
    may_be_anywhere = "country" not in roles and not (option == "country" and plan.layout.country)
    if may_be_anywhere and place_key(name) == place_key(around.name) and len(table):
        if roles:
            notes.append(f"No row names {name!r}. It was taken from the name {around.name!r}.")
        return name
    if may_be_anywhere and not roles and not plan.layout.country and len(table):
        if mentions(around.words, name):
            return name
        if option == "country" and around.is_alone:
            notes.append(f"The table names no place, so nothing shows that it is for {name!r}.")
            return name
    # Once a country has been found, only its own regions are offered.
    is_narrowed = option == "region" and "country" in plan.places and "country" not in roles
    known = [
        text
        for role in roles
        for text in (table.present(role) if is_narrowed else table.names[role].texts)
        if text
    ]
    if option == "country" and plan.layout.country and "country" not in roles:
        known.insert(0, plan.layout.country)
    known = list(dict.fromkeys(known))
    asked = set(words(name))
    containing = [text for text in known if asked and asked <= set(words(text))]
    whole = "" if "country" in roles or is_narrowed else f" To read all of it, name no {option}."
    nearest = suggest(name, containing or known)
    raise NoSuchPlaceError(f"it has no {option} {name!r}. {nearest}{whole}")


def _without_nameless(table: Table, notes: list[str]) -> Table:
    nameless = table.labels["country"] == 0
    if nameless.any():
        first = table.line(int(nameless.argmax()))
        notes.append(
            f"{nameless.sum()} row(s) name no country and were left out, first on line {first}."
        )
    return table.take(~nameless & ~_rows_of(table, "country", "total"))


def _only_country(table: Table) -> str:
    countries = table.present("country")
    if not countries:
        raise EpibookError("the table has a header but no country's counts. Export it again.")
    if len(countries) > 1:
        raise EpibookError(
            f"it holds {len(countries)} countries, so name the country, as in "
            f"{argument('country', countries[0])}. {suggest('', countries)}"
        )
    return countries[0]


def _note_misspellings(table: Table, role: str, name: str, notes: list[str]) -> None:
    """Report a similar name if it is rare, or has just as many rows as the place lacks."""
    names, wanted = table.names[role], heading_key(name)
    own = names.codes[place_key(name)]
    lacking = len(table.names["date"].texts) - 1 - names.rows[own] if "date" in table.names else 0
    # Neighbouring counties are often named alike.
    rare = 0 if role == "subregion" else min(3, names.rows[own] / 10)
    for code in np.flatnonzero((names.rows <= rare) | (names.rows == lacking)):
        text, rows = names.texts[code], names.rows[code]
        if code == own or not rows:
            continue
        key = heading_key(text)
        if wanted in key or get_close_matches(wanted, [key], cutoff=0.8):
            notes.append(
                f"{rows} row(s) for {text!r} were left out. If that means {name!r}, mend the name."
            )
        elif not key and rows == lacking:
            notes.append(
                f"{rows} row(s) with no {table.plan.heading(role)} were left out. "
                f"If they are for {name!r}, write that in."
            )


def _largest_areas(table: Table, notes: list[str]) -> Table:
    """Areas of one kind only, since a nation's row holds its regions' counts."""
    order = [heading_key(level) for level in table.plan.layout.levels]
    levels = sorted(
        table.present("level"),
        key=lambda level: [*order, heading_key(level)].index(heading_key(level)),
    )
    if len(levels) > 1:
        notes.append(
            f"Its kinds of area overlap, so only {levels[0]!r} was read, and not "
            f"{some(levels[1:])}. Name a region to read another area."
        )
    return table.take(table.where("level", lambda level: level == levels[0]))


def _check_whole(table: Table, notes: list[str]) -> None:
    """A file in a nation's layout may have been cut down to some of its regions."""
    layout, regions = table.plan.layout, table.present("region")
    is_short = layout.regions is None or len(regions) < layout.regions
    if is_short and not _rows_of(table, "region", layout.country or "").any():
        notes.append(f"This is the sum of {some(regions)}, which may not be all of the country.")
