import pytest
from bs4 import BeautifulSoup

import epibook as eb
from epibook.papers import all_papers, nsfd_seir

MODELS = {
    **{paper.name: paper.model for paper in all_papers()},
    "in persons": nsfd_seir.CORRECTED,
    "awkward": eb.Model(
        [eb.Flow(None, "S", 0.1 + 0.2), eb.Flow("S", "I", "beta*S*I/N", infection=True)],
        {"beta": 1 / 3, "N": 1e20, "I0": 1e-300},
        {"S": "N - I0", "I": "I0"},
        name='"</pre><b>\\ β\n',
    ),
    "equations": eb.Model.from_equations(
        {"x": "-0.1*x^2 + exp(-t)*y", "y": "2 - step(t - 1)*max(x, abs(y))"}, {}, {"y": -1, "x": 1}
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_what_is_shown_runs_and_gives_the_same_model(page, shown, name):
    model, scope = MODELS[name], {}
    page.declaration(model, "again", meanings={model.compartments[0]: "Two\nlines <b>"})
    code = BeautifulSoup(shown.html, "html.parser").select_one("div.highlight pre").text
    exec(code, scope)
    for part in ("flows", "equations", "compartments", "parameters", "initial", "name"):
        assert getattr(scope["again"], part) == getattr(model, part)
    assert scope["again"].initial_expressions == model.initial_expressions
    assert code.strip() == shown[-1][0]["text/plain"]
    assert "<b>" not in shown.html


def test_it_reads_as_a_student_would_write_it(page, shown, sir):
    page.declaration(sir.with_values(initial={"S": 1e6}), meanings={"beta": "Contacts a day"})
    assert shown[-1][0]["text/plain"].splitlines() == [
        "import epibook as eb",
        "",
        "model = eb.Model(",
        "    flows=[",
        '        eb.Flow("S", "I", "beta*S*I", infection=True),',
        '        eb.Flow("I", "R", "gamma*I"),',
        "    ],",
        "    parameters={",
        '        "beta": 0.3,  # Contacts a day',
        '        "gamma": 0.1,',
        "    },",
        '    initial={"S": 1_000_000, "I": 0.01, "R": 0},',
        ")",
    ]


def test_a_long_flow_is_broken_to_fit_the_column(page, shown):
    page.declaration(MODELS["pakistan_sir"])
    assert max(map(len, shown[-1][0]["text/plain"].splitlines())) <= 76


def test_bad_names_are_refused(page, sir):
    with pytest.raises(eb.EpibookError, match="cannot name a model"):
        page.declaration(sir, "my model")
    with pytest.raises(eb.EpibookError, match="Did you mean 'beta'"):
        page.declaration(sir, meanings={"beat": "Contacts"})
