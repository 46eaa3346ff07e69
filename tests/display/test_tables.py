"""Tables, and their comparison with printed values."""

import re

import pandas as pd
import pytest
import sympy

import epibook as eb


def cells(html):
    return re.findall(r"<t[hd][ >](?:[^>]*>)?(.*?)</t[hd]>", html)


def test_a_table_is_rounded_on_the_page_and_exact_in_its_file(page, shown):
    frame = pd.DataFrame(
        {"Value": [1 / 3, -1234.56], "Form": [-sympy.Symbol("mu"), "=<b>"]},
        index=pd.Index(["a", "b"], name="Name"),
    )
    page.table(2, frame, "A <caption>.", digits={"Value": 2})
    formula = r'<span class="math mathjax_process">\(- \mu\)</span>'
    assert cells(shown.html) == [
        *("Name", "Value", "Form"),
        *("a", "0.33", formula),
        *("b", "−1,235", "=&lt;b&gt;"),
    ]
    assert "<strong>Table 2.</strong> A &lt;caption&gt;." in shown.html
    assert 'tabindex="0"' in shown.html
    assert (page.folder / "table-2.csv").read_text(encoding="utf-8") == (
        "Name,Value,Form\na,0.3333333333333333,'-mu\nb,-1234.56,'=<b>\n"
    )


def test_digits_for_an_unknown_column_are_refused(page):
    with pytest.raises(eb.EpibookError, match="Did you mean 'Value'"):
        page.table(1, pd.DataFrame({"Value": [1]}), "Caption.", digits={"Valeu": 2})


def flags(html):
    return re.findall(r'aria-label="[^"]*" title[^>]*>(.)</span>', html)


def test_ours_are_marked_by_the_rule_of_the_claims(page, shown):
    printed = ["0.7420", "0.742", "3.2018e7", "−1.5", None, "2"]
    frame = pd.DataFrame({"Printed": printed, "Ours": [0.7425, 0.7425, 32019000, 1.5, 1, None]})
    page.table(1, frame, "Caption.")
    plain = (page.folder / "table-1.csv").read_bytes()
    page.table(1, frame, "Caption.", printed={"Ours": "Printed"})
    assert flags(shown.html) == ["≠", "✓", "✓", "≠"]
    assert shown.html.count("font-weight:bold") == 2
    assert "differs from the paper (2 cells)" in shown.html
    assert (page.folder / "table-1.csv").read_bytes() == plain


def test_formulas_and_inputs_have_no_last_digit_to_spare(page, shown):
    frame = pd.DataFrame({"Theirs": [0.5, 0.1 + 0.2], "Ours": [0.6, 0.3]})
    page.table(1, frame, "Caption.", printed={"Ours": "Theirs"})
    assert flags(shown.html) == ["≠", "✓"]
    assert "last printed digit" not in shown.html
    page.table(1, frame, "Caption.", inputs={"Ours": ["0.5", "0.3"]})
    assert flags(shown.html) == ["◆"]


@pytest.mark.parametrize(
    ("printed", "message"),
    [
        ({"Our": ["1"]}, "Did you mean 'Ours'"),
        ({"Ours": "Printed"}, "no column 'Printed'"),
        ({"Ours": ["1", "2"]}, "1 rows, and 2"),
        ({"Ours": ["about 1"]}, "cannot compare"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_named(page, printed, message):
    with pytest.raises(eb.EpibookError, match=message):
        page.table(1, pd.DataFrame({"Ours": [1.0]}), "Caption.", printed=printed)
