"""`sweep` gives the same runs as `solve`, and checks its values."""

import numpy as np
import pytest
from example_models import DECAY, SIR, single

import epibook as eb
from epibook.kernels import compiled


def test_runs_come_in_the_order_of_the_product_and_equal_single_solves():
    values = {"beta": [0.2, 0.3], "I": np.array([0.01, 0.1]), "order": (0.5, 1)}
    runs = eb.sweep(SIR, values, 10, 0.1, derivative=eb.AtanganaBaleanu(1, normalization=2))
    settings = [(b, i, a) for b in (0.2, 0.3) for i in (0.01, 0.1) for a in (0.5, 1)]
    for run, (beta, infected, order) in zip(runs, settings, strict=True):
        model = SIR.with_values({"beta": beta}, {"I": infected})
        alone = eb.solve(model, 10, 0.1, derivative=eb.AtanganaBaleanu(order, normalization=2))
        np.testing.assert_array_equal(run.y, alone.y)
        assert run.parameters["beta"] == beta


def test_a_sweep_compiles_once():
    model = eb.Model.from_equations({"swept": "-k*swept"}, {"k": 1}, {"swept": 1})
    before = compiled._shared.cache_info().misses
    eb.sweep(model, {"k": range(1, 9)}, 1, 0.01, method="rk4")
    assert compiled._shared.cache_info().misses == before + 1


def test_classical_runs_in_a_batch_equal_single_solves_stiff_or_not():
    model = single("-k*(y - 1) + step(t - t0) - step(t - t0 - 1)", k=1, t0=1)
    runs = eb.sweep(model, {"k": [0.5, 1e7, 2], "t0": [0.5, 9.5, 20], "y": [-1, 0, 2]}, 10, 1)
    assert len(runs) == 27
    for run in runs:
        np.testing.assert_array_equal(run.y, eb.solve(run.model, 10, 1).y)
    assert runs[7]["y"][-1] == pytest.approx(1 - np.exp(-5), rel=1e-10)


def test_a_failure_names_its_setting():
    with pytest.raises(eb.SolverError, match="With k = 50: The 'euler' run diverged"):
        eb.sweep(DECAY, {"k": [1, 50]}, 10, 0.1, method="euler")
    runs = eb.sweep(DECAY, {"k": [1, 50]}, 10, 0.1, method="euler", strict=False)
    assert [run.problem is None for run in runs] == [True, False]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"betta": [1]}, "Did you mean 'beta'"),
        ({"order": [0.5]}, "Give a derivative"),
        ({"beta": 0.3}, "a list of one or more"),
        ({"beta": []}, "a list of one or more"),
        ({"beta": [0.1, float("nan")]}, "finite number"),
        ({}, "by name"),
        ({"beta": range(400), "gamma": range(400)}, "size limit"),
        ({"beta": range(4000), "gamma": range(4000)}, "beyond the limit"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(eb.EpibookError, match=message):
        eb.sweep(SIR, values, 10)
