"""R0 of seeded random models, against closed forms and against runs in SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import epibook as eb
from epibook import Flow

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = [k if k < 6 else pytest.param(k, marks=pytest.mark.exhaustive) for k in range(60)]
# For each kind of population: births, deaths, doses and waning.
KINDS = {
    "closed": (None, False, None, False),
    "campaign": (None, False, "v*{S}*(1 - {V}/(c*{N}))", False),
    "waning": (None, False, "v*{S}", True),
    "cap": (None, False, "{N}*step(c*{N} - {V})", True),
    "births": ("mu*{size}", True, "v*{S}", True),
    "growth": ("b*{N}", True, "v*{S}", True),
}


def textbook_model(seed):
    """Groups or a vector, with stages and a leaky vaccine, late in an outbreak. Also its R0."""
    random = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    births, deaths, doses, wanes = KINDS[kind]
    groups, stages, vector = random.integers(1, 4), random.integers(1, 4), random.random() < 0.3
    p = {x: 10 ** random.uniform(-3, -1.5) for x in ("v", "w", "b", "mu")}
    p |= {x: random.uniform(0.1, 0.9) for x in ("c", "leak", "sigma", "gamma", "m")}
    sizes = 10 ** random.uniform(2, 7) * random.uniform(0.2, 1, groups)
    contacts = random.uniform(0.05, 1.5, (groups, groups)) / groups
    boxes = ["S", "V", *(f"E{k}" for k in range(stages)), "I", "R"]
    totals = [f"({' + '.join(f'{x}_{i}' for x in boxes)})" for i in range(groups)]
    flows, initial = [], {}
    for i, size in enumerate(sizes):
        S, V, *ill, R = names = [f"{x}_{i}" for x in boxes]
        words = {"S": S, "V": V, "N": totals[i], "size": size}
        force = " + ".join(f"{contacts[i, j]}*I_{j}/{totals[j]}" for j in range(groups))
        force = f"{contacts[i, 0]}*W/{totals[i]}" if vector else f"({force})"
        flows += [Flow(S, ill[0], f"{S}*{force}", True), Flow(V, ill[0], f"leak*{V}*{force}", True)]
        flows += [Flow(ill[k], ill[k + 1], f"sigma*{ill[k]}") for k in range(stages)]
        flows += [Flow(ill[-1], R, f"gamma*{ill[-1]}")]
        flows += [Flow(None, S, births.format(**words))] if births else []
        flows += [Flow(S, V, doses.format(**words))] if doses else []
        flows += [Flow(V, S, f"w*{V}")] * wanes + [Flow(x, None, f"mu*{x}") for x in names] * deaths
        shares = random.dirichlet(np.ones(len(names))) * [x != V for x in names]
        initial |= dict(zip(names, size * shares / shares.sum(), strict=True))
    mu = p["mu"] * deaths
    dilution = {"births": mu, "growth": p["b"]}.get(kind, 0)
    vaccinated = p["c"] if kind == "cap" else wanes * p["v"] / (p["v"] + p["w"] + dilution)
    susceptible = 1 - (1 - p["leak"]) * vaccinated
    per_case = susceptible * (p["sigma"] / (p["sigma"] + mu)) ** stages / (p["gamma"] + mu)
    if vector:
        force = " + ".join(f"I_{j}/{totals[j]}" for j in range(groups))
        flows += [Flow("U", "W", f"U*({force})", True), Flow("W", "U", "m*W")]
        initial |= {"U": 0.07 * sizes[0], "W": 0.03 * sizes[0]}
        value = np.sqrt(per_case * 0.1 * sizes[0] / p["m"] * (contacts[:, 0] / sizes).sum())
    else:
        value = per_case * np.abs(np.linalg.eigvals(contacts)).max()
    shuffled = {x: initial[x] for x in map(str, random.permutation(list(initial)))}
    return eb.Model(flows, p, shuffled), value, kind


def rates_of_change(model):
    """Through SymPy's own compiler, which shares nothing with the analysis."""
    values = {sp.Symbol(name): sp.Float(value) for name, value in model.parameters.items()}
    equations = [f.xreplace(values) for f in model.equations.values()]
    function = sp.lambdify([sp.symbols(model.compartments)], equations)
    return lambda _, y: np.array(function(y), float)


@pytest.mark.parametrize("seed", SEEDS)
def test_r0_is_the_closed_form_and_everybody_is_kept(seed):
    model, value, _ = textbook_model(seed)
    found = eb.r0(model)
    assert float(found) == pytest.approx(value, rel=1e-7)
    assert sum(found.disease_free.values()) == pytest.approx(sum(model.initial.values()), rel=1e-9)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", [k for k in range(48) if k % 6 in (0, 2, 4)])
def test_a_small_outbreak_grows_exactly_when_r0_is_above_one(seed):
    model, *_ = textbook_model(seed)
    try:
        critical = eb.r0(model).threshold("gamma")
    except eb.EpibookError:  # deaths alone keep R0 below 1
        critical = model.parameters["gamma"]
    for factor in (0.9, 1.1):
        trial = model.with_values({"gamma": factor * critical})
        found, change = eb.r0(trial), rates_of_change(trial)
        state = np.array(list(found.disease_free.values()))
        assert np.abs(change(0, state)).max() < 1e-12 * state.sum()
        ill = np.array([x[0] == "I" for x in model.compartments])
        start, end = state + 1e-30 * ill, 10 / min(critical, 0.1)
        run = solve_ivp(change, (0, end), start, t_eval=[end / 2, end], rtol=1e-6, atol=1e-50)
        before, after = run.y[ill].sum(axis=0)
        assert (after > before) == (found > 1)


@pytest.mark.parametrize("seed", SEEDS[:1] + SEEDS[6:30])
def test_the_state_is_the_one_that_a_run_reaches(seed):
    """Two hosts compete, and each dies out if it is too few. So the start decides the state."""
    random = np.random.default_rng(seed)
    flows = [Flow("S", "I", "S*I", True), Flow("I", None, "I"), Flow("S", "T", "m*S")]
    flows += [Flow(None, x, f"{x}*({x}/a - 1)*(1 - {x}/K) + z") for x in "ST"]
    flows += [Flow("T", "S", "m*T")]
    values = {"a": random.uniform(1, 4), "K": 10, "m": random.uniform(0, 0.3), "z": 0.01}
    model = eb.Model(flows, values, {"S": random.uniform(0, 6), "T": random.uniform(0, 6), "I": 0})
    start = list(model.initial.values())
    end = solve_ivp(rates_of_change(model), (0, 2000), start, "LSODA", rtol=1e-10, atol=1e-12)
    assert list(eb.r0(model).disease_free.values()) == pytest.approx(end.y[:, -1], abs=1e-6)
