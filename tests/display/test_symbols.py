"""How the names in somebody's model are shown, in TeX and in plain text."""

import pytest
import sympy
from sympy.printing.pretty import pretty_symbology

import epibook as eb
from epibook.display.algebra import latex, model_equations, unicode


@pytest.mark.parametrize(
    ("name", "tex", "text"),
    [
        ("beta_1", r"\beta_{1}", "β₁"),
        ("R0", "R_{0}", "R₀"),
        ("beta_school", r"\beta_{school}", "β_school"),
        ("Ibar", r"\bar{I}", "I\u0304"),
        ("betahat_2", r"\hat{\beta}_{2}", "β\u0302₂"),
        ("swabs", "swabs", "swabs"),
        ("critical", "critical", "critical"),
        ("I_subacute", "I_{subacute}", "I_subacute"),
        ("Nvec", "Nvec", "Nvec"),
        ("recheck2", "recheck_{2}", "recheck₂"),
    ],
)
def test_letters_are_typeset_and_words_are_kept(name, tex, text):
    assert (latex(sympy.Symbol(name)), unicode(sympy.Symbol(name))) == (tex, text)


def test_a_word_is_kept_on_both_sides_of_an_equation():
    ward = eb.Model([eb.Flow("critical", None, "k*critical")], {"k": 1}, {"critical": 1})
    assert r"\frac{dcritical}{dt} &= - k critical" in model_equations(ward)


def test_a_name_that_is_tex_already_is_left_alone():
    assert latex(sympy.Symbol(r"\mathcal{R}_{0}")) == r"\mathcal{R}_{0}"


def test_plain_text_is_the_same_where_the_terminal_has_no_unicode(monkeypatch):
    monkeypatch.setattr(pretty_symbology, "_use_unicode", False)
    assert unicode(sympy.Symbol("beta_1")) == "β₁"
