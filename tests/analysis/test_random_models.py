"""Properties that hold for any epidemic model, on seeded random ones."""

import warnings

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import epibook as eb
from epibook import Flow

pytestmark = pytest.mark.filterwarnings("ignore::epibook.EpibookWarning")


def seeds(every, sample):
    return [k if k in sample else pytest.param(k, marks=pytest.mark.exhaustive) for k in every]


def random_model(seed):
    """Groups, stages, vaccines, births and counters, each there or not, and some rates of 0."""
    random, values, flows = np.random.default_rng(seed), {}, []

    def maybe(chance=0.5):
        return random.random() < chance

    def rate(about, zero=0.25):
        name = f"p{len(values)}"
        values[name] = 0.0 if maybe(zero) else float(f"{about * 10 ** random.uniform(-1, 0.5):.2g}")
        return name

    groups, kinds = range(1 + maybe(0.3)), "S" + "V" * maybe() + "E" * maybe() + "IR"
    people = [f"{x}{k}" for k in groups for x in kinds]
    total, counters = f"({' + '.join(people)})", "D" * maybe() + "C" * maybe(0.3)
    incidence = random.choice([f"{{}}/{total}", "{}/1000", "{0}/(1000 + {0})"])
    mu = rate(0.02, zero=0.3)
    births = random.choice(
        [f"{mu}*500", f"{mu}*{total}/{len(groups)}", f"{rate(0.02)}*{total}", "0"]
    )
    for k in groups:
        force = " + ".join(f"{rate(0.6, 0.1)}*{incidence.format(f'I{j}')}" for j in groups)
        first = f"E{k}" if "E" in kinds else f"I{k}"
        flows += [
            Flow(None, f"S{k}", str(births)),
            Flow(f"S{k}", first, f"S{k}*({force})", infection=True),
            Flow(f"I{k}", f"R{k}", f"{rate(0.2, 0)}*I{k}"),
            Flow(f"I{k}", "D" if "D" in counters else None, f"{rate(0.02, 0.5)}*I{k}"),
            Flow(f"R{k}", f"S{k}", f"{rate(0.03, 0.5)}*R{k}"),
        ]
        if "E" in kinds:
            flows.append(Flow(first, f"I{k}", f"{rate(0.3, 0)}*{first}"))
        if "C" in counters:
            flows.append(Flow(None, "C", f"S{k}*({force})", infection=maybe()))
        if "V" in kinds:
            flows += [
                Flow(f"S{k}", f"V{k}", f"{rate(0.03)}*S{k}"),
                Flow(f"V{k}", f"S{k}", f"{rate(0.03, 0.5)}*V{k}"),
                Flow(f"V{k}", first, f"{rate(0.2)}*V{k}*({force})", infection=True),
            ]
    flows += [Flow(x, None, f"{mu}*{x}") for x in people]
    initial = {x: {"S": 900, "I": 2, "R": 30}.get(x[0], 0) for x in [*people, *counters]}
    return eb.Model(flows, values, initial)


def rates_of_change(model):
    """Through SymPy's own compiler, which shares nothing with the analysis."""
    values = {sp.Symbol(name): sp.Float(value) for name, value in model.parameters.items()}
    equations = [f.xreplace(values) for f in model.equations.values()]
    function = sp.lambdify([sp.symbols(model.compartments)], equations)
    return lambda y: np.array(function(y), float)


def check_threshold(model):
    found, change = eb.r0(model), rates_of_change(model)
    state = np.array(list(found.disease_free.values()))
    sick = np.array([x[0] in "EI" for x in model.compartments])
    slopes = [change(state + 1e-6 * unit)[sick] / 1e-6 for unit in np.eye(len(state))[sick]]
    growth = np.linalg.eigvals(slopes).real.max()
    assert abs(float(found) - 1) < 1e-6 or (growth > 0) == (found > 1)
    if not found.at_start:
        assert np.abs(change(state)).max() < 1e-9
    values = {**model.parameters, **{f"{x}_0": value for x, value in model.initial.items()}}
    formula = found.formula.xreplace({sp.Symbol(k): sp.Float(v) for k, v in values.items()})
    assert float(formula) == pytest.approx(float(found))


def check_zero_flows(model, seed):
    random = np.random.default_rng(seed)
    idle = []
    for shape in ("z*{a}", "(1 - one)*{a}*{b}", "{a}*(z*{b} + z)", "one*{a} - {a}", "z"):
        a, b = map(str, random.choice(model.compartments, 2, replace=False))
        idle.append(Flow(a, b, shape.format(a=a, b=b), infection=random.random() < 0.3))
    wider = eb.Model([*model.flows, *idle], {**model.parameters, "z": 0, "one": 1}, model.initial)
    # With no real infection, the idle flows would be all that says who is infected.
    if (before := eb.r0(model)) > 0:
        after = eb.r0(wider)
        assert (float(after), after.disease_free) == (float(before), before.disease_free)
    assert repr(eb.equilibria(wider)) == repr(eb.equilibria(model))


def check_equilibria(model):
    found, change = eb.equilibria(model), rates_of_change(model)
    for each in found:
        expected = [each.growing.get(x, 0) for x in model.compartments]
        assert change(list(each.state.values())) == pytest.approx(expected, abs=1e-7)
    start = list(model.initial.values())
    with warnings.catch_warnings(action="ignore"):
        end = solve_ivp(lambda _, y: change(y), (0, 2e4), start, "LSODA", rtol=1e-9, atol=1e-30)
    end = end.y[:, -1]
    living = np.array([x not in "CD" for x in model.compartments])
    if 1 < end[living].sum() < 1e9 and np.abs(change(end)[living]).max() < 1e-9:
        fixed = [[x not in (*each.free, *each.growing) for x in each.state] for each in found]
        assert any(
            np.allclose(np.array(list(each.state.values()))[k], end[k], 1e-4, 1e-4)
            for each, k in zip(found, fixed, strict=True)
        )


@pytest.mark.parametrize("seed", seeds([*range(16), 72, 76], sample=[0, 1, 12, 72, 76]))
def test_infection_grows_exactly_when_r0_is_above_one(seed):
    check_threshold(random_model(seed))


@pytest.mark.parametrize("seed", seeds(range(8), sample=[0, 1]))
def test_a_flow_with_a_zero_rate_changes_nothing(seed):
    check_zero_flows(random_model(seed), seed)


@pytest.mark.parametrize("seed", seeds(range(8), sample=[0, 1]))
def test_the_state_that_a_run_settles_on_is_listed(seed):
    check_equilibria(random_model(seed))
