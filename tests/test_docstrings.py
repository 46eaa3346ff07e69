"""Each public function says what it takes and returns, and has an example that runs."""

import doctest
import inspect
import re
from enum import Enum
from importlib import import_module

import pytest
from matplotlib import pyplot

import epibook as eb

PUBLIC = {
    "epibook": eb.__all__,
    "epibook.display": import_module("epibook.display").__all__,
    "epibook.papers": import_module("epibook.papers").__all__,
    "epibook.papers.claims": ["Claim", "Correction"],
    "epibook.papers.printed": ["Number", "Formula", "Statement", "Observed"],
    "epibook.papers.shapes": ["peak", "rises", "falls"],
    "epibook.papers.equations": ["evaluate", "formulas_as_read"],
}
# The package makes these, so a user never calls their constructors.
RESULTS = {"Run", "ReproductionNumber", "Equilibrium", "Sensitivity", "Ensemble", "Fit", "Result"}
RESULTS |= {"Bifurcation", "Branch", "BifurcationPoint"}
# The methods of these serve the package, and the reference does not show them.
CONSTRUCTOR_ONLY = {"Caputo", "AtanganaBaleanu", "CaputoFabrizio", "Curve", "Panel", "Claim"}
CONSTRUCTOR_ONLY |= {"Number", "Formula", "Statement", "Observed", "Correction", "Result", "Cause"}
CONSTRUCTOR_ONLY |= {"Choice", "Conclusion", "Card", "Sketch"}


def public_callables():
    for module, names in PUBLIC.items():
        for name in names:
            thing = getattr(import_module(module), name)
            if inspect.isclass(thing) and issubclass(thing, Exception | Enum):
                continue
            if name not in RESULTS:
                yield pytest.param(thing, id=f"{module}.{name}")
            if inspect.isclass(thing) and name not in CONSTRUCTOR_ONLY:
                for method, function in inspect.getmembers(thing, inspect.isroutine):
                    if not method.startswith("_"):
                        yield pytest.param(function, id=f"{module}.{name}.{method}")


def sections(thing):
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("thing", [*public_callables()])
def test_the_parameters_and_the_result_are_described(thing):
    signature, found = inspect.signature(thing), sections(thing)
    headings = re.findall(r"(?m)^[^\s:][^:\n]*", found.get("Parameters", ""))
    described = {name for heading in headings for name in re.findall(r"\w+", heading)}
    assert described == signature.parameters.keys() - {"self"}
    if not inspect.isclass(thing) and signature.return_annotation not in (None, "None"):
        assert "Returns" in found


@pytest.mark.parametrize("thing", [*public_callables()])
def test_the_example_runs_and_prints_what_it_shows(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPIBOOK_RESULTS", str(tmp_path))
    monkeypatch.setattr("epibook.display.markup.publish", lambda *bundle: None)
    pyplot.switch_backend("Agg")
    text = sections(thing).get("Examples", "")
    example = doctest.DocTestParser().get_doctest(text, {"eb": eb}, thing.__name__, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    pyplot.close("all")
    assert outcome.attempted and not outcome.failed
