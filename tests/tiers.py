"""Sharing a matrix of cases between `make test` and `make test-exhaustive`."""

import pytest


def sampled(cases, *sample):
    """All the cases as pytest parameters. Those that are not in the sample are `exhaustive`."""
    cases = list(cases)
    assert all(case in cases for case in sample), f"{sample} is not a sample of {cases}"
    return [
        pytest.param(case, marks=() if case in sample else pytest.mark.exhaustive) for case in cases
    ]
