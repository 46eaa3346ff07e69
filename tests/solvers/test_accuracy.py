"""The warnings on a run that reaches its end, and their silence where all is well."""

import pytest
from example_models import DECAY, SEIR, SIR, every_scheme, exhaustive, single, with_flows

import epibook as eb
from epibook.solvers.adaptive import dispatch
from epibook.solvers.problem import Solution

FIXED_STEP = [each for each in every_scheme() if each.values[1] != "adaptive"]
SIGNED = eb.Model.from_equations(
    {"x": "-x - y^2", "y": "2.5*y - 4*x*z", "z": "-5*z + 4*x*y"},
    initial={"x": 0.2, "y": 0, "z": 0.5},
)


@pytest.mark.parametrize("kind", [eb.Caputo, eb.AtanganaBaleanu, eb.CaputoFabrizio])
def test_a_long_step_spoils_only_a_method_that_was_named(kind):
    options = {"derivative": kind(0.9), "parameters": {"beta": 1}, "initial": {"I": 1e-7}}
    run, fine = eb.solve(SIR, 100, 1, **options), eb.solve(SIR, 100, 0.005, **options)
    assert run.y == pytest.approx(fine.y[::200], rel=1e-9)
    named = eb.solve(SIR, 100, 1, method="trapezoid", **options)
    assert abs(named.y - run.y).max() > 0.01
    assert (run.problem, named.problem) == (None, None)


def test_a_sweep_names_the_run_that_it_warns_of():
    with pytest.warns(eb.EpibookWarning, match="With k = 1.5: y goes negative") as caught:
        runs = eb.sweep(DECAY, {"k": [0.2, 1.5]}, 5, 1, method="euler")
    assert (runs[0].problem, caught[0].filename) == (None, __file__)


@pytest.mark.parametrize(("derivative", "method"), FIXED_STEP)
@pytest.mark.parametrize(
    "rate", ["step(t - 10.2) - step(t - 10.7)", *exhaustive("max(0, 0.2 - abs(t - 10.5))")]
)
def test_no_method_misses_a_pulse_in_silence(derivative, method, rate):
    with pytest.warns(eb.EpibookWarning, match=r"switch at t = 10\.\d and again .*'adaptive'"):
        eb.solve(single(rate), 20, 1, derivative=derivative, method=method)


@pytest.mark.parametrize(
    "rate",
    [
        "step(t - 10.4) - step(t - 11.9)",
        "1 - step(t - 0.1)",
        "step(t - 19.5)",
        "step(0.1 - abs(x - 10.5))",
    ],
)
def test_a_pulse_that_is_badly_sampled_warns(rate):
    model = eb.Model.from_equations({"x": 1, "y": rate}, initial={"x": 0, "y": 0})
    with pytest.warns(eb.EpibookWarning, match="wrong in y .*switches only at its steps"):
        eb.solve(model, 20, 1, method="euler")


def test_a_pulse_that_is_well_sampled_does_not():
    for h in (1, 0.01):
        run = eb.solve(single("step(t - 10) - step(t - 11)"), 20, h, method="euler")
        assert (run.problem, run["y"][-1]) == (None, pytest.approx(1))


@pytest.mark.parametrize("derivative", [None, eb.Caputo(0.8)])
@pytest.mark.parametrize(
    "model",
    [with_flows(SIR, eb.Flow("S", "R", "2*(step(t - 1) - step(t - 2))")), *exhaustive(SIGNED)],
)
@pytest.mark.slow
def test_nsfd_warns_where_the_equations_go_negative_and_is_not_recommended(derivative, model):
    with pytest.warns(eb.EpibookWarning, match="below zero .* not their solution"):
        eb.solve(model, 5, 0.01, derivative=derivative, method="nsfd")
    method = "pece" if derivative else "rk4"
    with pytest.warns(eb.EpibookWarning, match="equations themselves") as caught:
        eb.solve(model, 5, 0.01, derivative=derivative, method=method)
    assert "nsfd" not in str(caught[0].message)


def test_nsfd_is_silent_where_a_fixed_withdrawal_never_empties_its_compartment():
    model = with_flows(SEIR, eb.Flow("S", "R", 0.001))
    assert eb.solve(model, 10, 0.1, method="nsfd").problem is None


def test_nsfd_is_not_recommended_for_a_system_that_could_go_negative():
    run = eb.solve(single("-y - 0.001", 1), 3, 1.5, method="euler", strict=False)
    assert "goes negative" in run.problem
    assert "nsfd" not in run.problem


def test_where_only_a_fixed_step_gets_through_the_default_refuses_and_names_it():
    # The branch that y starts on folds back, and the solution has to leap to another.
    model, options = single("t + 5*y - y^3", -3), {"derivative": eb.CaputoFabrizio(0.5)}
    with pytest.raises(eb.SolverError, match=r"steps shrank to nothing.*Use method='trapezoid'"):
        eb.solve(model, 20, **options)
    assert eb.solve(model, 20, method="trapezoid", **options)["y"][-1] > 3


@pytest.mark.parametrize("order", [0.01, *exhaustive(0.003, 0.005, 0.02)])
def test_an_outbreak_too_quick_for_any_step_never_comes_back_negative(order):
    options = {"parameters": {"beta": 30}, "initial": {"I": 1e-7}, "strict": False}
    run = eb.solve(SIR, 100, 1, derivative=eb.Caputo(order), **options)
    assert run.y.min() >= 0
    assert run["I"][-1] > 0.5 or (len(run.t) < 101 and "higher order" in run.problem)


@pytest.mark.parametrize("method", ["euler", "rk4", "nsfd"])
@pytest.mark.parametrize(
    "rate",
    ["50*exp(-100*abs(t - 10.3))", *exhaustive("1e4*max(t - 10.3, 0)*exp(-100*max(t - 10.3, 0))")],
)
def test_a_pulse_made_of_one_switch_warns(method, rate):
    assert eb.solve(single(rate), 20, 1)["y"][-1] == pytest.approx(1, rel=1e-9)
    with pytest.warns(eb.EpibookWarning, match="wrong in y .*switches only at its steps"):
        eb.solve(single(rate), 20, 1, method=method)


def test_a_slow_change_beside_a_switch_is_no_pulse():
    run = eb.solve(single("step(t - 20.5)*exp(-t/100)"), 40, 1, method="euler")
    assert run.problem is None


def stop_adaptive_below(monkeypatch, rtol):
    adaptive = dispatch.adaptive
    monkeypatch.setattr(
        dispatch,
        "adaptive",
        lambda p: adaptive(p) if p.rtol >= rtol else Solution(p.allocate_rows()[:1]),
    )


def test_a_tolerance_that_cannot_be_met_is_refused_with_one_that_can(monkeypatch):
    stop_adaptive_below(monkeypatch, 1e-6)
    with pytest.raises(eb.SolverError, match=r"with rtol=0\.0001, which reaches"):
        eb.solve(DECAY, 1, derivative=eb.Caputo(0.9))
    assert eb.solve(DECAY, 1, derivative=eb.Caputo(0.9), rtol=1e-4).problem is None


def test_a_negative_value_that_the_equations_cannot_give_is_refused(monkeypatch):
    options = {"t_end": 4, "h": 1, "derivative": eb.CaputoFabrizio(0.9)}
    with pytest.warns(eb.EpibookWarning, match="equations themselves"):
        eb.solve(single("-50*(step(t - 1.2) - step(t - 1.3))", 1), **options)
    false_root = Solution(eb.solve(DECAY, **options).y - [[0], [0], [1], [1], [1]])
    monkeypatch.setattr(dispatch, "adaptive", lambda problem: false_root)
    with pytest.raises(eb.SolverError, match="y goes negative by t = 2, though its rates"):
        eb.solve(DECAY, **options)
