"""Claims of Tables 2 and 3, and the conclusions that the paper draws from them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from epibook.analysis.equilibria.steady_states import equilibria
from epibook.analysis.reproduction.number import r0
from epibook.model.declaration import Model
from epibook.model.derivatives import AtanganaBaleanu
from epibook.papers.claims import Claim
from epibook.papers.printed import Number, Observed, Statement
from epibook.papers.quarantine_seiqr.algebra import (
    endemic_state,
    exposed_quarantined,
    largest_quarantined_share,
)
from epibook.papers.quarantine_seiqr.claims.figures import use_recovered_q
from epibook.papers.quarantine_seiqr.claims.readings import RELEASE, SETTING, START, Runs, Setting
from epibook.papers.quarantine_seiqr.model import corrected
from epibook.papers.quarantine_seiqr.runs import ORDERS
from epibook.papers.quarantine_seiqr.tables import TABLE_2, TABLE_3
from epibook.papers.readings import Choice
from epibook.papers.shapes import RISES, values_follow_trend

_POLICY_RATE = 0.7


def claims(runs: Runs) -> Iterator[Claim]:
    yield from _table_2(runs)
    yield from _conclusions(runs)
    yield from _table_3()


def _table_2(runs: Runs) -> Iterator[Claim]:
    def entry(inferred_q: bool, name: str, level: float, setting: Setting) -> float:
        last = runs.outline(inferred_q, setting, 1.0, level).daily[-1]
        return float(last[runs.model.compartments.index(name)])

    for name in "SEIR":
        for level, column in TABLE_2.items():
            again = partial(entry, True, name, level)
            yield Claim(
                id=f"table-2-{name.lower()}-{round(100 * level)}",
                topic="Table 2",
                where="Table 2",
                subject=f"{name} at q₁ = {level:g}",
                printed=Number(column[name]),
                compute=partial(entry, False, name, level),
                correction=use_recovered_q(again) if name == "R" else None,
                readings=[START],
            )


def _conclusions(runs: Runs) -> Iterator[Claim]:
    claim, model = partial(Claim, topic="Conclusions"), runs.model
    yield claim(
        id="settles-at-f1",
        where="Section 9.1",
        subject="The classical run",
        printed=Statement("At ρ = 1 it settles at the endemic equilibrium F₁."),
        compute=partial(_settles, runs),
        readings=[START],
        note="Compared at day 100, to the four decimal places of Table 2.",
    )
    yield claim(
        id="eradicated-from-70",
        where="Section 9.2, Fig. 7",
        subject="Levels from 0.7 up",
        printed=Statement("From a level of 70% on, the population approaches F₀."),
        compute=lambda: _threshold(model, below=True),
    )
    yield claim(
        id="persists-below-70",
        where="Section 9.2",
        subject="Levels below 0.7",
        printed=Statement("The disease persists at all levels from 0% to 70%."),
        compute=lambda: _threshold(model, below=False),
        note="It does persist at the four lower levels that the paper tries.",
    )
    yield claim(
        id="quarantine-70-percent",
        where="Sections 9.2 and 9.5, Fig. 7",
        subject="The policy",
        printed=Statement(
            "To end the disease, at least 70% of the population must be quarantined."
        ),
        compute=lambda share, inferred_q: share(corrected(model) if inferred_q else model),
        readings=[
            Choice(
                "what “70%” means",
                {
                    "a share of the population": _share_of_everyone,
                    "a share of the exposed": _share_of_the_exposed,
                    "a name for q₁ = 0.7": partial(_threshold, below=False),
                },
            ),
            RELEASE,
        ],
        note="q₁ is a rate per day, as Table 1 says, and it acts only on the exposed. The share in "
        "quarantine is larger with the q that Table 2 implies, and still far below 70%.",
    )
    yield claim(
        id="order-controls-disease",
        where="Section 10",
        subject="The order as a control",
        printed=Statement(
            "The disease decreases slowly, and can be controlled, by lowering ρ from 1."
        ),
        compute=lambda controlled, setting: controlled(runs, setting),
        readings=[
            Choice(
                "what “controlled” means",
                {
                    "fewer cases on day 100 as the test": _fewer_cases,
                    "dying out as the test": _some_order_controls,
                },
            ),
            SETTING,
        ],
        note="A lower order slows the approach to F₁, which is the same at every order.",
    )
    yield claim(
        id="fits-data-better",
        where="Sections 3 and 10",
        subject="Fit to data",
        printed=Statement("The fractional model fits real data better than the classical one."),
        missing="The data and the fits. The paper reports none.",
        note="Our chapter on fitting puts the question to reported cases, with other models.",
    )


def _settles(runs: Runs, setting: Setting) -> Observed:
    steady = list(endemic_state(runs.model).values())
    gap = np.abs(runs.outline(False, setting, 1.0).daily[-1] - steady).max()
    return Observed(gap < 1e-4, f"the two differ by {f'{gap:.2g}' if gap > 1e-9 else 'under 1e-9'}")


def _threshold(model: Model, below: bool) -> Observed:
    rate = r0(model).threshold("q1")
    return Observed((rate < _POLICY_RATE) == below, f"R₀ < 1 for every q₁ above {rate:.5g} per day")


def _share_of_everyone(model: Model) -> Observed:
    share = largest_quarantined_share(model)
    evidence = f"at any rate, the steady share in quarantine is at most {share:.1%}"
    return Observed(share >= _POLICY_RATE, evidence)


def _share_of_the_exposed(model: Model) -> Observed:
    share = exposed_quarantined(model, r0(model).threshold("q1"))
    return Observed(share >= _POLICY_RATE, f"at the threshold, {share:.0%} of them are quarantined")


def _fewer_cases(runs: Runs, setting: Setting) -> Observed:
    ill = {f"ρ = {x:g}": runs.outline(True, setting, x).daily[-1, 1:3].sum() for x in ORDERS}
    holds, evidence = values_follow_trend(ill, RISES, steadily=True)
    return Observed(holds, f"E + I is {evidence}")


def _some_order_controls(runs: Runs, setting: Setting) -> Observed:
    model = runs.model
    controlled = [
        order
        for order in ORDERS[:-1]
        if any(
            state.disease_free and state.stable
            for state in equilibria(model, derivative=AtanganaBaleanu(order, setting.normalization))
        )
    ]
    return Observed(
        bool(controlled),
        f"R₀ is {r0(model):.4g} at every order, and F₀ is stable at {len(controlled)} of the "
        f"paper's {len(ORDERS) - 1} fractional orders",
    )


def _table_3() -> Iterator[Claim]:
    claim = partial(
        Claim,
        topic="Table 3",
        missing="Which measure it is, which run and times it is taken over, and the initial state.",
    )
    tried = (
        "We tried Pearson's correlation over time, from our start, with both q, both β₂, every "
        "order and level, and every horizon up to 100 days; and across the levels at day 100. "
        "None gives the four values."
    )
    for name, value in TABLE_3.items():
        yield claim(
            id=f"table-3-{name.lower()}",
            where="Table 3",
            subject=f"Joint variability of Q and {name}",
            printed=Number(value),
            note=tried if name == "S" else "",
        )
    yield claim(
        id="table-3-signs",
        where="Section 9.4",
        subject="Direction of the relations",
        printed=Statement("Q moves with S, and against E, I and R."),
        note="From our start, these signs appear in the first days of some runs with strong "
        "quarantine. They change with the run and the horizon.",
    )
