"""Declaring a chapter's parameters, reading values for them, and writing the values back."""

import ast

import pytest
from books import cell, chapter
from hypothesis import given, settings
from hypothesis import strategies as st

from epibook import EpibookError
from epibook.project.pages import SourcePage
from epibook.project.parameters import changed_values, read_parameters, with_values

DECLARATIONS = """
# The step β, in days,
# as we assume it (0, 1]
h = 0.1
terms = 100  # Taylor terms [1, 200]
# Orders to compare (0, 1]
orders = [
    0.8,
    1,
]
reading = "printed"  # Which reading {"printed", "corrected"}
country = "Côte d'Ivoire # 1"  # A country
names = ["India"]  # Countries
starts = [[1, 2], [3, 4]]  # Initial states [0, inf)
state = (0.9, 0.1)  # S and I [0, 1]
log = False  # A log axis
"""


def page_with(declarations):
    text = chapter("Title", "h = 0.1", cell(declarations, "parameters"), cell("h = 0.1"))
    return SourcePage("book/one", text)


PAGE = page_with(DECLARATIONS)


def test_help_and_limits_come_from_the_comments():
    parameters = read_parameters(PAGE)
    assert parameters["h"].help == "The step β, in days, as we assume it"
    assert parameters["terms"].accepts == "a whole number in [1, 200]"
    assert parameters["orders"].accepts == "a list, each a number in (0, 1]"
    assert parameters["country"].help == "A country"


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("h", "1e-3", 0.001),
        ("h", "1", 1.0),
        ("terms", "2e1", 20),
        ("orders", "[0.2, 1e-1]", [0.2, 0.1]),
        ("orders", "0.2,0.4", [0.2, 0.4]),
        ("orders", "0.5", [0.5]),
        ("reading", "corrected", "corrected"),
        ("country", "Korea, South", "Korea, South"),
        ("country", "a=b", "a=b"),
        ("country", "1e-3", "1e-3"),
        ("country", "[NO]", "[NO]"),
        ("names", "Korea, South", ["Korea, South"]),
        ("names", '["Korea, South", NO]', ["Korea, South", "NO"]),
        ("starts", "[[5, 6]]", [[5, 6]]),
        ("state", "(0.5, 0.5)", (0.5, 0.5)),
        ("log", "True", True),
    ],
)
def test_a_value_is_read_by_its_parameters_type(name, text, value):
    assert repr(changed_values(PAGE, {name: text})) == repr({name: value})


@pytest.mark.parametrize(
    ("name", "given_value"),
    [
        *(("h", bad) for bad in ("0", "1.01", "nan", "inf", "fast", "", "true", ["0.5"])),
        *(("terms", bad) for bad in ("1.5", "201", "1e999")),
        *(("orders", bad) for bad in ("[]", "[0.5, 2]", "[0.5", "[[0.5]]", {"a": "1"})),
        ("reading", "Printed"),
        ("starts", "[[inf]]"),
        ("state", "[0.5, 0.2, 0.3]"),
        ("log", "maybe"),
    ],
)
def test_a_wrong_value_is_refused_with_what_is_accepted(name, given_value):
    with pytest.raises(EpibookError, match=rf"{name} cannot be .* Give .* such as"):
        changed_values(PAGE, {name: given_value})


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(EpibookError, match="Did you mean 'orders'"):
        changed_values(PAGE, {"order": "0.5"})


def test_the_default_is_not_a_change():
    assert changed_values(PAGE, {"h": "0.10"}) == {}


@pytest.mark.parametrize(
    ("declaration", "complaint"),
    [
        ("h = 0.1", "no help"),
        ("h = 0.1  # [0, 1]", "no help"),
        ("h = 0.1  # The step", "no range"),
        ("h = 2  # The step [0, 1]", "outside"),
        ("h = 1 / 2  # The step [0, 1]", "name = literal"),
        ("h = None  # The step", "name = literal"),
        ("import os", "name = literal"),
        ("h = 'a'  # The step {a, b}", "as literals"),
        ("h = (", "mend the parameters cell"),
    ],
)
def test_a_faulty_declaration_names_its_line(declaration, complaint):
    page = page_with(declaration)
    line = page.text.split("\n").index(":tags: [parameters]") + 3
    with pytest.raises(EpibookError, match=rf"book/one\.md:{line}: .*{complaint}"):
        read_parameters(page)


@pytest.mark.parametrize("text", ["", "β 😷", "```\n# x", "\\1", "'\"", "\u2028", "{glue}`h`"])
def test_awkward_text_is_written_back_whole_and_nothing_else_changes(text):
    check_written_back(text)


@pytest.mark.exhaustive
@pytest.mark.slow
@given(st.text())
@settings(derandomize=True, deadline=None, max_examples=60, database=None)
def test_any_text_is_written_back_whole_and_nothing_else_changes(text):
    check_written_back(text)


def check_written_back(text):
    values = {"orders": [0.5], "country": text, "log": True}
    changed = with_values(PAGE, values)
    before, after = read_parameters(PAGE), read_parameters(changed)
    assert {n: p.default for n, p in after.items()} == {
        n: values.get(n, p.default) for n, p in before.items()
    }
    assert [p.help for p in after.values()] == [p.help for p in before.values()]
    assert len(ast.parse(changed.code[0][1].source).body) == len(before)
    assert changed.code[1][1].source == "h = 0.1"
