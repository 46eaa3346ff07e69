"""What the two opening chapters draw, against the formulas that they print."""

import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from books import CHECKOUT, results_after_each_cell
from scipy.special import lambertw
from tiers import sampled

from epibook.project.pages import read_page
from epibook.project.parameters import with_values
from epibook.project.sources import Sources

pytestmark = pytest.mark.slow

N, MU = 10_000, 0.01
RATES = [(0.5, 0.2), (0.4, 0.1), (0.4, 0.2), (0.7, 0.1), (0.7, 0.2)]  # beta and gamma


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Runs a chapter with some values, and gives each figure's data by its name."""

    def drawn(name, **values):
        page = with_values(read_page(Sources(CHECKOUT), f"book/basics/{name}"), values)
        list(results_after_each_cell(page, tmp_path, monkeypatch))
        return {file.stem[4:]: pd.read_csv(file) for file in tmp_path.glob(f"{name}/fig-*.csv")}

    return drawn


def curve(figure, ending):
    """The x and y of the last curve whose heading ends so."""
    heading = [name for name in figure if name.endswith(ending)][-1]
    x = [name for name in figure.loc[:, :heading] if ":" not in name][-1]
    return figure[[x, heading]].dropna().to_numpy().T


def mittag_leffler(order, rate, t):
    """E(−rate·t^order), from its Laplace transform."""
    return float(mpmath.invertlaplace(lambda s: s ** (order - 1) / (s**order + rate), t))


@pytest.mark.parametrize("rates", sampled(RATES, (0.5, 0.2)), ids=str)
def test_the_outbreak_has_its_known_peak_size_and_endemic_level(drawn, rates):
    beta, gamma = rates
    figures, turning = drawn("sir", beta=beta, gamma=gamma), N * gamma / beta
    peak = N - turning * (1 + math.log((N - 1) / turning))
    assert curve(figures["outbreak"], "Infectious")[1].max() == pytest.approx(peak, rel=1e-4)
    for source in ("Solver", "Formula"):
        r0, percent = curve(figures["final-size"], source)[:, 1:]
        size = 1 + lambertw(-r0 * (1 - 1 / N) * np.exp(-r0)).real / r0
        assert percent == pytest.approx(100 * size, rel=1e-6)
    endemic = MU * N * (1 / (gamma + MU) - 1 / beta)
    assert curve(figures["settling"], "The town")[1][-1] == pytest.approx(endemic, rel=0.05)

    lowest = {
        h: min(
            curve(figures["euler"], f"h = {h} days: People: {box}")[1].min()
            for box in ("Susceptible", "Infectious")
        )
        for h in (2, 10)
    }
    assert lowest[10] < 0 <= lowest[2]


@pytest.mark.parametrize("rho", sampled([0.4, 0.7, 0.95], 0.7))
def test_kernels_weights_and_decay_follow_their_formulas(drawn, rho):
    figures, scale = drawn("memory", order=rho), 1 - rho + rho / math.gamma(rho)
    rate, slowed = rho / (1 - rho), scale + 1 - rho
    formulas = {
        ("kernels", "Caputo"): lambda u: u**-rho / math.gamma(1 - rho),
        ("kernels", "Fabrizio"): lambda u: math.exp(-rate * u) / (1 - rho),
        ("kernels", "Baleanu"): lambda u: scale / (1 - rho) * mittag_leffler(rho, rate, u),
        ("weights", "Caputo"): lambda u: u ** (rho - 1) / math.gamma(rho),
        ("weights", "Fabrizio"): lambda u: rho,
        ("weights", "Baleanu"): lambda u: rho / scale * u ** (rho - 1) / math.gamma(rho),
        ("jump", "Caputo"): lambda t: mittag_leffler(rho, 1, t),
        ("jump", "Fabrizio"): lambda t: math.exp(-rho * t / (2 - rho)) / (2 - rho),
        ("jump", "Baleanu"): lambda t: scale / slowed * mittag_leffler(rho, rho / slowed, t),
        ("decay-by-order", "0.6"): lambda t: mittag_leffler(0.6, 1, t),
    }
    for (figure, label), formula in formulas.items():
        x, y = curve(figures[figure], label)[:, [1, 70, -1]]
        assert y == pytest.approx([formula(each) for each in x], rel=1e-7), (figure, label)

    endemic = MU * N * (1 / (0.2 + MU) - 1 / 0.5)
    for order, within in {1: 1e-6, 0.8: 0.02, 0.6: 0.2}.items():
        last = curve(figures["epidemic"], f"ρ = {order}")[1][-1]
        assert last == pytest.approx(endemic, rel=within)
