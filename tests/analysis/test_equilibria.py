"""Equilibria: conserved and running totals, families, and the search against exact algebra."""

import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from example_models import SIR, single, with_flows
from scipy.optimize import brentq

import epibook as eb
from epibook import Flow
from epibook.analysis.equilibria import polynomials, steady_states
from epibook.analysis.verification import is_root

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


def tank(k, heat, cooling=1):
    equations = {"u": "-u + k*(1 - u)*exp(v)", "v": f"-{cooling}*v + {heat}*k*(1 - u)*exp(v)"}
    return eb.Model.from_equations(equations, {"k": k}, {"u": 0.2, "v": 1})


@pytest.mark.parametrize(
    ("k", "heat", "cooling", "brackets"),
    [(0.04, 12, 3, [0, 1]), (0.01, 12, 1, [0, 0.1, 0.9, 1]), (0.001, 50, 1, [0, 0.02, 0.9, 1])],
)
def test_a_large_exponential_hides_neither_a_residual_nor_a_root(k, heat, cooling, brackets):
    slope = heat / cooling
    roots = [
        brentq(lambda u: k * (1 - u) * math.exp(slope * u) - u, *ends)
        for ends in pairwise(brackets)
    ]
    found = eb.equilibria(tank(k, heat, cooling))
    np.testing.assert_allclose(states(found), np.outer(roots, [1, slope]), 1e-8)


@pytest.mark.parametrize("u", [1, 1 - 1e-16])
@pytest.mark.parametrize("v", [35, 60, 300])
def test_a_state_does_not_pass_because_its_terms_are_large(u, v):
    state = {"u": u, "v": v}
    assert not is_root(tank(0.05, 12, 3).structure.equations, state | {"k": 0.05}, state)


@pytest.mark.parametrize(("rate", "roots"), [("y*exp(-y)", [0]), ("exp(y) - 1 - y", [0])])
def test_underflow_and_rounding_make_no_equilibria(rate, roots):
    assert [(e["y"], e.free) for e in eb.equilibria(single(rate, 1000))] == [(y, ()) for y in roots]


def test_a_state_that_fails_the_check_is_dropped_and_the_list_is_incomplete(monkeypatch):
    (root, _), _ = steady_states.EquilibriumProblem(SIRS, None).roots()[0]
    for state in ([0.5, 0.25, 0.25], [2, 0, 0]):  # not at rest, and not of the initial total
        wrong = [root._replace(state=np.array(state, float))]
        monkeypatch.setattr(steady_states, "solve_exactly", lambda *_, wrong=wrong: wrong)
        found = eb.equilibria(SIRS)
        assert (found, found.complete) == ([], False)


def sis(incidence="2*S*I", recovery="I"):
    flows = [Flow("S", "I", incidence, infection=True), Flow("I", "S", recovery)]
    return eb.Model(flows, {}, {"S": 0.9, "I": 0.1})


@pytest.mark.parametrize(
    ("model", "cases", "verdicts"),
    [
        (sis(recovery="I + min(4*I, 0.08)"), [0, 0.1, 0.4], "stable unstable stable"),
        (sis(recovery="I*(1 - 0.1*step(I - 0.3))"), [0, 0.55], "unstable stable"),
        (sis(recovery="I + max(I - 0.5, 0)"), [0, 0.5], "unstable stable"),
        (sis(recovery="I + 3*max(0.5 - I, 0)*I"), [0, 0.5], "stable marginal"),
        (sis(recovery="I*(2 - step(I - 0.5))"), [0, 0.5], "marginal marginal"),
        (sis(recovery="I + 0.08*step(I)"), [0, 0.1, 0.4], "marginal unstable stable"),
    ],
)
def test_equilibria_on_each_side_of_a_switch_and_on_it(model, cases, verdicts):
    found = eb.equilibria(model)
    assert found.complete and found[0].disease_free
    assert sorted(each["I"] for each in found) == pytest.approx(cases)
    assert [each.stability for each in sorted(found, key=lambda e: e["I"])] == verdicts.split()


def test_a_state_that_is_held_only_by_endless_switching_is_named():
    with pytest.warns(eb.EpibookWarning, match=r"S=0\.8, I=0\.2 .* switches on and off"):
        found = eb.equilibria(sis("2*S*I*(1 - 0.8*step(I - 0.2))"))
    assert (len(found), found.complete) == (1, False)


@pytest.mark.parametrize("force", ["I/1e6", "tanh(I/1e6)"])
@pytest.mark.parametrize(
    "doses", ["S/100*step(6e5 - V)", "1000*step(6e5 - V)", "S*max(0, 0.6 - V/1e6)"]
)
def test_a_family_that_ends_at_a_switch_keeps_its_total(force, doses):
    flows = [Flow("S", "I", f"0.3*S*{force}", infection=True), Flow("I", "R", "0.1*I")]
    initial = {"S": 1e6 - 10, "I": 10, "R": 0, "V": 0}
    found = eb.equilibria(eb.Model([*flows, Flow("S", "V", doses)], {}, initial))
    assert states(found).sum(axis=1) == pytest.approx(1e6, rel=1e-12)
    (ended,) = [each for each in found if "S" in each.free]
    assert (ended["I"], ended["V"], ended.free) == (0, pytest.approx(6e5), ("S", "R", "V"))
    assert ended["V"] > 6e5 or "max" in doses


def test_doses_that_are_given_until_nobody_is_left():
    flows = [*SIR.flows, Flow("S", "V", "0.01*step(S)")]
    (found,) = eb.equilibria(eb.Model(flows, SIR.parameters, {**SIR.initial, "V": 0}))
    assert (found.free, found.growing) == (("R", "V"), {})
    assert sum(found.state.values()) == pytest.approx(1) and "(S=0, I=0," in repr(found)


def test_the_search_finds_a_state_that_a_step_holds_empty():
    found = eb.equilibria(sis("2*S*tanh(I)", "I + 0.05*step(I)"))
    assert [each.disease_free for each in found] == [True, False, False]


@pytest.mark.parametrize("switch", ["(1 + tanh(I - 500))/2", "1/(1 + exp(9*(500 - I)))"])
def test_a_smooth_switch_that_is_fully_off(switch):
    found = eb.equilibria(open_sir(Flow("S", "R", f"S*{switch}")))
    assert [each.stability for each in found] == ["unstable", "stable"]
    assert [each["S"] for each in found] == pytest.approx([1000, 220])


def test_a_family_is_not_shown_by_a_member_with_nobody_alive():
    flows = [Flow("S", "I", "S*I/(S + I + R)", infection=True), Flow("S", "R", "S")]
    flows += [Flow("I", "R", "I"), Flow("I", "D", "I")]
    found = eb.equilibria(eb.Model(flows, {}, {"S": 0.9, "I": 0.1, "R": 0, "D": 0}))
    assert found.complete and [each.free for each in found] == [("R", "D")]


@pytest.mark.parametrize("by_equations", [False, True])
@pytest.mark.parametrize(
    ("incidence", "cases"),
    [
        ("1e-3*S*I^0.9", 1e-30),
        ("1.000001*S*(1 - exp(-I))", 1e-6 / 1.5),
        ("1.000001*S*log(1 + I)", 1e-6 / 1.5),
    ],
)
def test_an_endemic_state_with_very_few_cases(incidence, cases, by_equations):
    model = sis(incidence)
    if by_equations:
        equations = {"S": f"I - {incidence}", "I": f"{incidence} - I"}
        model = eb.Model.from_equations(equations, {}, model.initial)
    found = [each["I"] for each in eb.equilibria(model) if each.stable and each["I"] >= 0]
    assert found == [pytest.approx(cases, rel=1e-5, abs=0)]


def test_compartments_in_very_different_units():
    flows = [Flow(None, "S", 1e-3), Flow("S", None, "S/100"), Flow("I", None, "I")]
    flows += [Flow("S", "I", "S*tanh(B/1e14)", infection=True)]
    flows += [Flow(None, "B", "1e16*I"), Flow("B", None, "B")]
    free, endemic = eb.equilibria(eb.Model(flows, {}, {"S": 0.1, "I": 0, "B": 1e13}))
    cases = brentq(lambda x: (0.1 - 100 * x) * math.tanh(100 * x) - x, 1e-9, 1e-3, xtol=1e-18)
    assert (free["S"], endemic["I"]) == pytest.approx((0.1, cases))


@pytest.mark.parametrize(
    "factor",
    [
        "I^999",
        "((S + I + R)/1000)^200",
        "((((I/1e4 + 1)^9/2 + 1)^9/99 + 1)^9/99 + 1)/9",
        "*".join(f"(1 + exp(-{k}*I) + S/{k}e3)/2" for k in range(1, 20)),
        "+".join(f"step(I - {k})/40" for k in range(40)),
    ],
    ids=["power", "sum", "nested", "brackets", "steps"],
)
def test_expressions_that_would_explode_are_searched(factor):
    found = eb.equilibria(open_sir(incidence=f"1e-5*S*I*({factor})"))
    assert not found.complete and found[0].state == pytest.approx({"S": 1000, "I": 0, "R": 0})


def test_a_running_total_may_use_t_or_fall():
    free, endemic = eb.equilibria(open_sir(Flow(None, "C", "exp(-t/100)*I"), also="C"))
    assert (free.growing, endemic["S"]) == ({}, pytest.approx(220))
    assert math.isnan(endemic.growing["C"]) and "C changes with t" in repr(endemic)
    found = eb.equilibria(open_sir(Flow("B", None, "2"), also="B"))
    assert [each.growing for each in found] == [{"B": -2}] * 2


def test_a_parameter_called_order_follows_the_derivative():
    model = eb.Model.from_equations({"x": "4^order - x"}, {"order": 1}, {"x": 0})
    assert [eb.equilibria(model, derivative=d)[0]["x"] for d in (None, eb.Caputo(0.5))] == [4, 2]


def test_an_epidemic_with_an_order_for_each_compartment():
    orders = eb.Caputo({"S": 0.9, "I": 0.8, "R": 1})
    found = eb.equilibria(open_sir(), derivative=orders)
    assert [each.stability for each in found] == ["unstable", "stable"]
    assert eb.equilibria(SIR, derivative=orders)[0].stability == "unstable"


def test_a_campaign_does_not_end_with_everybody_recovered():
    flows = [eb.Flow("S", "I", "0.3*S*I", infection=True), eb.Flow("I", "R", "0.1*I")]
    flows += [eb.Flow("V", "I", "0.06*V*I", infection=True), eb.Flow("S", "V", "0.01*S")]
    (point,) = eb.equilibria(eb.Model(flows, initial={"S": 1, "V": 0, "I": 0, "R": 0}))
    assert point.state == pytest.approx({"S": 0, "V": 1, "I": 0, "R": 0})
