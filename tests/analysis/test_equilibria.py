"""Running totals, completeness, the search against algebra, and an order for each compartment."""

import pickle

import numpy as np
import pytest
from example_models import SIR, with_flows

import epibook as eb
from epibook import Flow
from epibook.analysis.equilibria import polynomials
from epibook.analysis.equilibria.stability import _growing_modes

INCIDENCE = "beta*S*I/(S + I + R)"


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
    monkeypatch.setattr(polynomials, "_WORK", 0)
    searched = eb.equilibria(model)
    assert (proved.complete, searched.complete, len(proved)) == (True, False, count)
    np.testing.assert_allclose(states(searched), states(proved), 1e-9, 1e-12)
    assert [(e.stability, e.free) for e in searched] == [(e.stability, e.free) for e in proved]


@pytest.mark.parametrize("seed", range(30))
def test_growing_modes_are_those_of_the_equivalent_system_of_one_order(seed):
    # A derivative of order k/10 is a chain of k derivatives of order 1/10.
    random = np.random.default_rng(seed)
    tenths, jacobian = random.integers(1, 11, 4), random.normal(size=(4, 4)) - np.eye(4) / 2
    chained, last = np.eye(tenths.sum(), k=1), np.cumsum(tenths) - 1
    chained[last] = 0
    chained[np.ix_(last, last + 1 - tenths)] = jacobian
    expected = (np.abs(np.angle(np.linalg.eigvals(chained))) < np.pi / 20).sum()
    assert _growing_modes(jacobian, tenths / 10) == expected


@pytest.mark.parametrize(("orders", "verdict"), [((0.8, 0.7), "unstable"), ((0.6, 0.5), "stable")])
def test_the_brusselator_with_two_orders(orders, verdict):
    equations = {"x": "1 - 4*x + x^2*z", "z": "3*x - x^2*z"}
    model = eb.Model.from_equations(equations, {}, {"x": 1.2, "z": 2.8})
    (found,) = eb.equilibria(model, derivative=eb.Caputo(dict(zip("xz", orders, strict=True))))
    assert found.stability == verdict


def test_an_epidemic_with_an_order_for_each_compartment():
    orders = eb.Caputo({"S": 0.9, "I": 0.8, "R": 1})
    found = eb.equilibria(open_sir(), derivative=orders)
    assert [each.stability for each in found] == ["unstable", "stable"]
    assert eb.equilibria(SIR, derivative=orders)[0].stability == "unstable"


@pytest.mark.parametrize(
    ("model", "derivative", "message"),
    [
        (SIR, eb.Caputo({"S": 0.9, "I": 0.9, "r": 0.9}), "Did you mean 'R'"),
        (SIR, eb.Caputo({"S": 0.9, "I": 0.9}), "No order is given for R"),
        (with_flows(SIR, Flow("R", "S", "R")), eb.Caputo({"S": 1, "I": 0.8, "R": 1}), "one order"),
        (SIR, eb.CaputoFabrizio({"S": 1, "I": 0.8, "R": 1}), "only under Caputo's"),
    ],
)
def test_orders_that_cannot_be_judged_are_refused(model, derivative, message):
    with pytest.raises(eb.EpibookError, match=message):
        eb.equilibria(model, derivative=derivative)
