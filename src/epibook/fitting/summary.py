"""A fit as text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from epibook.fitting.inference.reproduction import marks_infections
from epibook.fitting.problem.unknowns import orders_of

if TYPE_CHECKING:
    from epibook.fitting.result import Fit


def summary(fit: Fit) -> str:
    parts = ["\n".join([title(fit), *_series(fit)]), _estimates(fit)]
    if marks_infections(fit.model):
        parts.append(_reproduction_numbers(fit))
    return "\n\n".join(parts)


def title(fit: Fit) -> str:
    kind = type(fit.derivative).__name__ if fit.derivative else "classical"
    orders = orders_of(fit.derivative).items()
    if held := [f"{name} {order:g}" for name, order in orders if name not in fit.estimates]:
        kind += f" ({', '.join(held)})"
    loss = fit._curves.search.losses[0].name
    return f"{fit.model.name or 'Model'}: {kind} derivative, {loss} loss"


def _series(fit: Fit) -> Iterator[str]:
    search = fit._curves.search
    for series, loss, goodness in zip(search.series, search.losses, fit._goodness, strict=True):
        first, last = map(fit._timeline.label, (series.start, series.times[-1]))
        dispersion = loss.scale * loss.dispersion
        spread = f", dispersion {dispersion:.2g}" if dispersion > 1e-4 else ""
        yield f"  {series.name}: {len(loss.observed)} {series.kind}, {first} to {last}{spread}"
        shares = {"explained": max(goodness.explained, 0), "mean miss": goodness.miss}
        measures = [f"{name} {share:.1%}" for name, share in shares.items() if math.isfinite(share)]
        if measures := measures + ["POOR FIT"] * goodness.is_poor:
            yield f"    {', '.join(measures)}"


def _ends(fit: Fit) -> dict[str, str]:
    return {end: f"{100 * fit.level:g}% {end}" for end in ("low", "high")} if fit.level else {}


def _estimates(fit: Fit) -> str:
    since = {
        piece: f"{piece} (from {fit._timeline.label(time)})"
        for later in fit._curves.changes.pieces.values()
        for piece, time in later.items()
    }
    table = fit.to_frame().rename(index=since, columns=_ends(fit)).rename_axis(None)
    return table.to_string(float_format="{:.5g}".format, col_space=11)


def _reproduction_numbers(fit: Fit) -> str:
    table = fit._curves.by_period(fit._timeline)
    start, end = table.pop("effective_start"), table.pop("effective_end")
    table = table.drop(columns=["start", "end"]).dropna(axis=1, how="all")
    if table.empty and start.isna().all():
        return "The model has no reproduction number at these values. `r0` says why."
    if table.empty or not np.allclose([start, end], table["r0"], rtol=1e-3):
        table["effective R"] = [f"{a:.3g} to {b:.3g}" for a, b in zip(start, end, strict=True)]
    label = fit._timeline.label
    table.index = [f"{label(first)} to {label(last)}" for first, last in fit._curves.periods]
    table = table.rename(columns={"r0": "R0", **_ends(fit)})
    text = table.to_string(float_format="{:.3g}".format, col_space=11)
    note = textwrap.fill(fit._curves.basic_note() or "", 90)
    heading = "Reproduction number" + ", with approximate intervals" * bool(fit.level)
    return f"{heading}\n{text}\n{note}".rstrip()
