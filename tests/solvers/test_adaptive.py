"""The adaptive method, against answers that are known independently of it."""

import math

import numpy as np
import pytest
from example_models import DECAY, SEIR, exhaustive, single
from pymittagleffler import mittag_leffler
from scipy.integrate import DOP853, solve_ivp

import epibook as eb
from epibook.model.derivatives import integral_form
from epibook.solvers.adaptive import dop853
from epibook.solvers.adaptive.memory import RATES, kernel_weights

KINDS = [eb.Caputo, eb.AtanganaBaleanu, eb.CaputoFabrizio]


def relaxation(derivative, rate, t):
    """The solution of Dy = −rate·y from 1, just after each time; and 1 before t = 0."""
    local, memory, a = integral_form(derivative)
    x = -memory * rate * np.maximum(t, 0) ** a / (1 + local * rate)
    later = (np.exp(x) if a == 1 else mittag_leffler(x, a, 1.0).real) / (1 + local * rate)
    return np.where(t >= 0, later, 1.0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", [0.02, 0.99, *exhaustive(0.2, 0.6)])
@pytest.mark.parametrize("rate", [-0.3, 1, 1e4])
def test_every_row_meets_the_tolerance(kind, order, rate):
    for rtol in (1e-3, 1e-7, 1e-11):
        run = eb.solve(DECAY, 10, derivative=kind(order), parameters={"k": rate}, rtol=rtol)
        exact = relaxation(kind(order), rate, run.t[1:])
        np.testing.assert_allclose(run["y"][1:], exact, rtol=rtol, atol=1e-15)


@pytest.mark.parametrize("kind", KINDS)
def test_the_earliest_of_many_rows_are_right_in_a_compartment_that_starts_empty(kind):
    run = eb.solve(single("1 - y"), 100, 1e-3, derivative=kind(0.3), rtol=1e-10)
    early = 1 - relaxation(kind(0.3), 1, run.t[:50])
    np.testing.assert_allclose(run["y"][1:50], early[1:], rtol=1e-10)
    assert (run.method, run.y[0, 0]) == ("adaptive", 0)
    assert (
        run.after_jump is None if kind is eb.Caputo else run.after_jump == pytest.approx(early[0])
    )


@pytest.mark.parametrize("order", [1e-6, 0.1, 0.5, 0.9, 1 - 1e-9])
def test_the_exponentials_add_up_to_the_kernel(order):
    t = np.logspace(-60, 0, 301)
    found = np.exp(-np.outer(t, RATES)) @ kernel_weights(order)
    np.testing.assert_allclose(found, t ** (order - 1) / math.gamma(order), rtol=1e-13)


@pytest.mark.parametrize(("order", "infected"), [(0.5, 0.04044452940696), (0.8, 0.25604859498455)])
def test_seir_is_right_by_default(order, infected):
    run = eb.solve(SEIR, 50, derivative=eb.Caputo(order))
    assert run["I"][-1] == pytest.approx(infected, rel=1e-10)
    np.testing.assert_allclose(run.y.sum(axis=1), 1, rtol=1e-13)


@pytest.mark.parametrize(("order", "beta"), [(0.7, 1.66), (0.1, 5), (0.03, 3)])
def test_an_outbreak_quicker_than_the_rows_does_not_depend_on_them(order, beta):
    flows = [eb.Flow("S", "I", "b*S*I/N"), eb.Flow("I", "R", "g*I")]
    sir = eb.Model(flows, {"b": beta, "g": 0.1, "N": 1e7}, {"S": "N - 1", "I": 1, "R": 0})
    run = eb.solve(sir, 1000, 1, derivative=eb.Caputo(order))
    close = eb.solve(sir, 20, 1e-3, derivative=eb.Caputo(order), rtol=1e-12)
    np.testing.assert_allclose(run.y[:21], close.y[::1000], rtol=1e-10)
    assert run["I"].max() > 1e6
    assert order != 0.7 or run.t[run["I"].argmax()] == 12


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("start", [100, 3649.5, *exhaustive(102.123)])
@pytest.mark.parametrize("order", [0.15, *exhaustive(0.95)])
def test_it_restarts_at_a_switch_and_jumps_there(kind, order, start):
    model = single("step(t - t0) - step(t - t0 - 1) - y/2", t0=start)
    run = eb.solve(model, 3650, 1, derivative=kind(order), method="adaptive")
    on, off = (relaxation(kind(order), 0.5, run.t - each) for each in (start, start + 1))
    np.testing.assert_allclose(run["y"], 2 * (off - on), rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("derivative", [None, eb.Caputo(0.4), eb.AtanganaBaleanu(0.7)])
@pytest.mark.parametrize(
    ("rate", "ramps"),
    [
        ("max(0, min(t - 7, 7.002 - t))", [(1, 7, 1), (-2, 7.001, 1), (1, 7.002, 1)]),
        ("max(t - 50, 0)^0.5", [(1, 50, 0.5)]),
        ("step(1e-8 - (t - 31.4159)^2)", [(1, 31.4158, 0), (-1, 31.416, 0)]),
        *exhaustive(
            ("4*max(0, 0.5 - abs(t - 100))", [(4, 99.5, 1), (-8, 100, 1), (4, 100.5, 1)]),
            ("step(t - 1)*(t - 1)^1.3", [(1, 1, 1.3)]),
        ),
    ],
)
def test_a_piecewise_rate_is_integrated_exactly(derivative, rate, ramps):
    run = eb.solve(single(rate), 365, 0.365, derivative=derivative)
    local, memory, a = integral_form(derivative)
    exact = np.zeros(len(run.t), np.longdouble)
    for size, start, power in ramps:
        age = np.maximum(run.t.astype(np.longdouble) - start, 0)
        gain = memory * math.gamma(power + 1) / math.gamma(power + a + 1)
        exact += size * (age > 0) * (local * age**power + gain * age ** (power + a))
    assert exact.max() > 0
    np.testing.assert_allclose(
        run["y"], exact.astype(float), rtol=1e-9, atol=1e-5 * exact[-1] * (ramps[0][1] == 7)
    )


@pytest.mark.parametrize("order", [None, 0.6])
@pytest.mark.parametrize(
    "pulse",
    [
        "step(1e-6 - (x - 9.001)^2)",
        *exhaustive("step(x - 9) - step(x - 9.002)", "step(0.001 - abs(x - 9.001))"),
    ],
)
@pytest.mark.slow
def test_a_pulse_that_a_compartment_sets_off_is_found(order, pulse):
    model = eb.Model.from_equations({"x": 1, "y": pulse}, initial={"x": 0, "y": 0})
    run = eb.solve(model, 365, 1, derivative=order and eb.Caputo(order))
    a = order or 1
    on, off = ((x * math.gamma(a + 1)) ** (1 / a) for x in (9, 9.002))
    exact = ((365 - on) ** a - (365 - off) ** a) / math.gamma(a + 1)
    assert run["y"][-1] == pytest.approx(exact, rel=1e-7)


def test_rounding_at_a_corner_is_not_taken_for_switching():
    equations = {"x": "0.3*(1 - x)", "y": "0.1*(3 - 3*y)", "z": "min(x, y)"}
    model = eb.Model.from_equations(equations, initial={"x": 0, "y": 0, "z": 0})
    assert eb.solve(model, 200)["z"][-1] == pytest.approx(200 - 1 / 0.3, rel=1e-10)


@pytest.mark.parametrize("derivative", [eb.Caputo(0.7), *exhaustive(eb.CaputoFabrizio(0.7))])
def test_a_step_that_chatters_is_named_under_a_memory_too(derivative):
    with pytest.raises(eb.SolverError, match="switch on and off"):
        eb.solve(single("1 - 2*step(y - 1)"), 5, derivative=derivative)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_classical_rows_meet_the_tolerance(rtol):
    def slopes(t, y):
        infection, onset, recovery = 0.5 * y[0] * y[2], 0.2 * y[1], 0.1 * y[2]
        return [-infection, infection - onset, onset - recovery, recovery]

    run = eb.solve(SEIR, 400, initial={"S": 1, "I": 1e-7}, rtol=rtol)
    exact = solve_ivp(
        slopes, (0, 400), run.y[0], "DOP853", run.t, rtol=1e-13, atol=1e-40, max_step=1
    )
    np.testing.assert_allclose(run.y, exact.y.T, rtol=rtol)


def test_robertsons_stiff_reactions():
    flows = [eb.Flow("A", "B", "0.04*A - 1e4*B*C"), eb.Flow("B", "C", "3e7*B^2")]
    run = eb.solve(eb.Model(flows, initial={"A": 1, "B": 0, "C": 0}), 1e11, 1e10, rtol=1e-7)
    # The reference solution of the Bari test set for initial value problems.
    published = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]
    np.testing.assert_allclose(run.y[-1], published, rtol=1e-7)


@pytest.mark.parametrize("derivative", [None, eb.Caputo(0.6), eb.AtanganaBaleanu(0.8)])
@pytest.mark.slow
def test_a_large_stiff_model_agrees_with_its_modes(derivative):
    size, rate = 12, 500
    flows = [eb.Flow(f"x{k}", f"x{k + 1}", f"r*(x{k} - x{k + 1})") for k in range(size - 1)]
    model = eb.Model(flows, {"r": rate}, {f"x{k}": 1 + k**2 for k in range(size)})
    run = eb.solve(model, 50, 0.25, derivative=derivative, method="adaptive")
    matrix = np.array(model.jacobian().subs("r", rate), dtype=float)
    values, vectors = np.linalg.eigh(-matrix)
    values[0] = 0  # the conserved total
    modes = np.array([relaxation(derivative, value, run.t[1:]) for value in values]).T
    np.testing.assert_allclose(run.y[1:], modes * (run.y[0] @ vectors) @ vectors.T, rtol=1e-10)


@pytest.mark.parametrize("derivative", [None, eb.Caputo(0.9), eb.CaputoFabrizio(0.9)])
@pytest.mark.parametrize("lossy", ["1 - exp(-y)", "log(1 + y)"])
def test_a_rate_that_loses_its_digits_does_not_stall_the_run(derivative, lossy):
    run = eb.solve(single(f"({lossy})/2 - y", 1e-7), 200, derivative=derivative)
    exact = 1e-7 * relaxation(derivative, 0.5, run.t[1:])
    np.testing.assert_allclose(run["y"][1:], exact, rtol=1e-6)
    assert run.problem is None


@pytest.mark.parametrize("derivative", [None, eb.Caputo(1), *exhaustive(eb.Caputo(0.9))])
def test_nor_does_one_that_cannot_be_rewritten(derivative):
    run = eb.solve(single("(cos(1 - y) - cos(1))/2 - y", 1e-7), 200, derivative=derivative)
    exact = 1e-7 * relaxation(derivative, 1 - math.sin(1) / 2, run.t[1:])
    np.testing.assert_allclose(run["y"][1:], exact, rtol=1e-6, atol=1e-13)


@pytest.mark.parametrize(
    "kind", [None, eb.AtanganaBaleanu, *exhaustive(eb.Caputo, eb.CaputoFabrizio)]
)
@pytest.mark.slow
def test_random_seasonal_epidemics_meet_their_tolerance(kind):
    flows = [
        eb.Flow("S", "E", "b*(1 + cos(t/58)/4)*S*I"),
        *(eb.Flow(a, b, f"k{a}*{a}") for a, b in ("EI", "IR", "RS")),
    ]
    powers = {"b": (-1, 0.7), "kE": (-1, 1.3), "kI": (-1.5, 0), "kR": (-4, -1), "i": (-9, -1)}
    start = {"S": "1 - i", "E": 0, "I": "i", "R": 0}
    model, random = eb.Model(flows, dict.fromkeys(powers, 1), start), np.random.default_rng(0)
    for _ in range(12):
        drawn = model.with_values({name: 10 ** random.uniform(*powers[name]) for name in powers})
        derivative = kind and kind(random.uniform(0.1, 1))
        run = eb.solve(drawn, 365, 0.5, derivative=derivative, rtol=1e-7)
        # Caputo(1) is the classical model, but solved by collocation.
        close = eb.solve(drawn, 365, 0.5, derivative=derivative or eb.Caputo(1), rtol=1e-12)
        np.testing.assert_allclose(run.y, close.y, rtol=1e-7, atol=1e-100)


def test_the_explicit_scheme_has_the_published_coefficients():
    assert np.array_equal(dop853.A[:12, :12], DOP853.A)
    assert np.array_equal(dop853.A[12, :12], DOP853.B)
    assert np.array_equal(dop853.A[13:], DOP853.A_EXTRA)
    assert np.array_equal(dop853.C, [*DOP853.C, 1, *DOP853.C_EXTRA])
    assert np.array_equal(dop853.E5, DOP853.E5)
    assert np.array_equal(dop853.D, DOP853.D)
