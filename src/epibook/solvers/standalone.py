"""A whole solver for one model, as JavaScript that needs no Python."""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from epibook.kernels import tape
from epibook.kernels.compiled import equations
from epibook.kernels.javascript.program import script, translate
from epibook.model import derivatives
from epibook.model.declaration import Model
from epibook.solvers.adaptive.dispatch import adaptive, counts_in
from epibook.solvers.adaptive.radau import in_pairs
from epibook.solvers.adaptive.rates import rates_and_sides, roundings
from epibook.solvers.diagnostics import measures
from epibook.solvers.diagnostics.divergence import EXPLICIT
from epibook.solvers.fixed_step.explicit import clock_speed
from epibook.solvers.fixed_step.nsfd import flows_of
from epibook.solvers.jacobian import compiled_jacobian
from epibook.solvers.methods import METHODS, scheme_of
from epibook.solvers.problem import LOOSE_RTOL, Problem, whole_steps
from epibook.solvers.switches import find_times, switches_of

_NAMES = sorted({method for methods in METHODS.values() for method in methods})


def solver_text(model: Model, extras: Mapping[str, Any] | None = None) -> str:
    """A function of no arguments, which returns standalone.js's object for this model.

    `extras` are further values to translate, which that object has under `code`.
    """
    structure = model.structure
    switches = switches_of(structure)._replace(sides=())
    counts = counts_in(Problem(model, 1.0, 1, None, "adaptive", 0))
    known = {
        compiled_jacobian: compiled_jacobian(structure),
        counts_in: counts,
        equations: equations(structure),
        flows_of: flows_of(structure),
        in_pairs: None,  # it needs SciPy, and only saves time on a large model
        rates_and_sides: rates_and_sides(structure, counts),
        roundings: roundings(structure),
        switches_of: switches,
        tape.of_equations: tape.of_equations(structure),
    }
    exports = {
        "schemes": [scheme_of(name) for name in _NAMES],
        "adaptive": adaptive,
        "clockSpeed": clock_speed,
        "rates": equations(structure),
        "switches": switches,
        "findTimes": find_times,
        "wholeSteps": whole_steps,
        "caputo": derivatives.caputo_form,
        "atanganaBaleanu": derivatives.atangana_baleanu_form,
        "usualNormalization": derivatives.usual_normalization,
        "caputoFabrizio": derivatives.caputo_fabrizio_form,
        "firstNegative": measures.first_negative,
        "hasGrown": measures.has_grown,
        "rowsNear": measures.rows_near,
        "worstError": measures.worst_error,
        "notable": measures.NOTABLE,
        "looseRtol": LOOSE_RTOL,
        **(extras or {}),
    }
    own = files(__package__).joinpath("standalone.js").read_text(encoding="utf-8")
    methods = json.dumps({"all": _NAMES, "explicit": EXPLICIT})
    return (
        f"function () {{\n{script('runtime.js')}{own}"
        f"const runtime = createRuntime();\nconst code = ({translate(exports, known)})(runtime);\n"
        f"return createSolver(runtime, code, {methods});\n}}"
    )
