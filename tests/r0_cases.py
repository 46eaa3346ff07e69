"""Models whose R0 is known by hand. `r0` and the labs are both tested on them."""

from typing import NamedTuple

import epibook as eb
from epibook import Flow

SHARE = "beta*S*I/(S + I + R + V)"
VACCINE = Flow("S", "V", "v*S")
WANING = Flow("V", "S", "w*V")
LEAKY = Flow("V", "I", "0.1*beta*V*I/N", infection=True)
DEATHS = [Flow(x, None, f"mu*{x}") for x in "SIRV"]
VITAL = [Flow(None, "S", "mu*N"), *DEATHS]
EVERYONE = "(S + I + R + V)"
AT_BIRTH = [Flow(None, "S", f"(1 - c)*b*{EVERYONE}"), Flow(None, "V", f"c*b*{EVERYONE}"), *DEATHS]


def sir(*flows, incidence="beta*S*I/N", initial=None, **parameters):
    """R0 is 5 without further flows, and 0.5/0.11 with deaths."""
    return eb.Model(
        [Flow("S", "I", incidence, infection=True), Flow("I", "R", "g*I"), *flows],
        {"N": 1000, "beta": 0.5, "g": 0.1, "mu": 0.01, "v": 0.01, "w": 0.03} | parameters,
        {"S": 999, "I": 1, "R": 0, "V": 0} | (initial or {}),
    )


def chain(text, initial, **parameters):
    """A model from flows such as "S > I: rate". A ! marks an infection."""
    flows = []
    for line in text.split(";"):
        ends, rate = line.split(":")
        source, target = (end.strip(" !\n") or None for end in ends.split(">"))
        flows.append(Flow(source, target, rate, infection="!" in ends))
    return eb.Model(flows, parameters, initial)


class Case(NamedTuple):
    model: eb.Model
    value: float
    at_start: bool = False
    has_formula: bool = True


MORTAL = 0.5 / 0.11
LATE = {"S": 500, "I": 100, "R": 400}
CASES = {
    # Those who have met the disease go back.
    "late in an outbreak": Case(sir(initial=LATE), 5),
    "the dead": Case(sir(Flow("I", "D", "g*I"), initial=LATE | {"R": 300, "D": 100}), 2.5),
    "a count of cases": Case(sir(Flow(None, "C", "beta*S*I/N"), initial={"C": 70}), 5),
    "a marked count": Case(sir(Flow(None, "C", "beta*S*I/N", True), initial={"C": 70}), 5),
    "a discounted cost": Case(sir(Flow(None, "C", "exp(-w*t)*I"), initial={"C": 3}), 5),
    "a hospital": Case(
        sir(Flow("I", "H", "g*I"), Flow("H", "R", "H"), initial={"S": 900, "H": 99}), 2.5
    ),
    "reinfection": Case(sir(Flow("R", "I", "0.2*beta*R*I/N", True), initial=LATE), 5),
    "a second infection": Case(
        chain(
            "S > I!: S*(I + J); I > R: I/2; R > J!: 3*R*(I + J); J > Z: J",
            {"S": 0.5, "I": 0.1, "R": 0.2, "J": 0.1, "Z": 0.1},
        ),
        2,
    ),
    "an infection as two flows": Case(
        chain("S >: 3*S*I; > I!: 3*S*I; I > R: I", {"S": 0.7, "I": 0.1, "R": 0.2}), 3
    ),
    "every move as two flows": Case(
        chain("S >: 3*S*I; > I!: 3*S*I; I >: I; > R: I; R >: R; > S: R", LATE), 3000
    ),
    "no compartment for S": Case(chain("> I!: 3*(1 - I - R)*I; I > R: I", {"I": 0.1, "R": 0.2}), 3),
    "fear of the count": Case(
        sir(Flow(None, "C", "g*I"), incidence="beta*S*I/N/(1 + C)", initial={"C": 9}), 5
    ),
    "awareness that fades": Case(
        sir(
            *(Flow(None, "M", "I + 1"), Flow("M", None, "M")),
            incidence="beta*S*I/N/(1 + M)",
            initial={"M": 9},
        ),
        2.5,
    ),
    "traced contacts": Case(
        sir(Flow("S", "Q", "S*I/N"), Flow("Q", "S", "w*Q"), initial={"S": 899, "Q": 100}), 5
    ),
    "water": Case(
        chain("S > I!: S*W; I > R: I; > W: 4*I; W >: 2*W", {"S": 0.9, "I": 0.1, "R": 0, "W": 50}), 2
    ),
    "each to their species": Case(
        chain(
            "S > I!: S*W; U > W!: U*I; I > R: I; W > U: W",
            {"S": 1, "I": 1, "R": 2, "U": 4, "W": 5},
        ),
        6,
    ),
    "each to their age": Case(
        chain(
            "S > I!: S*(I + J); T > J!: 2*T*(I + J); I > R: I; J > Q: J;"
            "S > T: S/99; I > J: I/1e9; R > Q: R/99",
            {"S": 1, "I": 1, "R": 1, "T": 2, "J": 0, "Q": 3},
        ),
        13,
        at_start=True,
    ),
    "a case on top of N": Case(sir(initial={"S": 1000}), 5),
    "a case on top of 1": Case(sir(incidence="beta*S*I", initial={"S": 1, "I": 0.01}), 5),
    "a case on top that joins": Case(sir(Flow("R", "S", "w*R"), initial={"S": 1000}), 5.005),
    "N is not the population": Case(sir(N=2000), 2.5),
    # The vaccinated have not met it.
    "vaccinated earlier": Case(sir(LEAKY, initial={"S": 599, "V": 400}), 3.2),
    "vaccinated earlier, in SIS": Case(
        chain("S > I!: 3*S*I; V > I!: V*I; I > S: I", {"V": 0.4, "S": 0.59, "I": 0.01}), 2.2
    ),
    "vaccinated with the recovered": Case(
        sir(VACCINE, Flow("R", "V", "v*R"), initial={"S": 599, "V": 400}), 3, at_start=True
    ),
    "waning alone": Case(sir(LEAKY, WANING, initial={"S": 499, "V": 500}), 5),
    # Flows that nothing balances.
    **{
        f"doses at {rate}": Case(sir(Flow("S", "V", rate), *more), 5, at_start=True)
        for rate, *more in [
            ("v*S",),
            ("2*v*S", LEAKY),
            ("7",),
            ("min(7, S)",),
            ("7*step(S - 1)",),
            ("7*step(0.65*N - V)",),
            ("v*S*(1 - V/(0.7*N))",),
            ("v*(0.7*N - V)",),
        ]
    },
    "doses as two flows": Case(
        sir(Flow("S", None, "v*S"), Flow(None, "V", "v*S"), LEAKY), 5, at_start=True
    ),
    "doses into R": Case(sir(Flow("S", "R", "v*S")), 5, at_start=True),
    "a lasting second dose": Case(
        sir(VACCINE, WANING, LEAKY, Flow("V", "W", "v*V"), initial={"W": 0}), 5, at_start=True
    ),
    "doses beside a lockdown": Case(
        sir(VACCINE, Flow("S", "Q", "S"), Flow("Q", "S", "Q"), initial={"Q": 0}), 2.5, at_start=True
    ),
    "deaths alone": Case(sir(*DEATHS), MORTAL, at_start=True),
    "deaths and a waning vaccine": Case(sir(*DEATHS, VACCINE, WANING), 0.75 * MORTAL, True),
    # Flows in balance.
    "a waning vaccine": Case(sir(VACCINE, WANING), 3.75),
    "a vaccine and births": Case(sir(VACCINE, *VITAL), MORTAL / 2),
    "every newborn": Case(sir(Flow(None, "V", "mu*N"), *DEATHS), 0),
    "a cap that holds": Case(sir(Flow("S", "V", "70*step(0.6*N - V)"), WANING), 2, False, False),
    "a cap out of reach": Case(sir(Flow("S", "V", "6*step(0.6*N - V)"), WANING), 4, False, False),
    "more doses than births": Case(
        sir(Flow("S", "V", "70*step(S - 100)"), *VITAL), MORTAL / 10, False, False
    ),
    "a limit on doses": Case(sir(Flow("S", "V", "min(3, S)"), WANING), 4.5, False, False),
    "a stock that runs out": Case(
        sir(
            *(Flow(a, b, "v*S*step(900 - C)") for a, b in ("SV", (None, "C"))),
            WANING,
            initial={"C": 0},
        ),
        5,
        has_formula=False,
    ),
    "a net flow between towns": Case(
        chain(
            "S > I!: S*I; T > J!: T*J; I >: I; J >: J; S > T: S - T",
            {"S": 5, "T": 1, "I": 0, "J": 0},
        ),
        3,
    ),
    "far from its equilibrium": Case(sir(Flow(None, "S", 0.01), *DEATHS), MORTAL / 1000),
    "slow births": Case(sir(*VITAL, VACCINE, WANING, mu=1e-15, v=1, w=1, N=2000), 2.5),
    "above an Allee threshold": Case(sir(Flow(None, "S", "S*(S/999.9 - 1)*(1 - S/4000)")), 20),
    # Growth and decline.
    **{
        f"births at {b}": Case(sir(*AT_BIRTH, incidence=SHARE, b=b, c=0.8), MORTAL / 5, b != 0.01)
        for b in (1e-4, 0.01, 0.0100001, 0.05)
    },
    "growth and a vaccine": Case(
        sir(*AT_BIRTH, VACCINE, WANING, incidence=SHARE, b=0.06, c=0), 0.9 * MORTAL, True
    ),
    "growth past a fixed N": Case(sir(*AT_BIRTH, b=0.02, c=0.5), MORTAL / 2, True),
    "arrivals alone": Case(sir(Flow(None, "S", 1)), 5, True),
    "two groups that grow together": Case(
        chain(
            "> S: 0.3*(S + T); > T: 0.1*(S + T); S >: 0.1*S; T >: 0.1*T; I >: I;"
            "S > I!: 2*S*I/(S + T); T > I!: 6*T*I/(S + T)",
            {"S": 1, "T": 9, "I": 0},
        ),
        3,
        True,
        False,
    ),
}
