"""What `epibook fit` gives back: text or JSON, and a picture."""

from __future__ import annotations

import json
import math
import re
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import pandas as pd

    from epibook.fitting.result import Fit

PICTURES = Path("_build", "fits")
_SIGNATURE = "epibook fit"  # in a picture's metadata, so that only our own are replaced unasked


def check_outputs(out: Path | None, plot: Path | None, *inputs: Path | None) -> None:
    """Refuse an output file of the wrong type, or one that would overwrite an input."""
    if out and out.suffix.lower() not in ("", ".csv"):
        raise click.UsageError(f"--out writes CSV. Give a name such as {out.stem}.csv.")
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise click.UsageError(
            f"--plot writes PNG, PDF or SVG. Give a name such as {plot.stem}.png."
        )
    files = [f for path in inputs if path for f in (path.iterdir() if path.is_dir() else [path])]
    for flag, path in (("--out", out), ("--plot", plot)):
        if path and path.exists() and any(file.exists() and path.samefile(file) for file in files):
            raise click.UsageError(f"{flag} would overwrite the input {path}. Choose another name.")


def write_picture(result: Fit, plot: Path | None, out: Path | None, stem: str, place: str) -> Path:
    """Write to `plot`, else beside `out`, else in PICTURES. Returns the file."""
    from matplotlib.figure import Figure

    from epibook.fitting.inference.reproduction import marks_infections
    from epibook.plotting.fit import figure_size

    size = figure_size(len(result.goodness), marks_infections(result.model))
    figure = result.plot(Figure(figsize=size, layout="constrained"))
    if place:
        figure.suptitle(f"{place}\n{figure.get_suptitle()}", parse_math=False)

    def saved(path: Path) -> Path:
        path.parent.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure.savefig(path, dpi=130, metadata={"Creator": _SIGNATURE})
        return path

    if plot:
        return saved(plot)
    name = re.sub(r"\W+", "_", f"{stem} {place}").strip("_")[:80] or "fit"
    beside = out.with_suffix(".png") if out else None
    try:
        return saved(beside if beside and _may_replace(beside) else PICTURES / f"{name}.png")
    except OSError:  # the folder cannot be written to, so use a temporary one
        return saved(Path(tempfile.mkdtemp(prefix="epibook-")) / f"{name}.png")


def _may_replace(picture: Path) -> bool:
    if not picture.exists():
        return True
    with picture.open("rb") as file:
        return _SIGNATURE.encode() in file.read(1000)


def as_text(result: Fit, place: str | None, observe: dict[str, str], remarks: list[str]) -> str:
    def shown(value: float) -> str:
        return f"{value:,.4g}" if abs(value) < 1e4 else f"{value:,.0f}"

    rules, initial = _derived_initial_values(result), result.model.initial
    lists = {
        "Observed": [f"{name} = {text}" for name, text in observe.items()],
        "Held fixed": [f"{name} = {shown(value)}" for name, value in _fixed_values(result).items()],
        "From the estimates": [f"{x} = {rule} = {shown(initial[x])}" for x, rule in rules.items()],
    }
    lines = [place] if place else []
    lines += [str(result), ""]
    lines += [f"{heading}: {', '.join(items)}" for heading, items in lists.items() if items]
    return "\n".join(lines + remarks)


def as_json(result: Fit, picture: Path, remarks: list[str]) -> str:
    from epibook.fitting.inference.reproduction import marks_infections
    from epibook.fitting.problem.unknowns import fixed_orders

    periods = _records(result.reproduction_numbers()) if marks_infections(result.model) else []
    goodness = zip(result.goodness.index, _records(result.goodness), strict=True)
    content = {
        "estimates": result.estimates,
        "intervals": {
            name: list(map(_json_value, ends)) for name, ends in result.intervals.items()
        },
        "fixed": _fixed_values(result) | fixed_orders(result.derivative, result.estimates),
        "warnings": result.warnings,
        "initial": dict(result.model.initial),
        "goodness": dict(goodness),
        "reproduction_numbers": periods,
        "remarks": remarks,
        "plot": str(picture),
    }
    return json.dumps(content, indent=2)


def _derived_initial_values(result: Fit) -> dict[str, str]:
    """The expressions of the initial values that depend on an estimate."""
    from epibook.model.expressions import NAME

    rules = result.model.initial_expressions.items()
    return {name: rule for name, rule in rules if result.estimates.keys() & NAME.findall(rule)}


def _fixed_values(result: Fit) -> dict[str, float]:
    values = {**result.model.parameters, **result.model.initial}
    varied = {
        *result.estimates,
        *(f"{name}_from" for name in result.estimates),
        *_derived_initial_values(result),
    }
    return {name: x for name, x in values.items() if name not in varied}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return [{key: _json_value(x) for key, x in row.items()} for row in table.to_dict("records")]


def _json_value(value: Any) -> Any:
    """A date as text, and NaN or infinity as None, because JSON has none of them."""
    if hasattr(value, "strftime"):
        return f"{value:%Y-%m-%d}"
    return value if math.isfinite(value) else None
