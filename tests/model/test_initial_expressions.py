"""Initial values that are expressions of the parameters."""

import pickle

import pytest

import epibook as eb

FLOWS = [eb.Flow("S", "I", "beta*S*I/N", infection=True), eb.Flow("I", "R", "gamma*I")]
VALUES = {"N": 1000, "I0": 1, "beta": 0.5, "gamma": 0.1}
SIR = eb.Model(FLOWS, VALUES, {"S": "N - I0", "I": "I0", "R": 0})


def test_they_follow_the_parameters_until_a_number_replaces_them():
    assert dict(SIR.initial) == {"S": 999, "I": 1, "R": 0}
    assert dict(SIR.with_values({"I0": 10}).initial) == {"S": 990, "I": 10, "R": 0}
    pinned = SIR.with_values(initial={"S": 5, "R": "I0/2"}).with_values({"I0": 10})
    assert dict(pinned.initial) == {"S": 5, "I": 10, "R": 5}
    assert pinned.initial_expressions == {"I": "I0", "R": "I0/2"}
    assert pickle.loads(pickle.dumps(SIR)).with_values({"N": 50}).initial["S"] == 49


def test_they_follow_in_a_solve_a_sweep_and_r0():
    assert eb.solve(SIR, 1, parameters={"N": 20}).y[0].tolist() == [19, 1, 0]
    runs = eb.sweep(SIR, {"I0": [1, 7]}, 1)
    assert [run.y[0].tolist() for run in runs] == [[999, 1, 0], [993, 7, 0]]
    assert eb.r0(SIR, parameters={"I0": 500}).effective == pytest.approx(2.5)


def test_a_difference_that_is_zero_as_typed_is_not_negative():
    model = eb.Model(FLOWS, VALUES | {"a": 0.9, "b": 0.1}, {"S": "a", "I": "b", "R": "1 - a - b"})
    assert model.initial["R"] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N - I", "uses 'I', and may use only parameters"),
        ("N*t", "uses 't'"),
        ("N - J0", "'J0' is neither.*'I0'"),
        ("I0 - N", "starts at I0 - N = -999"),
        ("N/(I0 - 1)", "not a finite number"),
    ],
)
def test_a_bad_expression_is_named(text, message):
    with pytest.raises(eb.EpibookError, match=message):
        SIR.with_values(initial={"S": text})
