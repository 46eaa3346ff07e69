"""`epibook simulate` has the defaults of `solve`."""

import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.special import erfcx  # the Mittag-Leffler function of order 1/2, at -x

from epibook.cli import main

DECAY = """
parameters = {k = 4, order = 1}
initial = {A = 1}
flows = [{from = "A", rate = "k^order*A"}]
[solve]
t_end = 4
"""


def simulate(folder, settings, flags):
    (folder / "decay.toml").write_text(DECAY + settings)
    arguments = ["simulate", str(folder / "decay.toml"), "--out", str(folder), *flags.split()]
    return CliRunner().invoke(main, arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ("h = 1\norder = 0.5", ""),
        ("", "--h 1 --order 0.5"),
        ("h = 1\nmethod = 'rk4'", "--order 0.5"),
    ],
)
def test_a_long_h_only_spaces_the_rows(tmp_path, settings, flags):
    result = simulate(tmp_path, settings, flags)
    assert "(adaptive, h = 1)" in result.output
    written = pd.read_csv(tmp_path / "decay.csv")
    assert written["A"].tolist() == pytest.approx(erfcx(2 * written["t"] ** 0.5), rel=1e-7)


def test_a_parameter_cannot_contradict_the_order(tmp_path):
    assert "cannot be 0.7" in simulate(tmp_path, "order = 0.5", "-p order 0.7").stderr


def test_the_help_names_the_default():
    text = " ".join(CliRunner().invoke(main, ["simulate", "--help"]).output.split())
    assert "By default adaptive, which controls its error, for every derivative." in text
