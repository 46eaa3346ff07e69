"""Seeded random models, solved with the default settings and compared with SciPy."""

from itertools import pairwise

import numpy as np
import pytest
from example_models import exhaustive
from scipy.integrate import solve_ivp

import epibook as eb

# Each rate is text that Python reads too. The reference gets the names' meanings from here.
FUNCTIONS = {"exp": np.exp, "cos": np.cos, "tanh": np.tanh, "step": lambda x: float(x >= 0)}
CONTACTS = [
    "1 - cut*step(t - t0) + cut*step(t - t0 - w)",
    "1 + cut*cos(t/58)/2",
    "1 - cut*exp(-((t - t0)/w)**2)",
    "exp(-I/(N*cap))",
    "1 - cut*(1 + tanh((I/N - cap)/(cap/10)))/2",
    "max(1 - cut, 1 - t/t0)",
]
RECOVERIES = ["g*I", "g*I/2 + min(g*I/2, g*cap*N)", "g*I + g*I/(1 + I/(cap*N))"]
CAMPAIGNS = ["0*S", "min(S/10, cap*N/50)*step(t - t0)", "S*exp(-((t - 2*t0)/w)**2)/w"]
POWERS = {  # each parameter's range, as powers of 10
    "b": (-0.6, 0.2),
    "s": (-0.8, 1),
    "g": (-1.2, -0.7),
    "wane": (-3.3, -2),
    "mu": (-4.5, -3.5),
    "growth": (-5, -3.5),
    "cut": (-0.7, -0.1),
    "cap": (-2.5, -1.5),
    "t0": (1.3, 2.5),
    "w": (-1, 1.3),
}


def random_flows(seed, random):
    contact, total = CONTACTS[seed % len(CONTACTS)], "(S + E + I + R)"
    flows = [
        ("S", "E", f"b*({contact})*S*I/N"),
        ("E", "I", "s*E"),
        ("I", "R", random.choice(RECOVERIES)),
        ("S", "R", random.choice(CAMPAIGNS)),
        ("R", "S", "wane*R"),
        (None, "S", "(mu + growth)*N"),
        *[(x, None, f"mu*{x}") for x in "SEIR"],
    ]
    return [(source, target, str(rate).replace("N", total)) for source, target, rate in flows]


def reference(flows, values, start, t_end):
    """SciPy's solution, as a function of time. It restarts wherever a rate is about to move."""
    rates = compile(f"[{', '.join(rate for *_, rate in flows)}]", "rates", "eval")
    moves = np.array([[(to == x) - (out == x) for out, to, _ in flows] for x in "SEIR"])
    names = FUNCTIONS | values

    def slopes(t, y):
        return moves @ eval(rates, names, dict(zip("tSEIR", (t, *y), strict=True)))

    t0, w = values["t0"], values["w"]
    ends = np.unique(np.clip([0, *np.add.outer([t0, 2 * t0], [-3 * w, 0, w]).flat], 0, t_end))
    pieces = []
    for span in pairwise(np.union1d(ends, t_end)):
        piece = solve_ivp(
            slopes,
            span,
            start,
            "LSODA",
            dense_output=True,
            rtol=1e-11,
            atol=1e-140,
            first_step=1e-9,
        )
        pieces.append(piece)
        start = piece.y[:, -1]
    return pieces


@pytest.mark.parametrize("seed", [*range(6), *exhaustive(*range(6, 60))])
def test_rows_and_peaks_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    flows = random_flows(seed, random)
    values = {name: 10 ** random.uniform(*span) for name, span in POWERS.items()}
    start, t_end = [10 ** random.uniform(3, 8), 1, 1, 1], random.choice([365, 2000, 7300])
    model = eb.Model(
        [eb.Flow(*flow) for flow in flows], values, dict(zip("SEIR", start, strict=True))
    )
    pieces = reference(flows, values, start, t_end)
    peaks = np.max([piece.y.max(axis=1) for piece in pieces], axis=0)
    for derivative in (None, eb.Caputo(1)):  # the explicit scheme, and then collocation
        run = eb.solve(model, t_end, derivative=derivative)
        assert (run.y.max(axis=0) > 0.999 * peaks).all()
        times, rows = run.t[:: len(run.t) // 200], run.y[:: len(run.t) // 200]
        for piece in pieces:
            if (inside := (times >= piece.t[0]) & (times <= piece.t[-1])).any():
                np.testing.assert_allclose(rows[inside], piece.sol(times[inside]).T, rtol=1e-5)
