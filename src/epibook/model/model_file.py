"""Models stored as TOML files."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from epibook.encoding import decode_source
from epibook.errors import EpibookError, suggest
from epibook.model.declaration import Flow, Model

FORMAT = 1
_MAX_BYTES = 1_000_000
_NUMBER = (int, float)
_TOP_LEVEL_KEYS: dict[str, tuple[type, ...]] = {
    "format": (int,),
    "name": (str,),
    "flows": (list,),
    "equations": (dict,),
    "parameters": (dict,),
    "initial": (dict,),
    "solve": (dict,),
}
_FLOW_KEYS: dict[str, tuple[type, ...]] = {
    "from": (str,),
    "to": (str,),
    "rate": (str, *_NUMBER),
    "infection": (bool,),
}
_SOLVE_KEYS: dict[str, tuple[type, ...]] = {
    "t_end": _NUMBER,
    "h": _NUMBER,
    "derivative": (str,),
    "order": (dict, *_NUMBER),
    "normalization": _NUMBER,
    "method": (str,),
    "terms": (int,),
    "rtol": _NUMBER,
}
_TYPE_NAMES = {
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    bool: "true or false",
    list: "a list of tables",
    dict: "a table",
}


@dataclass(frozen=True)
class ModelFile:
    model: Model
    solve: Mapping[str, Any]  # the file's defaults for `epibook simulate`


def read_model(path: str | PathLike[str]) -> Model:
    """Read a model from a TOML file.

    Parameters
    ----------
    path
        The file. It has a table `[initial]`, either `[[flows]]` or `[equations]`, and usually
        `[parameters]`. It may be saved as UTF-8, UTF-16 or Windows Western text.

    Returns
    -------
    Model
        The model that the file declares. Any `[solve]` table is left for `epibook simulate`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("recovery.toml").write_text('''
    ... parameters = {gamma = 0.1}
    ... initial = {I = 100, R = 0}
    ... flows = [{from = "I", to = "R", rate = "gamma*I"}]
    ... ''')
    >>> model = eb.read_model("recovery.toml")
    >>> round(float(eb.solve(model, 10)["I"][-1]), 1)
    36.8
    """
    return read_model_file(Path(path)).model


def read_model_file(path: Path) -> ModelFile:
    try:
        return _interpret(tomllib.loads(_read_text(path)))
    except OSError as error:
        raise EpibookError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise EpibookError(
            f"{path} is not valid TOML: {error}. Text, and names such as β, go in straight quotes; "
            "decimals are written as 0.5."
        ) from None
    except EpibookError as error:
        raise EpibookError(f"{path}: {error}") from None


def _read_text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise EpibookError(f"A model file may have at most {_MAX_BYTES:,} bytes. Is this one?")
    return decode_source(data, path)


def _interpret(content: dict[str, Any]) -> ModelFile:
    version = content.get("format", 1)
    if isinstance(version, int) and not 1 <= version <= FORMAT:
        raise EpibookError(
            f"It has format {version}, and this epibook reads format {FORMAT}. Upgrade epibook."
        )
    _check_keys(content, _TOP_LEVEL_KEYS, "The file")
    _check_keys(content.get("solve", {}), _SOLVE_KEYS, "[solve]")
    if ("flows" in content) == ("equations" in content):
        raise EpibookError("It needs [[flows]] or [equations], and not both.")
    if not content.get("initial"):
        raise EpibookError("It needs an [initial] table, with a value for each compartment.")
    values, name = (content.get("parameters"), content["initial"]), content.get("name", "")
    if "equations" in content:
        model = Model.from_equations(content["equations"], *values, name=name)
    else:
        flows = [_flow(entry, number) for number, entry in enumerate(content["flows"], 1)]
        model = Model(flows, *values, name=name)
    return ModelFile(model, content.get("solve", {}))


def _flow(entry: object, number: int) -> Flow:
    if not isinstance(entry, dict):
        raise EpibookError(f"Flow {number} must be a table with `from`, `to` and `rate`.")
    _check_keys(entry, _FLOW_KEYS, f"Flow {number}")
    if "rate" not in entry:
        raise EpibookError(f'Flow {number} has no rate. Add one, such as rate = "gamma*I".')
    return Flow(entry.get("from"), entry.get("to"), entry["rate"], entry.get("infection", False))


def _check_keys(table: dict[str, Any], allowed: dict[str, tuple[type, ...]], where: str) -> None:
    for key, value in table.items():
        if key not in allowed:
            raise EpibookError(f"{where} has the unknown key {key!r}. {suggest(key, allowed)}")
        if type(value) not in allowed[key]:
            wanted = _TYPE_NAMES[str if str in allowed[key] else allowed[key][-1]]
            raise EpibookError(f"{where} has {key} = {value!r}, which must be {wanted}.")
