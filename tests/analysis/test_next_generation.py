"""The state at which R0 is taken: zero rates, populations that never rest, and initial values."""

import pytest
import sympy as sp

import epibook as eb
from epibook import Flow
from epibook.model.expressions import parse
from epibook.papers.pakistan_sir import PRINTED as PAKISTAN

pytestmark = pytest.mark.filterwarnings("error")
SHARE = "beta*S*I/(S + I + R + V)"
VACCINE = [Flow("S", "V", "v*S")]
LEAKY = Flow("V", "I", "0.1*beta*V*I/N", infection=True)
DEATHS = [Flow(x, None, f"mu*{x}") for x in "SIRV"]
VITAL = [Flow(None, "S", "mu*N"), *DEATHS]


def sir(*flows, incidence="beta*S*I/N", initial=None, **parameters):
    return eb.Model(
        [Flow("S", "I", incidence, infection=True), Flow("I", "R", "g*I"), *flows],
        {"N": 1000, "beta": 0.5, "g": 0.1, "mu": 0.01, "v": 0.01} | parameters,
        {"S": 999, "I": 1, "R": 0, "V": 0} | (initial or {}),
    )


@pytest.mark.parametrize(
    "rate",
    [
        "z*S",
        "(1 - e)*S",
        "S - e*S",
        "(a + b - c)*S",
        "S*(z + z*I)",
        "S*(1 - exp(-z))",
        "S*step(z - 1)",
        "min(z, a*S)",
        "z*S*cos(t)",
        "0",
    ],
)
def test_a_rate_of_zero_is_no_flow(rate):
    found = eb.r0(sir(Flow("S", "V", rate), LEAKY, z=0, e=1, a=0.1, b=0.2, c=0.3))
    assert (float(found), found.disease_free["S"]) == (pytest.approx(4.995), 999)
    assert not found.at_start


def test_a_formula_keeps_a_parameter_of_zero_only_where_it_holds_for_other_values():
    kept = eb.r0(sir(*VITAL, *VACCINE, v=0)).formula
    assert sp.simplify(kept - parse("beta*mu/((g + mu)*(mu + v))")) == 0
    assert eb.r0(sir(*VITAL, mu=0)).formula == parse("beta*S_0/(N*g)")


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (sir(*DEATHS), 4.995 / 1.1),
        (sir(*DEATHS, incidence=SHARE), 5 / 1.1),
        (sir(*DEATHS, Flow(None, "S", "mu/2*(S + I + R)"), incidence=SHARE), 5 / 1.1),
        (sir(*VACCINE), 4.995),
        (sir(*VACCINE, LEAKY), 4.995),
        (sir(*VACCINE, LEAKY, Flow("R", "S", "R"), initial={"S": 10, "R": 989}), 0.05),
        (sir(Flow("S", "V", "v*S/(1 + S/N)")), 4.995),
    ],
)
def test_where_everybody_dies_or_is_vaccinated_r0_is_that_of_the_start(model, value):
    with pytest.warns(eb.EpibookWarning, match="nobody in S .* initial state"):
        found = eb.r0(model)
    assert float(found) == pytest.approx(value)
    assert found.at_start and "initial state" in repr(found)
    assert found.disease_free == {**model.initial, "I": 0}


def test_waning_is_no_cause_for_a_warning():
    found = eb.r0(sir(LEAKY, Flow("V", "S", "v*V"), initial={"S": 499, "V": 500}))
    assert float(found) == pytest.approx(4.995)


def test_vaccinating_every_newborn_has_an_equilibrium_and_says_so():
    births = [Flow(None, "S", "(1 - c)*mu*N"), Flow(None, "V", "c*mu*N")]
    model = sir(*births, *DEATHS, c=0.55, beta=11)
    with pytest.warns(eb.EpibookWarning, match="At the initial state it is 99.9"):
        assert eb.r0(model, parameters={"c": 1}) == 0
    assert eb.r0(model).threshold("c") == pytest.approx(0.99)


def test_a_growing_population_gets_a_number_for_cases_and_one_for_their_share():
    model = sir(Flow(None, "S", "b*(S + I + R)"), *DEATHS, incidence=SHARE, b=0.02)
    with pytest.warns(eb.EpibookWarning, match=r"keeps growing.* 4\.16667"):
        found = eb.r0(model)
    assert float(found) == pytest.approx(0.5 / 0.11)
    assert found.threshold("beta") == pytest.approx(0.11)
    with pytest.warns(eb.EpibookWarning, match="keeps growing"):
        assert float(eb.r0(sir(Flow(None, "S", 1)))) == pytest.approx(4.995)


def test_births_that_only_happen_to_equal_deaths():
    births = Flow(None, "S", "b*(S + I + R + V)")
    found = eb.r0(sir(births, *DEATHS, *VACCINE, incidence=SHARE, b=0.01))
    assert found.disease_free == {"S": 500, "I": 0, "R": 0, "V": 500}
    with pytest.warns(eb.EpibookWarning, match="mu or b"):
        assert found.sensitivity()["v"] == pytest.approx(-0.5)


def test_rates_of_very_different_sizes_lose_no_digits():
    model = sir(*VITAL, *VACCINE, Flow("V", "S", "v*V"), mu=1e-15, v=1)
    assert float(eb.r0(model)) == pytest.approx(2.5, rel=1e-12)


def test_a_vector_grows_to_its_capacity():
    flows = [
        Flow("S", "I", "0.3*S*W/1000", infection=True),
        Flow("U", "W", "0.3*U*I/1000", infection=True),
        Flow(None, "L", "5*(U + W)*(1 - L/10000)"),
        *[Flow(a, b, f"0.1*{a}") for a, b in ("IS", "LU", ("U", None), ("W", None))],
    ]
    found = eb.r0(eb.Model(flows, {}, {"S": 999, "I": 1, "L": 0, "U": 10, "W": 0}))
    assert (
        float(found)
        == pytest.approx(3 * 9.8**0.5)
        == float(found.formula.subs("S_0", 999).subs("I_0", 1))
    )


def test_a_total_of_infections_may_be_marked_as_one():
    model = sir(Flow(None, "C", "beta*S*I/N", infection=True), initial={"C": 0})
    assert (eb.r0(model).infected, float(eb.r0(model))) == (("I",), pytest.approx(4.995))


def test_initial_expressions_reach_the_formula_the_indices_and_the_threshold():
    start = {"S": "(1 - c)*N - I0", "I": "I0", "R": "c*N"}
    found = eb.r0(sir(initial=start, c=0.2, I0=10))
    assert sp.simplify(found.formula - parse("beta*((1 - c)*N - I0)/(N*g)")) == 0
    assert found.sensitivity()["c"] == pytest.approx(-200 / 790)
    assert found.threshold("c") == pytest.approx(0.79)


def test_an_index_at_the_edge_of_a_parameters_range():
    model = sir(Flow("V", "I", "(1 - e)*beta*V*I/N", infection=True), e=1, initial={"V": 333})
    assert eb.r0(model).sensitivity()["e"] == pytest.approx(-1 / 3)


def test_a_jump_across_one_is_no_threshold():
    with pytest.raises(eb.EpibookError, match="no value of 'c'"):
        eb.r0(sir(incidence="beta*step(c - 1)*S*I/N", c=2)).threshold("c")


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (PAKISTAN, "Setting k to 0 would remove the disease"),
        (sir(*VITAL, incidence="beta*S*(I + z)/N", z=1), r"Set z to 0 .* 4\.55"),
        (sir(*VITAL, Flow(None, "I", "m + n"), m=1, n=2), r"Set m and n to 0 .* 4\.55"),
        (sir(*VITAL, Flow(None, "I", 2)), "only where every new case"),
    ],
)
def test_advice_on_imported_cases_has_been_tried(model, advice):
    with pytest.raises(eb.EpibookError, match=advice):
        eb.r0(model)
