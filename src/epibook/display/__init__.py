"""What a chapter shows: figures, tables, equations, flow charts, numbers in prose, labs.

A chapter makes one `Page` and calls its methods. Each method shows its output at once, and
writes the figure or table to the chapter's results folder. A number is the paper's own
(`5` gives "Fig. 5" and fig-05.png, .pdf and .csv); a slug marks an addition of ours
(`"peak"` gives "Our figure" and fig-peak.*). The file's stem is also the anchor, so prose can
link to it with `<a href="#fig-05">Fig. 5</a>`.

All captions, labels and cells are plain text, never markup: write β₂, q₁ and R₀ in Unicode.

A figure has one legend, in which a label (or `group`) has the same look in every panel. A lone
curve gets none, so name it in the y label or the caption. Whatever a figure leaves out of view, its
caption says so. In the book, a click enlarges any figure.

    import pandas as pd

    import epibook as eb
    from epibook.display import (
        Curve, Figure, Mark, Page, Panel, Rule, Span, compartments, curves, figures, number, panels,
    )

    page = Page("my_chapter")
    sir = eb.Model(
        flows=[eb.Flow("S", "I", "beta*S*I", infection=True), eb.Flow("I", "R", "gamma*I")],
        parameters={"beta": 0.3, "gamma": 0.1},
        initial={"S": 0.99, "I": 0.01, "R": 0},
    )

    # The model. A flow chart that the paper does not number takes no number.
    page.equations(sir)
    page.equations(sir, eb.Caputo(0.8), order="rho")  # without `order`, 0.8 is printed
    page.flow_chart(sir, 1, names={"S": "Susceptible", "I": "Infected", "R": "Recovered"})
    page.declaration(sir, "sir", meanings={"beta": "Contacts a day"})  # as Python, to be copied
    page.formulas({"J": sir.jacobian()}, sir)  # the labels are TeX; the values are SymPy

    # Figs 2-4: one figure a compartment, each with these runs, together in one grid.
    def run(beta, **options):
        return eb.solve(sir, 100, 0.1, parameters={"beta": beta}, **options)

    runs = {f"β = {beta}": run(beta) for beta in (0.2, 0.3, 0.4)}
    axes = {"S": "Susceptible (share)", "I": "Infected (share)", "S+I": "Not recovered (share)"}
    page.figures(
        figures(
            2,
            panels(runs, axes, ordered=True),
            caption="{quantity} at three contact rates.",  # or a list, one for each
            alt="{quantity} against time.",  # where each curve starts, peaks and ends is appended
            note="as printed",
        )
    )

    # Fig. 5: one figure of several panels. Each run has a dashed twin in its own colour.
    slower = {f"β = {beta}": run(beta, derivative=eb.Caputo(0.8)) for beta in (0.2, 0.3, 0.4)}
    both = panels(runs, axes, twins=slower, twin_label="Caputo")
    page.figures(Figure(5, both, caption="With and without memory.", alt="Three compartments."))

    # Panels that are to be compared share a scale: all those in one call with the same y label.
    # `skip_overshoot` starts the drawing after a jump at t = 0 and its zigzag. The CSV keeps them.
    lagging = {"derivative": eb.AtanganaBaleanu(0.6), "method": "toufik-atangana"}
    apart = []
    for beta in (0.2, 0.4):
        one = {"Infected": run(beta, **lagging)}
        apart += panels(one, {"I": axes["I"]}, title=f"β = {beta}", skip_overshoot=True)
    page.figures(Figure("apart", apart, caption="Two rates.", alt="Infected."), same_scale=True)

    # A figure of our own, curve by curve, with dates, a log axis and guides.
    days = pd.date_range("2020-03-01", periods=3, freq="20D")
    panel = Panel(
        [
            *curves(runs, "I", start="2020-03-01", scale=1000),
            Curve("Reported", days, [9, 150, 210], style="points"),
        ],
        xlabel="Date",
        ylabel="Infected (per thousand)",
        yscale="log",
        ylim=(1, 1000),
        guides=[
            Rule("Capacity", y=100),
            Span("Held out", days[1], days[2]),
            Mark("First report", days[0], 9),
        ],
    )
    page.figures(Figure("reported", panel, caption="Against reports.", alt="Infected by date."))

    # A table. Cells may be numbers, text or SymPy; an index with a name, or of text, is shown.
    peaks = pd.DataFrame({"Run": list(runs), "Peak": [r["I"].max() for r in runs.values()]})
    page.table(2, peaks, "The height of the peak.", digits=3)  # or digits={"Peak": 3}

    # Printed values beside ours. Each of ours gets ✓ or a tinted ≠, by the claims' rule, so give
    # what is printed as text. In a table of parameters, `inputs=` marks those that we changed.
    peaks["Printed"] = ["0.158", "0.350", None]
    page.table(3, peaks, "Against the paper.", printed={"Peak": "Printed"})  # or a list, by row

    # Numbers for the prose: {glue:text}`peak`. Text and dates may be glued too.
    page.glue(peak=runs["β = 0.3"]["I"].max(), people=1_250_000, digits=3)

    # In place of a panel that needs the case files:
    page.missing_data("The comparison with reported cases")

    # The model on live sliders. `Page.lab` lists the other options.
    page.lab(
        sir,
        100,
        show=["beta", "order"],
        labels={"beta": "Contact rate β"},
        curves={"I": "Infected", "beta*S*I": "New cases a day"},
        caption="Move the sliders to change the outbreak.",
        alt="Infected against time.",
    )

A paper's chapter sums up with `page.findings(PAPER)`, and ends with `page.claims(PAPER)`, in which
each claim has the anchor claim-ID. The findings page calls `page.all_findings(papers)`,
`page.findings_picture(papers)` and `page.findings_table(papers)`. The opening page calls
`page.paper_map(papers)`, which shows each paper's `card`.

`Page.table`, `Panel` and `Curve` list the other options. To run a chapter for its CSV files alone,
replace `epibook.display.figure.images.render` with a function that returns `[]`.
"""

from epibook.display.figure.contour_map import contours
from epibook.display.figure.from_runs import (
    bifurcation_panel,
    compartments,
    curves,
    figures,
    first_runs,
    panels,
)
from epibook.display.formatting import number
from epibook.display.page import Page
from epibook.plotting.panel import Curve, Figure, Mark, Panel, Rule, Span

__all__ = [
    "Curve",
    "Figure",
    "Mark",
    "Page",
    "Panel",
    "Rule",
    "Span",
    "bifurcation_panel",
    "compartments",
    "contours",
    "curves",
    "figures",
    "first_runs",
    "number",
    "panels",
]
