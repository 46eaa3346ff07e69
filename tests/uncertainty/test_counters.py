"""In `ensemble`, a counter moves with the flows that it counts."""

import math

import numpy as np
import pytest
from scipy import stats

import epibook as eb
from epibook import Flow
from epibook.kernels.compiled import FLOAT, VECTOR, kernel
from epibook.model.expressions import parse
from epibook.uncertainty.stochastic.draws import binomial, streams
from epibook.uncertainty.stochastic.events import events_of

pytestmark = pytest.mark.filterwarnings("error")
slow = pytest.mark.slow
exhaustive = pytest.mark.exhaustive
both_methods = pytest.mark.parametrize(("method", "people"), [("exact", 200), ("leap", 10**6)])

VALUES = {"beta": 0.6, "eta": 0.5, "sigma": 0.25, "p": 0.6, "gamma": 0.2, "mu": 0.05}
VALUES |= {"rho": 0.3, "q": 0.1, "N": 200}
SEIAR = [
    Flow("S", "E", "beta*S*(I + eta*A)/N"),
    Flow("E", "I", "p*sigma*E"),
    Flow("E", "A", "(1 - p)*sigma*E"),
    Flow("I", "R", "(gamma + mu)*I"),
    Flow("A", "R", "0.1*A"),
]
START = {"S": "0.95*N", "E": "0.05*N", "I": 0, "A": 0, "R": 0}


def counting(flows=SEIAR, start=START, **counters):
    inflows = [Flow(None, name, rate) for name, rate in counters.items()]
    return eb.Model([*inflows, *flows], VALUES, dict.fromkeys(counters, 0) | start)


def simulate(model, method, people, runs=400, t_end=30):
    values = {"N": people}
    return eb.ensemble(model, t_end, 10, runs=runs, seed=1, method=method, parameters=values)


def assert_standard_normal(scores):
    assert abs(scores.mean()) < 4 / math.sqrt(len(scores))
    assert scores.std() == pytest.approx(1, abs=3 / math.sqrt(len(scores)))


@pytest.mark.parametrize(
    ("rate", "shares"),
    [
        ("beta*S*(I + eta*A)/N", {"SE": "1"}),
        ("S*I*beta/N + beta*eta*A*S/N", {"SE": "1"}),
        ("beta*eta*S*A/N", {"SE": "eta*A/(I + eta*A)"}),
        ("beta*S*(I + eta*A)/(S + E + I + A + R)", {"SE": "N/(S + E + I + A + R)"}),
        ("sigma*E", {"EI": "1", "EA": "1"}),
        ("rho*sigma*E", {"EI": "rho", "EA": "rho"}),
        ("3*p*sigma*E", {"EI": "3"}),
        ("sigma*E - E*p*sigma", {"EA": "1"}),
        ("(1 - rho)*(1 - p)*sigma*E", {"EA": "1 - rho"}),
        ("(rho*p + q*(1 - p))*sigma*E", {"EI": "rho", "EA": "q"}),
        ("step(t - 5)*p*sigma*E/(1 + I)", {"EI": "step(t - 5)/(1 + I)"}),
        ("mu*I", {"IR": "mu/(gamma + mu)"}),
        ("0.3*0.1*A", {"AR": "0.3"}),
        ("p*sigma*E + q*I", {"EI": "1", "C": "q*I"}),
        *((total, {"C": total}) for total in ("I", "A", "50*A", "rho*A", "q*I^2", "rho", "5")),
    ],
)
def test_what_a_rate_counts(rate, shares):
    """The share of each flow, by its two ends. Under C is any rate that counts no flow."""
    model = counting(C=rate)
    flows, counts = events_of(model)
    names = model.compartments
    found = {names[flows[x.flow].source] + names[flows[x.flow].target]: x.share for x in counts}
    found |= {names[flow.target]: flow.rate for flow in flows if flow.source is None}
    assert found.keys() == shares.keys()
    assert all((found[key] - parse(share)).simplify() == 0 for key, share in shares.items())


@slow
@both_methods
def test_counters_follow_their_flows_and_disturb_nothing(method, people):
    model = counting(
        cases="beta*S*(I + eta*A)/N",
        twice="2*sigma*E",
        reported="rho*sigma*E",
        missed="(1 - rho - q)*sigma*E",
        late="q*sigma*E",
    )
    runs = simulate(model, method, people)
    onsets = runs["I + A + R"]
    assert (runs["cases"] == runs["S"][:, :1] - runs["S"]).all()
    assert (runs["twice"] == 2 * onsets).all()
    assert (runs["reported + missed + late"] == onsets).all()
    for name, chance in {"reported": 0.3, "missed": 0.6, "late": 0.1}.items():
        mean = chance * onsets[:, -1]
        assert_standard_normal((runs[name][:, -1] - mean) / np.sqrt(mean * (1 - chance)))
    assert (runs.y[..., 5:] == simulate(counting(), method, people).y).all()


@slow
@both_methods
@pytest.mark.parametrize(
    "hazard", ["0.1", pytest.param("0.1*(1 + sin(2*pi*t/5))", marks=exhaustive)]
)
def test_shares_that_change_and_totals_of_time(method, people, hazard):
    """Each person leaves A between t = 5 and 10 with the chance exp(−0.5) − exp(−1)."""
    flows, start = [Flow("A", "B", f"{hazard}*A")], {"A": "N", "B": 0}
    model = counting(flows, start, late=f"rho*step(t - 5)*{hazard}*A", days="A")
    runs = simulate(model, method, people, 300, t_end=10)
    law = stats.binom(people, 0.3 * (math.exp(-0.5) - math.exp(-1)))
    assert_standard_normal((runs["late"][:, -1] - law.mean()) / law.std())
    days = eb.solve(model, 10, parameters={"N": people})["days"][-1]
    assert runs["days"][:, -1].mean() == pytest.approx(days, rel=2e-4 + 0.3 / math.sqrt(people))


@slow
@both_methods
def test_a_counter_may_act_on_the_rates_or_feed_a_delay(method, people):
    infection = "beta*S*I/N*exp(-C/N)"
    flows = [Flow("S", "I", infection), Flow("I", "R", "gamma*I"), Flow("P", "D", "P/3")]
    start = {"S": "0.95*N", "I": "0.05*N", "R": 0, "D": 0}
    model = counting(flows, start, C=infection, P="gamma*I")
    runs = simulate(model, method, people, 20)
    assert (runs["C + S"] == 0.95 * people).all()
    assert (runs["P + D"] == runs["R"]).all()
    if method == "leap":
        expected = eb.solve(model, 30, 10, parameters={"N": people}).y
        assert runs.y.mean(axis=0) == pytest.approx(expected, abs=2e-3 * people)


@slow
def test_a_counter_in_equations():
    equations = {
        "C": "beta*S*I/N",
        "S": "-beta*S*I/N",
        "I": "(beta*S/N - gamma)*I",
        "R": "(1 - q)*gamma*I",
        "D": "q*gamma*I",
    }
    model = eb.Model.from_equations(equations, VALUES, {"C": 0, "S": 190, "I": 10, "R": 0, "D": 0})
    runs = simulate(model, "exact", 200)
    assert (runs["C + S"] == 190).all()
    assert (runs["S + I + R + D"] == 200).all()
    assert runs["D"][:, -1].sum() / runs["R + D"][:, -1].sum() == pytest.approx(0.1, abs=0.005)


def test_two_readings_are_refused_until_a_name_settles_them():
    start = {"I": 10, "R": 0, "D": 0}
    twins = [Flow("I", "R", "gamma*I"), Flow("I", "D", "gamma*I")]
    with pytest.raises(eb.EpibookError, match=r"I → R or I → D\. Give each .* parameter"):
        eb.ensemble(counting(twins, start, C="gamma*I"), 1)
    assert len(events_of(counting(twins, start, C="2*gamma*I")).counts) == 2
    named = counting([twins[0], Flow("I", "D", "mu*I")], start, C="mu*I").with_values({"mu": 0.2})
    assert [count.flow for count in events_of(named).counts] == [1]
    halves = [Flow("S", None, "S*I"), Flow(None, "I", "S*I"), Flow("I", None, "I")]
    with pytest.raises(eb.EpibookError, match="one event or two"):
        eb.ensemble(counting(halves, {"S": 9, "I": 1}), 1)


def test_a_rate_that_a_switch_parts_from_a_flows_is_no_counter():
    flows = [Flow("S", "I", "(1 - step(t - 20))*beta*S*I")]
    assert not events_of(counting(flows, {"S": 9, "I": 1}, C="beta*S*I")).counts


def test_births_are_no_counters():
    flows = [Flow(None, "S", "mu*(S + I)"), Flow("S", None, "mu*S"), Flow("I", None, "mu*I")]
    flows += [Flow("S", "I", "S*I"), Flow(None, "X", "rho"), Flow(None, "Y", "rho")]
    assert not events_of(counting(flows, {"S": 9, "I": 1, "X": 0, "Y": 0})).counts


@slow
@both_methods
def test_a_negative_share_says_so(method, people):
    with pytest.raises(eb.SolverError, match=r"outside → C, \(q - rho\)\*sigma\*E, is negative"):
        simulate(counting(C="(q - rho)*sigma*E"), method, people, 2)


@kernel(VECTOR, VECTOR, FLOAT, FLOAT)
def _draw(out, stream, trials, chance):
    for k in range(out.size):
        out[k] = binomial(stream, trials, chance)
    return 0


@slow
@exhaustive
@pytest.mark.parametrize("trials", [1, 12, 31, 200, 10**7])
@pytest.mark.parametrize("chance", [1e-4, 0.1, 0.5, 0.85])
def test_binomial_draws(trials, chance):
    out = np.empty(200_000)
    _draw(out, streams(1, 1)[0], float(trials), chance)
    values, repeats = np.unique(out, return_counts=True)
    gap = np.abs(np.cumsum(repeats) / len(out) - stats.binom.cdf(values, trials, chance)).max()
    assert gap < 1.95 / math.sqrt(len(out))
