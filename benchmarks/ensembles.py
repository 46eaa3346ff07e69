"""Exact random SIR outbreaks, beside other libraries: `python benchmarks/ensembles.py`.

Each peer is timed only if it is installed. GillesPy2's solver in C++ also needs a compiler.
"""

import shutil
import sys
from collections.abc import Callable, Iterator
from importlib import metadata, util

import numpy as np
from timing import DAYS, Line, best_times, report

import epibook as eb
from epibook.kernels.parallel import cores

PEOPLE, CASES, BETA, GAMMA, RUNS = 1000, 10, 0.3, 0.1, 1000
SIR = eb.Model(
    [eb.Flow("S", "I", "beta*S*I/N"), eb.Flow("I", "R", "gamma*I")],
    {"beta": BETA, "gamma": GAMMA, "N": PEOPLE},
    {"S": f"N - {CASES}", "I": CASES, "R": 0},
)
FinalSizes = Callable[[int], np.ndarray]


def ours(runs: int, method: str = "exact", people: float = PEOPLE) -> np.ndarray:
    found = eb.ensemble(SIR, DAYS, 1, runs=runs, seed=1, method=method, parameters={"N": people})
    return found["R"][:, -1]


def with_gillespy2(solver_name: str) -> FinalSizes:
    import gillespy2 as g

    model = g.Model()
    model.add_species(
        [g.Species(x, initial_value=int(n), mode="discrete") for x, n in SIR.initial.items()]
    )
    model.add_parameter([g.Parameter("b", BETA / PEOPLE), g.Parameter("g", GAMMA)])
    model.add_reaction(g.Reaction("infect", {"S": 1, "I": 1}, {"I": 2}, rate="b"))
    model.add_reaction(g.Reaction("recover", {"I": 1}, {"R": 1}, rate="g"))
    model.timespan(np.arange(DAYS + 1.0))
    solver = getattr(g, solver_name)(model=model)  # compiled here, before the clock starts
    return lambda runs: np.array(
        [run["R"][-1] for run in solver.run(number_of_trajectories=runs, seed=1)]
    )


def with_epipack() -> FinalSizes:
    import epipack

    model = epipack.EpiModel(list("SIR"), initial_population_size=PEOPLE)
    model.set_processes([("S", "I", BETA, "I", "I"), ("I", GAMMA, "R")])

    def final_size() -> float:
        model.set_initial_conditions(dict(SIR.initial))
        return model.simulate(DAYS, sampling_dt=1)[1]["R"][-1]

    return lambda runs: np.array([final_size() for _ in range(runs)])


def timed(label: str, peer: FinalSizes, runs: int) -> Line:
    """A slow peer gets fewer runs, and the times are compared run for run."""
    sizes, own_sizes = peer(runs), ours(RUNS)
    alike = abs(sizes.mean() - own_sizes.mean()) < 5 * own_sizes.std() / runs**0.5
    theirs, own = best_times(lambda: peer(runs), lambda: ours(RUNS), rounds=3)
    theirs, own = theirs / runs, own / RUNS
    result = f"{theirs * 1e3:.3g} ms a run: {theirs / own:,.1f} times ours ({own * 1e3:.3g} ms)"
    return Line(label, f"{result}; mean size {sizes.mean():.0f}", alike and theirs > own)


def peers() -> Iterator[Line]:
    yield Line(f"epibook on {cores()} cores", f"mean size {ours(RUNS).mean():.0f}")
    if util.find_spec("gillespy2"):
        name = f"GillesPy2 {metadata.version('gillespy2')}"
        if shutil.which("g++"):
            yield timed(f"{name} SSACSolver", with_gillespy2("SSACSolver"), RUNS)
        yield timed(f"{name} NumPySSASolver", with_gillespy2("NumPySSASolver"), 20)
    else:
        yield Line("GillesPy2", "not installed")
    if util.find_spec("epipack"):
        yield timed(f"epipack {metadata.version('epipack')} EpiModel", with_epipack(), 10)
    else:
        yield Line("epipack", "not installed")


def leaping() -> Iterator[Line]:
    exact, leap = best_times(
        lambda: ours(50, "exact", 1e6), lambda: ours(50, "leap", 1e6), rounds=2
    )
    yield Line("A million people: leap against exact", f"{exact / leap:.0f} times", exact > leap)


def age_groups(count: int) -> eb.Model:
    """SEIR in groups that all mix, so that the rates have count² terms."""
    groups = range(count)
    contacts = np.random.default_rng(1).uniform(0.2, 1.8, (count, count)) / count
    values = {f"c{i}_{j}": contacts[i, j] for i in groups for j in groups}
    flows, start = [], {}
    for i in groups:
        force = " + ".join(f"c{i}_{j}*I{j}" for j in groups)
        flows += [
            eb.Flow(f"S{i}", f"E{i}", f"0.5*S{i}*({force})/{PEOPLE}", infection=True),
            eb.Flow(f"E{i}", f"I{i}", f"0.2*E{i}"),
            eb.Flow(f"I{i}", f"R{i}", f"0.1*I{i}"),
        ]
        start |= {f"S{i}": PEOPLE - CASES, f"E{i}": 0, f"I{i}": CASES, f"R{i}": 0}
    return eb.Model(flows, values, start)


def first_ensemble() -> Iterator[Line]:
    """A new model's first runs, against the same again. The difference is the wait to compile."""
    ours(1)  # loads the loop, which is the same for every model
    model = age_groups(40)
    first, again = (
        best_times(lambda: eb.ensemble(model, DAYS, runs=10, seed=1), rounds=1)[0] for _ in range(2)
    )
    result = f"{first:.2f} s: {first / again:.1f} times a repeat"
    yield Line("160 compartments: the first 10 runs", result, first < 5 * again)


if __name__ == "__main__":
    sys.exit(report(peers, leaping, first_ensemble))
