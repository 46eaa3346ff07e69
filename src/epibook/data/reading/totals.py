"""Making running totals from daily or cumulative counts."""

import pandas as pd

from epibook.data.reading.kinds import Counts
from epibook.data.reading.names import heading_key
from epibook.data.reading.request import argument
from epibook.errors import EpibookError


def running_total(name: str, counts: Counts, kind: str, notes: list[str]) -> "pd.Series[float]":
    total, incomplete = counts.total, counts.is_incomplete
    if kind == "daily":
        _refuse_rolling_sums(counts)
        if incomplete.any():
            notes.append(
                f"Daily {name} counts are missing on {incomplete.sum()} date(s), first on "
                f"{incomplete.idxmax():%Y-%m-%d}, so the totals from then on may be too low."
            )
        return total.cumsum()
    if (total < 0).any():
        raise EpibookError(
            f"the total of {name} is negative on {(total < 0).idxmax():%Y-%m-%d}. Leave the cell "
            f"empty if none was reported, or give {argument('counts', 'daily')}."
        )
    # A total that drops to 0 is missing: sources write 0 once they stop reporting.
    return total.mask(incomplete | ((total == 0) & (total.cummax() > 0)))


def _refuse_rolling_sums(counts: Counts) -> None:
    if "weekly" in heading_key(counts.heading):
        spacings = counts.total.index[counts.total > 0].to_series().diff().dropna()
        if len(spacings) and spacings.median() == pd.Timedelta(days=1):
            raise EpibookError(
                f"{counts.heading!r} has a count for every day, so its weeks overlap and cannot "
                "be added up. Keep one row a week, or head it 'new' if it is a day's count."
            )


def never_reported_recoveries(cases: pd.DataFrame) -> bool:
    """Whether recoveries stay at zero long after many cases, as JHU's do for some countries."""
    long_ago = cases.loc[: cases.index[-1] - pd.Timedelta(days=60), "confirmed"]
    return bool(cases["recovered"].max() == 0 and long_ago.max() >= 100)
