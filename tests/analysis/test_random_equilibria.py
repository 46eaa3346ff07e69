"""Equilibria of random models with switches, caps, exponentials and growth, against SciPy."""

import warnings

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import LSODA

import epibook as eb
from epibook import Flow

pytestmark = pytest.mark.filterwarnings("ignore::epibook.EpibookWarning")

INCIDENCE = [
    "b*S*I/N",
    "b*S*I/(S + I + R + V)",
    "b*S*I/(N + I/c)",
    "b*S*(1 - exp(-I/N))",
    "b*S*I/N*exp(-I/(c*N))",
    "b*S*(I/N)^1.3*5",
    "b*S*(I/N)^0.8",
    "b*S*c*log(1 + I/(c*N))",
    "b*S*min(I/N, c)",
    "b*S*I/N*(1 - step(I - c*N)/3)",
    "b*S*I/N*(1 + 2*step(I - c*N))",
    "b*S*I/N*(2 + tanh((I/N - c)*5/c))",
]
TREATMENT = ["0", "min(k*I, k*d*N)", "k*I/(1 + I/(d*N))", "k*max(I - d*N, 0)", "k*I*exp(-I/(d*N))"]
VACCINATION = ["0", "v*S", "v*S*step(0.6*N - V)", "min(v*S, v*N/5)", "v*S*max(0, 1 - V/(0.7*N))"]
BIRTHS = ["mu*N", "mu*P", "1.5*mu*P", "3*mu*P*exp(-P/N)", "mu*P*max(0, 3 - 2*P/N)"]


def random_model(seed):
    random = np.random.default_rng(seed)

    def about(value):
        return float(f"{value * 10 ** random.uniform(-0.7, 0.7):.2g}")

    def one_of(rates):
        return str(random.choice(rates)).replace("P", "(S + I + R + V)")

    typical = {
        "b": 0.4,
        "g": 0.1,
        "c": 0.03,
        "d": 0.01,
        "k": 0.2,
        "v": 0.005,
        "w": 0.01,
        "a": 0.003,
    }
    values = {name: about(value) for name, value in (typical | {"mu": 1e-3}).items()}
    values |= {name: 0 for name in ("mu", "w", "a") if random.random() < 0.4}
    flows = [
        Flow("S", "I", one_of(INCIDENCE), infection=True),
        Flow("I", "R", f"g*I + {one_of(TREATMENT)}"),
        Flow("I", "D", "a*I"),
        Flow("R", "S", "w*R"),
        Flow("S", "V", one_of(VACCINATION)),
        Flow("V", "S", one_of(["0", "w*V"])),
        Flow(None, "S", one_of(BIRTHS)),
        *(Flow(x, None, f"mu*{x}") for x in "SIRV"),
    ]
    initial = {"S": "0.98*N", "I": "0.02*N", "R": 0, "V": 0, "D": 0}
    return eb.Model(flows, values | {"N": float(random.choice([1, 1e3, 1e9]))}, initial)


def rates_of_change(model):
    """Through SymPy's own compiler, which shares nothing with the analysis."""
    values = {sp.Symbol(name): sp.Float(value) for name, value in model.parameters.items()}
    equations = [f.xreplace(values) for f in model.equations.values()]
    step = {"Heaviside": lambda x, _: float(x >= 0)}
    function = sp.lambdify([sp.symbols(model.compartments)], equations, [step, "math"])
    return lambda y: np.array(function(np.maximum(y, 0).tolist()), float)


def settled_state(model, change):
    """Where SciPy's run is at rest after 3,000 years. None if it grows, cycles or chatters."""
    people, start = model.parameters["N"], list(model.initial.values())
    run = LSODA(lambda _, y: change(y), 0, start, 1e6, rtol=1e-8, atol=1e-25 * people)
    with warnings.catch_warnings(action="ignore"):
        for _ in range(8000):
            if run.status != "running" or not 1e-6 < run.y[:4].sum() / people < 1e6:
                break
            run.step()
    at_rest = np.abs(change(run.y)[:4]).max() < 1e-12 * run.y[:4].sum()
    return run.y if run.status == "finished" and at_rest else None


def check_equilibria(model):
    found, change, people = eb.equilibria(model), rates_of_change(model), model.parameters["N"]
    states = [np.array(list(each.state.values())) for each in found]
    for each, state in zip(found, states, strict=True):
        expected = [each.growing.get(x, 0) for x in model.compartments]
        assert change(state) == pytest.approx(expected, abs=1e-11 * people)
        assert state.min() >= 0
        if not model.parameters["mu"]:
            assert state.sum() == pytest.approx(people, rel=1e-8)
    if (end := settled_state(model, change)) is None:
        return
    for each, state in zip(found, states, strict=True):
        fixed = [x not in (*each.free, *each.growing) for x in model.compartments]
        if np.allclose(state[fixed], end[fixed], 1e-4, 1e-7 * people):
            # A family's verdict is for the member shown. And once the cases are below SciPy's
            # tolerance they are lost, so that its run can stay at an unstable state.
            assert each.stability != "unstable" or set(each.free) - {"D"} or each.disease_free
            return
    pytest.fail(f"{end} is not among {found}")


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(k, marks=pytest.mark.exhaustive) for k in range(8, 80))]
)
def test_each_state_is_at_rest_and_the_one_that_a_run_settles_on_is_listed(seed):
    check_equilibria(random_model(seed))


def check_diagram(model):
    diagram = eb.bifurcation(model, "b", (0.02, 2))
    for branch in diagram.branches:
        for k in (0, len(branch.values) // 2, -1):
            change = rates_of_change(model.with_values({"b": branch.values[k]}))
            state = [branch.states[x][k] if x in branch.states else 0 for x in model.compartments]
            moving = [x in branch.states for x in model.compartments]
            at_a_jump = k != len(branch.values) // 2 and "Heaviside" in str(model.equations)
            assert at_a_jump or np.abs(change(state)[moving]).max() <= 1e-8 * sum(state)
    assert len({(point.kind, f"{point.value:.6g}") for point in diagram.points}) == len(
        diagram.points
    )
    for value in (0.037, 0.31, 1.7):
        crossing = [b for b in diagram.branches if b.values[0] < value < b.values[-1]]
        for each in eb.equilibria(model, parameters={"b": value}):
            assert set(each.free) & set(diagram.compartments) or any(
                np.interp(value, branch.values, branch["I"]) == pytest.approx(each["I"], rel=0.2)
                and branch.stability == each.stability
                for branch in crossing
            ), (value, each, diagram.branches)


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(k, marks=pytest.mark.exhaustive) for k in [0, 2, 3, 4, 5, 24])]
)
def test_the_branches_are_at_rest_and_pass_through_the_equilibria(seed):
    check_diagram(random_model(seed))
