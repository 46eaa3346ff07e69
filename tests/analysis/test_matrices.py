"""Each way of computing F and V, against matrices that were worked out from the flows."""

import numpy as np
import sympy as sp

import epibook as eb
from epibook import Flow
from epibook.analysis.reproduction import matrices


def test_every_kind_of_flow_has_its_place_in_f_or_v():
    flows = [
        Flow("S", "E", "2*S*I", infection=True),
        Flow("E", "I", "3*S*E", infection=True),  # new in I, and a loss from E
        Flow("E", "I", "5*E"),
        Flow("I", "S", "7*I"),
        Flow(None, "E", "I"),
    ]
    structure, infected = eb.Model(flows, {}, {"S": 1, "E": 0, "I": 0}).structure, sp.symbols("E I")
    expected, state = [[[0, 2], [3, 0]], [[8, -1], [-5, 7]]], np.array([1.0, 0, 0])
    symbolic = matrices.symbolic_matrices(structure, infected).subs("S", 1)
    numeric = matrices.numeric_matrices(structure, infected, state, np.empty(0))
    per_capita = matrices.per_capita_matrices(structure, infected, np.zeros(1), state[:, None], [])
    for pair in (symbolic, numeric, [stack[0] for stack in per_capita]):
        assert [matrix.tolist() for matrix in pair] == expected
