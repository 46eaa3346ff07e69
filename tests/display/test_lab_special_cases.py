"""Labs with a parameter that is named after the order, or a compartment that underflows."""

import pytest
from playwright.sync_api import expect
from scipy.special import erfcx

import epibook as eb

pytestmark = pytest.mark.slow


def decay(order):
    return eb.Model([eb.Flow("A", None, "k^order*A")], {"k": 4, "order": order}, {"A": 1})


def test_the_parameter_follows_the_derivative(page, visit):
    page.lab(decay(1), 1, derivative=eb.Caputo(0.9), caption="Decay.", alt="A against time.")
    tab = visit()
    lab, parameter = tab.locator(".epibook-lab"), tab.locator('[name="order"]')
    expect(parameter).to_be_disabled()
    tab.locator('[name="solve.order"]').fill("0.5")
    expect(parameter).to_have_value("0.5")
    expect(lab).to_have_attribute("data-state", "done")
    with tab.expect_download() as download:
        lab.get_by_role("button", name="CSV", exact=True).press("Enter")
    last = download.value.path().read_text(encoding="utf-8").split(",")[-1]
    assert float(last) == pytest.approx(erfcx(2), rel=1e-8)
    tab.locator('[name="derivative"]').select_option("classical")
    expect(parameter).to_have_value("1")
    expect(parameter).to_be_enabled()


def test_a_parameter_that_cannot_be_an_order_is_not_overwritten(page, visit):
    page.lab(decay(2), 1, caption="Decay.", alt="A against time.")
    tab = visit()
    tab.locator('[name="derivative"]').select_option("caputo")
    expect(tab.get_by_role("status")).to_contain_text("order is not an order here")
    expect(tab.locator('[name="order"]')).to_have_value("2")


def test_an_underflow_is_not_called_divergence(page, visit):
    model = eb.Model.from_equations({"I": "k*(t - 50)*I"}, {"k": 0.01}, {"I": 1})
    page.lab(model, 100, caption="A trough.", alt="I against time.")
    tab = visit()
    tab.locator('[name="k"]').fill("1")  # the trough is then exp(-1250)
    expect(tab.get_by_role("status")).to_contain_text("I is too small for floating point")
