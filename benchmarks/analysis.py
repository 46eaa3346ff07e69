"""The time that `r0` and `equilibria` take on hard models: `python benchmarks/analysis.py`.

Each model has up to 160 compartments and parameters with 17 digits. It is new to the process, so
nothing comes from a cache. Times are CPU seconds. It exits non-zero if one is above the limit.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np

import epibook as eb
from epibook import Flow

LIMIT = 10.0


class ModelBuilder:
    """A model under construction, whose every rate is a parameter with a random value."""

    def __init__(self, names: list[str]) -> None:
        self.names, self.total = names, f"({' + '.join(names)})"
        self.totals: list[str] = []
        self.flows: list[Flow] = []
        self.values: dict[str, float] = {}
        self.random = np.random.default_rng(0)

    def rate(self, about: float) -> str:
        name = f"p{len(self.values)}"
        self.values[name] = about * self.random.uniform(0.7, 1.4)
        return name

    def move(self, source: str, target: str | None, about: float) -> None:
        self.flows.append(Flow(source, target, f"{self.rate(about)}*{source}"))

    def infect(self, source: str, target: str, force: str) -> None:
        self.flows.append(Flow(source, target, f"{source}*({force})", infection=True))

    def model(self, births: str | None = None) -> eb.Model:
        for name in self.names:
            if name.startswith("S"):
                self.flows.append(Flow(None, name, births or self.rate(40)))
            self.move(name, None, 4e-5)
        initial = {x: {"S": 1e6, "I": 10}.get(x[0], 0) for x in self.names + self.totals}
        return eb.Model(self.flows, self.values, initial)


def stages(count: int, vaccines: int) -> eb.Model:
    infected, vaccinated = [f"I{k}" for k in range(count)], [f"V{k}" for k in range(vaccines)]
    builder = ModelBuilder(["S", *vaccinated, *infected, "R"])
    force = f"({' + '.join(f'{builder.rate(0.5)}*{x}' for x in infected)})/{builder.total}"
    builder.infect("S", "I0", force)
    for before, x in zip(["S", *vaccinated], vaccinated, strict=False):
        builder.infect(x, "I0", f"{builder.rate(0.3)}*{force}")
        builder.move(before, x, 0.002)
        builder.move(x, "S", 0.005)
    for source, target in zip(infected, [*infected[1:], "R"], strict=True):
        builder.move(source, target, 0.1 * count)
    return builder.model()


def ages(count: int, kinds: str, shape: str = "{}", crowding: bool = False) -> eb.Model:
    builder = ModelBuilder([f"{x}{k}" for k in range(count) for x in kinds])
    sizes = [" + ".join(f"{x}{k}" for x in kinds) for k in range(count)]
    for k in range(count):
        contacts = (f"{builder.rate(0.4 / count)}*I{j}/({sizes[j]})" for j in range(count))
        builder.infect(f"S{k}", f"{kinds[1]}{k}", shape.format(" + ".join(contacts)))
        for source, target in zip(kinds[1:], kinds[2:] + "S", strict=True):
            builder.move(f"{source}{k}", f"{target}{k}", 0.005 if source == "R" else 0.1)
        for x in kinds if k else "":
            builder.move(f"{x}{k - 1}", f"{x}{k}", 3e-4)
    crowded = f"{builder.rate(1e-4)}*{builder.total}*exp(-{builder.total}/1e7)"
    return builder.model(crowded if crowding else None)


def strains(count: int, crowding: bool, counted: bool = False) -> eb.Model:
    builder = ModelBuilder(["S", *(f"I{k}" for k in range(count)), "R"])
    for k in range(count):
        limit = f"/(1 + {builder.rate(0.01)}*I{k})" if crowding else ""
        builder.infect("S", f"I{k}", f"{builder.rate(0.4)}*I{k}/{builder.total}{limit}")
        builder.move(f"I{k}", "R", 0.1)
        if counted:
            builder.totals.append(f"D{k}")
            builder.move(f"I{k}", f"D{k}", 0.001)
    return builder.model()


def vectors(patches: int) -> eb.Model:
    builder = ModelBuilder([f"{x}{k}" for k in range(patches) for x in ("S", "I", "R", "Sv", "Iv")])
    for k in range(patches):
        hosts = f"(S{k} + I{k} + R{k})"
        builder.infect(f"S{k}", f"I{k}", f"{builder.rate(0.3)}*Iv{k}/{hosts}")
        builder.infect(f"Sv{k}", f"Iv{k}", f"{builder.rate(0.3)}*I{k}/{hosts}")
        builder.move(f"I{k}", f"R{k}", 0.1)
        builder.move(f"Iv{k}", f"Sv{k}", 0.1)
        for x in "SIR" if patches > 1 else "":
            builder.move(f"{x}{k}", f"{x}{(k + 1) % patches}", 0.01)
    return builder.model()


def everything_linked() -> eb.Model:
    """A flow from every compartment to every other, with frequency-dependent infection."""
    builder = ModelBuilder([f"{x}{k}" for x in "SI" for k in range(10)])
    for source in builder.names:
        for target in builder.names:
            if source[0] + target[0] == "SI":
                builder.infect(source, target, f"{builder.rate(0.3)}*{target}/{builder.total}")
            elif source != target:
                builder.move(source, target, 0.01)
    return builder.model()


MODELS: dict[str, Callable[[], eb.Model]] = {
    "5 stages, 1 vaccine": lambda: stages(5, 1),
    "17 stages, 1 vaccine": lambda: stages(17, 1),
    "15 stages, 3 doses": lambda: stages(15, 3),
    "9 stages, 9 doses": lambda: stages(9, 9),
    "2 ages, SIR": lambda: ages(2, "SIR"),
    "5 ages, SEIR": lambda: ages(5, "SEIR"),
    "10 ages, SIS": lambda: ages(10, "SI"),
    "10 ages, saturating, crowded births": lambda: ages(10, "SI", "1 - exp(-({}))", True),
    "3 strains": lambda: strains(3, False),
    "18 strains": lambda: strains(18, False),
    "18 strains that coexist": lambda: strains(18, True),
    "9 strains, with their deaths": lambda: strains(9, True, counted=True),
    "a vector": lambda: vectors(1),
    "a vector in 4 patches": lambda: vectors(4),
    "400 flows": everything_linked,
    "16 ages, SEIR": lambda: ages(16, "SEIR"),
    "40 ages, SEIR": lambda: ages(40, "SEIR"),
}


def timed(job: Callable[[eb.Model], object], model: eb.Model) -> tuple[float, object]:
    start = time.process_time()
    result = job(model)
    return time.process_time() - start, result


def measure() -> Iterator[float]:
    print("| Model | Compartments | r0 | equilibria | Found | Complete |\n" + "|---" * 6 + "|")
    for name, build in MODELS.items():
        model = build()
        (first, _), (second, found) = timed(eb.r0, model), timed(eb.equilibria, model)
        cells = [name, len(model.initial), f"{first:.2f} s", f"{second:.2f} s", len(found)]
        print("|", " | ".join(map(str, cells)), "|", "yes" if found.complete else "no", "|")
        yield max(first, second)


if __name__ == "__main__":
    warnings.simplefilter("error")
    slowest = max(measure())
    print(f"The slowest took {slowest:.2f} s, and the limit is {LIMIT:g} s.")
    sys.exit(slowest > LIMIT)
