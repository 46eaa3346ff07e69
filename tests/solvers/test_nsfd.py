"""Positivity, conservation and equilibria, for any step."""

import math

import numpy as np
import pytest
from example_models import DECAY, SEIR, SIR, every_scheme, exhaustive, single, with_flows
from hypothesis import given, settings
from hypothesis import strategies as st

import epibook as eb
from epibook.solvers.fixed_step.nsfd import flow_table
from epibook.solvers.methods import integrate
from epibook.solvers.solve import make_problem

seeded = settings(derandomize=True, deadline=None, database=None)
EXAMPLES = [30, *exhaustive(150)]
sizes = st.just(0.0) | st.floats(-9, 9).map(lambda x: 10**x)
rates = st.just(0.0) | st.floats(-4, 3).map(lambda x: 10**x)
steps = st.floats(-3, 9).map(lambda x: 10**x)

# Rates of every awkward kind: constant, saturating, not per head, and changing sign.
TANGLE = eb.Model(
    [
        eb.Flow("A", "B", "p*A*B"),
        eb.Flow("B", "C", "q"),
        eb.Flow("C", "A", "r*C/(1 + C)"),
        eb.Flow("A", "D", "s*(B - C)"),
        eb.Flow("D", "B", "p*D*sin(t)"),
        eb.Flow("C", "D", "q*sqrt(C)"),
    ],
    dict.fromkeys("pqrs", 1),
    dict.fromkeys("ABCD", 1),
)
VITAL = with_flows(
    SIR, eb.Flow(None, "S", "mu"), *(eb.Flow(x, None, f"mu*{x}") for x in "SIR"), mu=0.02
)


def named(names, values):
    return st.fixed_dictionaries(dict.fromkeys(names, values))


@pytest.mark.parametrize("examples", EXAMPLES)
def test_a_closed_population_stays_non_negative_and_whole(examples):
    @settings(seeded, max_examples=examples)
    @given(named("pqrs", rates), named("ABCD", sizes), steps)
    def check(parameters, initial, h):
        # The scheme alone: `solve` would go on to show that these equations do go negative.
        model = TANGLE.with_values(parameters, initial)
        y = integrate(make_problem(model, 30 * h, h, None, "nsfd", None)).y
        assert len(y) == 31
        assert y.min() >= 0
        np.testing.assert_allclose(y.sum(axis=1), sum(initial.values()), rtol=1e-12)

    check()


@pytest.mark.parametrize("examples", EXAMPLES)
def test_an_open_population_stays_non_negative(examples):
    @settings(seeded, max_examples=examples)
    @given(named(["beta", "gamma", "mu"], rates), named("SIR", sizes), steps)
    def check(parameters, initial, h):
        run = eb.solve(VITAL.with_values(parameters, initial), 30 * h, h, method="nsfd")
        assert run.y.min() >= 0

    check()


@pytest.mark.parametrize("h", [0.01, 1, 1e3, 1e8])
def test_every_equilibrium_is_kept(h):
    found = eb.equilibria(VITAL)
    assert len(found) == 2
    for each in found:
        run = eb.solve(VITAL, 5 * h, h, method="nsfd", initial=each.state)
        np.testing.assert_allclose(run.y[-1], run.y[0], rtol=1e-11)


@pytest.mark.parametrize(("derivative", "method"), every_scheme())
@settings(seeded, max_examples=15)
@given(beta=st.floats(0, 1), gamma=st.floats(0, 0.5), infected=st.floats(0, 1))
@pytest.mark.slow
def test_every_scheme_conserves_a_closed_population(derivative, method, beta, gamma, infected):
    model = SIR.with_values({"beta": beta, "gamma": gamma}, {"S": 1 - infected, "I": infected})
    run = eb.solve(model, 20, 0.05, derivative=derivative, method=method)
    np.testing.assert_allclose(run["S + I + R"], 1, rtol=1e-11)
    assert run.problem is None


def test_it_is_mickens_scheme_on_the_sir_model():
    s = 0.99 / (1 + 10 * 0.3 * 0.01)
    i = (0.01 + 10 * 0.3 * s * 0.01) / (1 + 10 * 0.1)
    np.testing.assert_allclose(eb.solve(SIR, 10, 10, method="nsfd").y[1], [s, i, 10 * 0.1 * i])


def test_a_negative_rate_runs_the_other_way():
    model = eb.Model([eb.Flow("A", "B", "A - B")], initial={"A": 0, "B": 2})
    run = eb.solve(model, 1, 1e-4, method="nsfd")
    np.testing.assert_allclose(run["A"], 1 - np.exp(-2 * run.t), atol=1e-4)


@pytest.mark.parametrize(("inflow", "left"), [(0, 0), (0.5, 0), (1, 0), (3, 20)])
def test_an_empty_compartment_passes_on_no_more_than_it_gets(inflow, left):
    flows = [eb.Flow(None, "A", "b"), eb.Flow("A", "B", 1)]
    model = eb.Model(flows, {"b": inflow}, {"A": 0, "B": 0})
    run = eb.solve(model, 10, 0.01, method="nsfd", strict=False)
    assert (run.problem is None) == (inflow >= 1)
    np.testing.assert_allclose(run.y[-1], [left, 10 * inflow - left], atol=0.1)


def test_a_model_given_by_equations_is_conserved_too():
    model = eb.Model.from_equations(
        {"S": "-r*S*I/(1 + I)", "I": "I*(r*S/(1 + I) - 0.3)", "R": "0.1*I", "D": "0.2*I"},
        {"r": 4},
        {"S": 9, "I": 1, "R": 0, "D": 0},
    )
    run = eb.solve(model, 1000, 50, method="nsfd")
    assert run.y.min() >= 0
    np.testing.assert_allclose(run.y.sum(axis=1), 10, rtol=1e-13)


@pytest.mark.parametrize("order", [0.05, 0.5, 0.95])
@pytest.mark.parametrize("h", [0.01, 3, 1e6])
def test_under_caputo_it_keeps_signs_and_the_total_at_any_step(order, h):
    options = {"derivative": eb.Caputo(order), "method": "nsfd", "parameters": {"b": 50}}
    run = eb.solve(SEIR, 2000 * h, h, **options)
    assert run.y.min() >= 0
    np.testing.assert_allclose(run.y.sum(axis=1), 1, rtol=1e-12)


def test_under_caputo_it_is_the_l1_formula_summed_directly():
    a, h, y = 0.6, 0.3, [1.0]
    b = np.diff(np.arange(201) ** (1 - a))
    for n in range(1, 200):
        past = y[-1] - b[1:n] @ np.diff(y)[::-1]
        y.append(past / (1 + math.gamma(2 - a) * h**a))
    run = eb.solve(DECAY, 199 * h, h, derivative=eb.Caputo(a), method="nsfd")
    np.testing.assert_allclose(run["y"], y, rtol=1e-11)


@pytest.mark.parametrize(("order", "infected"), [(0.5, 0.04044452940696), (0.8, 0.25604859498455)])
def test_under_caputo_its_order_is_1(order, infected):
    runs = (eb.solve(SEIR, 50, h, derivative=eb.Caputo(order), method="nsfd") for h in (4e-3, 2e-3))
    coarse, fine = (abs(run["I"][-1] - infected) for run in runs)
    assert math.log2(coarse / fine) == pytest.approx(1, abs=0.1)


def test_under_caputo_an_equilibrium_stays_one_and_order_1_is_classical():
    rest = eb.solve(single("2 - y", 2), 50, 5, derivative=eb.Caputo(0.4), method="nsfd")
    np.testing.assert_allclose(rest["y"], 2, rtol=1e-14)
    runs = [eb.solve(SEIR, 50, 5, derivative=d, method="nsfd") for d in (None, eb.Caputo(1))]
    np.testing.assert_array_equal(runs[0].y, runs[1].y)


def test_a_rate_is_divided_by_its_source_without_being_simplified():
    # SymPy cannot compare these exponentials, and fails if it is asked to factorise them.
    flow = eb.Flow("C", "D", "C*abs(exp(300*t) - exp(299*t))")
    run = eb.solve(eb.Model([flow], initial={"C": 1, "D": 0}), 0.01, 1e-6, method="nsfd")
    exposure = math.expm1(3) / 300 - math.expm1(2.99) / 299
    assert run["D"][-1] == pytest.approx(-math.expm1(-exposure), rel=1e-3)


@pytest.mark.parametrize("rate", ["A*B + A^2", "(A + A*B)^2/(1 + A)", "A^1.5*B"])
def test_a_factor_of_every_term_is_divided_out(rate):
    structure = eb.Model([eb.Flow("A", "B", rate)], initial={"A": 1, "B": 1}).structure
    rates, flows = flow_table(structure)
    assert flows.tolist() == [[0, 1, 1]]
    assert (rates.expressions[0] * structure.states[0]).equals(structure.transfers[0].rate)
