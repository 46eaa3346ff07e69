"""The formula for R0 of larger models, and its refusal where there is none."""

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook import Flow


def groups(contacts):
    """SIS in groups of size 1, with a contact matrix that is all parameters."""
    numbers = range(len(contacts))
    flows = []
    for i in numbers:
        force = " + ".join(f"c{i}_{j}*I{j}/(S{j} + I{j})" for j in numbers)
        flows += [
            Flow(f"S{i}", f"I{i}", f"S{i}*({force})", infection=True),
            Flow(f"I{i}", f"S{i}", f"I{i}"),
        ]
    parameters = {f"c{i}_{j}": contacts[i][j] for i in numbers for j in numbers}
    return eb.Model(flows, parameters, {f"{x}{i}": 0.5 for i in numbers for x in "SI"})


def value_of_formula(model):
    values = {**model.parameters, **{f"{x}_0": value for x, value in model.initial.items()}}
    return float(eb.r0(model).formula.xreplace({sp.Symbol(k): v for k, v in values.items()}))


def test_many_groups_get_a_number_but_no_formula():
    contacts = np.random.default_rng(0).uniform(0.1, 1, (5, 5))
    found = eb.r0(groups(contacts))
    assert float(found) == pytest.approx(np.abs(np.linalg.eigvals(contacts)).max())
    with pytest.raises(eb.EpibookError, match="degree 5"):
        found.formula  # noqa: B018


@pytest.mark.exhaustive
def test_many_groups_get_equilibria():
    four = groups(np.random.default_rng(0).uniform(0.1, 1, (5, 5))[:4, :4])
    _, endemic = eb.equilibria(four)
    np.testing.assert_allclose(list(endemic.state.values()), eb.solve(four, 200).y[-1])


def test_a_long_chain_of_stages_has_a_formula():
    stages = [f"I{k}" for k in range(18)]
    flows = [
        Flow("S", "I0", f"S*({' + '.join(f'b{x}*{x}' for x in stages)})", infection=True),
        *[Flow(x, to, f"g{x}*{x}") for x, to in zip(stages, [*stages[1:], "S"], strict=True)],
    ]
    values = {f"{kind}{x}": value for x in stages for kind, value in (("b", 1), ("g", 6))}
    model = eb.Model(flows, values, {"S": 1} | dict.fromkeys(stages, 0))
    assert value_of_formula(model) == pytest.approx(3)


def test_two_hosts_and_a_vector_have_a_formula():
    flows = [
        Flow("A", "X", "a*A*V", infection=True),
        Flow("B", "Y", "b*B*V", infection=True),
        Flow("U", "V", "U*(X + 2*Y)", infection=True),
        *[Flow(source, target, source) for source, target in ("XA", "YB", "VU")],
    ]
    model = eb.Model(flows, {"a": 3, "b": 11}, dict.fromkeys("ABU", 1) | dict.fromkeys("XYV", 0))
    assert value_of_formula(model) == pytest.approx(5)


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        ("(23.95 + a)^0.723456789", 24.45**0.723456789),
        ("(-24*(I - 1))^0.723456789", 24**0.723456789),
        ("a^b", 0.5**0.0123456789),
        ("((S + I + a)^99)^b", 1.5 ** (99 * 0.0123456789)),
    ],
)
def test_an_awkward_power_has_a_formula(factor, value):
    flows = [eb.Flow("S", "I", f"S*I*{factor}", infection=True), eb.Flow("I", "R", "I")]
    values = {"a": 0.5, "b": 0.0123456789}
    number = eb.r0(eb.Model(flows, values, {"S": 0.99, "I": 0.01, "R": 0}))
    assert float(number) == pytest.approx(value)
    assert float(number.formula.subs(values)) == pytest.approx(value)
