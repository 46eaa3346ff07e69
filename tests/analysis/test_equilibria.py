"""Equilibria: conserved and running totals, families, and the search against exact algebra."""

import pickle

import numpy as np
import pytest
from example_models import SIR, with_flows

import epibook as eb
from epibook import Flow
from epibook.analysis.equilibria import polynomials

INCIDENCE = "beta*S*I/(S + I + R)"
SIRS = with_flows(SIR, Flow("R", "S", "w*R"), w=0.05)


def open_sir(*flows, incidence=INCIDENCE, also="", **parameters):
    declared = [
        Flow(None, "S", 10),
        Flow("S", "I", incidence, infection=True),
        Flow("I", "R", "0.1*I"),
        *[Flow(x, None, f"0.01*{x}") for x in "SIR"],
        *flows,
    ]
    initial = {"S": 999, "I": 1, "R": 0} | dict.fromkeys(also, 0)
    return eb.Model(declared, {"beta": 0.5} | parameters, initial)


def states(found):
    return np.array([list(each.state.values()) for each in found])


def test_a_closed_population_keeps_its_total():
    _, endemic = eb.equilibria(SIRS)
    assert endemic.state == pytest.approx({"S": 1 / 3, "I": 2 / 9, "R": 4 / 9})
    assert endemic.stable


def test_a_family_of_equilibria_is_marked():
    (member,) = eb.equilibria(SIR)
    assert (member.free, member.stability) == (("S", "R"), "unstable")
    assert eb.equilibria(SIR, initial={"S": 0.2})[0].stability == "marginal"


def test_a_member_of_a_family_keeps_the_total():
    assert eb.equilibria(SIR)[0].state == pytest.approx({"S": 0.99, "I": 0, "R": 0.01})
    flows = [*SIR.flows, Flow("S", "V", "S"), Flow("V", "S", "2*V")]
    vaccine = eb.Model(flows, SIR.parameters, {"S": 0.8, "V": 0, "I": 0.1, "R": 0.1})
    (member,) = eb.equilibria(vaccine)
    assert member.state == pytest.approx({"S": 0.6, "V": 0.3, "I": 0, "R": 0.1})
    with pytest.raises(eb.EpibookError, match="Did you mean 'V'"):
        member["v"]


@pytest.mark.parametrize("beta", [0.05, 0.5])
def test_running_totals_change_neither_the_states_nor_their_stability(beta):
    totals = [Flow("I", "D", "0.02*I"), Flow(None, "C", INCIDENCE), Flow(None, "B", 10)]
    found = eb.equilibria(open_sir(*totals, also="DCB", beta=beta))
    plain = eb.equilibria(open_sir(Flow("I", None, "0.02*I"), beta=beta))
    np.testing.assert_allclose(states(found)[:, :3], states(plain))
    assert [each.stability for each in found] == [each.stability for each in plain]
    assert (found[0].growing, found[0].free) == ({"B": 10}, ("D", "C"))
    for each in found[1:]:
        assert each.growing == pytest.approx(
            {"D": 0.02 * each["I"], "C": 0.13 * each["I"], "B": 10}
        )
        assert "D grows at" in repr(each)


def test_a_model_in_which_nothing_acts_on_anything():
    assert eb.equilibria(eb.Model.from_equations({"x": 1}, {}, {"x": 0})) == []
    (still,) = eb.equilibria(SIR, parameters={"beta": 0, "gamma": 0})
    assert still.state == SIR.initial


def test_roots_with_no_formula_in_radicals_are_all_found():
    quintic = eb.Model.from_equations({"x": "x^5 - 4*x + 2", "y": "x^2 - y"}, {}, {"x": 0, "y": 0})
    real = sorted(root.real for root in np.roots([1, 0, 0, 0, -4, 2]) if not root.imag)
    found = eb.equilibria(quintic)
    np.testing.assert_allclose([[e["x"], e["y"]] for e in found], [[x, x * x] for x in real])
    assert [each.stable for each in found] == [False, True, False]


def test_rates_that_are_not_rational_are_searched():
    flows = [Flow("S", "I", "beta*S*(1 - exp(-I))", infection=True), *SIRS.flows[1:]]
    saturating = eb.Model(flows, SIRS.parameters, SIRS.initial)
    free, endemic = eb.equilibria(saturating)
    assert (free.disease_free, free.stable, endemic.stable) == (True, False, True)
    np.testing.assert_allclose(list(endemic.state.values()), eb.solve(saturating, 2000).y[-1])


def test_the_list_says_whether_it_is_complete():
    proved, searched = (eb.equilibria(open_sir(incidence=x)) for x in (INCIDENCE, "S*tanh(I/999)"))
    assert (proved.complete, searched.complete, eb.equilibria(SIR).complete) == (True, False, True)
    assert "missed" in repr(searched) and "missed" not in repr(proved)
    assert pickle.loads(pickle.dumps(proved)).complete


def test_twenty_compartments_with_one_force_of_infection_are_solved_exactly():
    stages = [f"I{k}" for k in range(18)]
    names = ["S", *stages, "R"]
    flows = [
        Flow(None, "S", 10),
        Flow("S", "I0", f"0.5*S*({'+'.join(stages)})/({'+'.join(names)})", infection=True),
        *[Flow(a, b, f"2*{a}") for a, b in zip(stages, names[2:], strict=True)],
        *[Flow(x, None, f"0.01*{x}") for x in names],
    ]
    found = eb.equilibria(eb.Model(flows, {}, dict.fromkeys(names, 1)))
    number = 0.5 * (1 - (2 / 2.01) ** 18) / 0.01
    assert found.complete
    assert [each["S"] for each in found] == pytest.approx([1000, 1000 / number])


SECOND_STRAIN = [Flow("S", "J", "0.0004*S*J/(1 + J/50)", infection=True), Flow("J", "S", "0.1*J")]


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (open_sir(Flow("I", "R", "0.6*I/(1 + I)")), 3),
        (open_sir(incidence="1e-4*S*I*(1 + I/2)"), 3),
        (open_sir(*SECOND_STRAIN, also="J", incidence="0.0003*S*I"), 4),
        (open_sir(beta=0.11), 1),
        (with_flows(SIR, Flow("R", "S", "R/20")), 2),
        (SIR, 1),
    ],
)
def test_the_search_finds_what_algebra_proves(model, count, monkeypatch):
    proved = eb.equilibria(model)
    monkeypatch.setattr(polynomials, "_BUDGET", 0)
    searched = eb.equilibria(model)
    assert (proved.complete, searched.complete, len(proved)) == (True, False, count)
    np.testing.assert_allclose(states(searched), states(proved), 1e-9, 1e-12)
    assert [(e.stability, e.free) for e in searched] == [(e.stability, e.free) for e in proved]


def test_an_epidemic_with_an_order_for_each_compartment():
    orders = eb.Caputo({"S": 0.9, "I": 0.8, "R": 1})
    found = eb.equilibria(open_sir(), derivative=orders)
    assert [each.stability for each in found] == ["unstable", "stable"]
    assert eb.equilibria(SIR, derivative=orders)[0].stability == "unstable"
