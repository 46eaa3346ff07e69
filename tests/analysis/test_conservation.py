"""Conservation laws, with all, none or all but one of the parameters as numbers."""

import sympy as sp

import epibook as eb
from epibook.analysis.conservation import conservation_laws, generic_laws, parametric_laws
from epibook.analysis.rational import ExactValues


def test_a_law_that_holds_only_at_these_values_is_not_generic():
    equations = {"S": "b*(S + R) - m*S - v*S", "R": "v*S - m*R", "A": "-v*A", "B": "2*v*A"}
    values = {"b": 0.1, "m": 0.1, "v": 1e-13}
    structure = eb.Model.from_equations(equations, values, dict.fromkeys(equations, 1)).structure
    assert conservation_laws(structure, ExactValues(values)) == {1: {0: 1, 1: 1}, 3: {2: 2, 3: 1}}
    assert generic_laws(structure) == [[0, 0, 2, 1]]


def test_weights_that_depend_on_a_parameter_cancel_exactly():
    equations = {"x": "(c^2 - 1)*y - (c + 1)*x", "y": "k*x - k*(c - 1)*y"}
    model, c = (
        eb.Model.from_equations(equations, {"c": 2, "k": 3}, {"x": 1, "y": 1}),
        sp.Symbol("c"),
    )
    assert parametric_laws(model.structure, model.parameters, c) == [[3 / (c + 1), 1]]
