"""The one object through which a chapter shows things and writes its results."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from epibook import prose
from epibook.display import algebra, markup, tables
from epibook.display.agreement import Against, Comparison
from epibook.display.diagrams import declaration, flow_chart
from epibook.display.figure import images, plotted_data
from epibook.display.figure.axis import on_same_scale
from epibook.display.figure.clipping import remarks
from epibook.display.figure.drawing import draw_panels
from epibook.display.figure.panel_html import panels_html
from epibook.display.findings import cards, causes, claims, overview
from epibook.display.findings.verdicts import tally_in_words
from epibook.display.formatting import as_words
from epibook.display.results import figure_names, results_folder, slug, table_names
from epibook.errors import EpibookError, suggest
from epibook.plotting.panel import Figure, Panel, require_text
from epibook.plotting.thinning import thinned
from epibook.spreadsheet import write_csv

if TYPE_CHECKING:
    from epibook.model.declaration import Model
    from epibook.papers import Paper

# How myst-nb marks a value that it should keep for the prose and not show under the cell.
_GLUE_PREFIX = "application/papermill.record/"


def _columns_for(count: int) -> int:
    """Two columns at most, since a third would leave the curves too little room."""
    return 1 if count == 1 else 2


class Page:
    """A chapter's outputs. `chapter` is the stem of its file, and names its results folder."""

    def __init__(self, chapter: str) -> None:
        self.chapter = slug(chapter)
        self.folder = results_folder(chapter)

    def figures(
        self,
        *given: Figure | Sequence[Figure],
        columns: int | None = None,
        same_scale: bool = False,
    ) -> None:
        """Show figures, or lists of them, together in a grid of 1, 2 or 3 columns on a desktop.

        A figure of several panels takes whole rows, and its panels fill the columns.
        `same_scale` gives one range to all the panels, of all these figures, that share a y label.
        """
        figures = [f for item in given for f in ([item] if isinstance(item, Figure) else item)]
        if columns not in (None, 1, 2, 3):
            raise EpibookError(f"Figures cannot stand in {columns!r} columns. Choose 1, 2 or 3.")
        outer = columns or _columns_for(sum(len(figure.panels) == 1 for figure in figures))
        panels = [panel for figure in figures for panel in thinned(figure.panels)]
        remaining = iter(on_same_scale(panels) if same_scale else panels)
        items = [
            self._figure(
                f,
                [next(remaining) for _ in f.panels],
                outer if len(f.panels) == 1 else columns or _columns_for(len(f.panels)),
            )
            for f in figures
        ]
        summary = "\n".join(f"{figure_names(f.name)[1]}. {f.caption}" for f in figures)
        markup.show_html(markup.grid(items, outer), summary)

    def table(
        self,
        name: int | str,
        frame: pd.DataFrame,
        caption: str,
        *,
        digits: int | Mapping[str, int] = tables.DIGITS,
        note: str = "",
        label: str | None = None,
        printed: Against | None = None,
        inputs: Against | None = None,
    ) -> None:
        """Show a table under the paper's number or a slug of ours. Its CSV keeps every digit.

        `digits` is the number of significant digits shown, for all columns or by heading.
        `label` replaces "Table 2" or "Our table", for instance with "Eqs (10)–(14)".

        `printed` marks where our results differ from the paper's. For a column of ours, it gives
        the heading of the paper's column, or else a value for each row. Text such as "0.7420" is
        judged as a claim is, by its last digit. A float, from a printed formula, must be equal but
        for rounding. True or False is a verdict already reached, and None is no comparison.
        `inputs` has the same form, and marks each value that we use in place of the printed one.
        """
        require_text(caption=caption)
        stem, usual_label = table_names(name)
        label = label or usual_label
        flat = tables.flattened(frame)
        compared = Comparison(flat, label, printed or {}, inputs or {})
        body = tables.table_html(flat, f"{label}. {caption}", digits, compared)
        heading = markup.caption(label, caption, note, self._save_table(stem, tables.for_csv(flat)))
        markup.show_html(markup.captioned(stem, heading + body), f"{label}. {caption}")

    def equations(self, model: "Model", derivative: Any = None, order: str | None = None) -> None:
        """Show the model's equations, with d/dt or the fractional derivative on the left.

        `order` is a name for the derivative's order, such as "rho", shown in place of its value.
        """
        self._show_tex(algebra.model_equations(model, derivative, order))

    def declaration(
        self, model: "Model", variable: str = "model", *, meanings: Mapping[str, str] | None = None
    ) -> None:
        """Show the Python that declares this model, as `variable`. It runs as it stands.

        `meanings` gives a comment for any of the parameters and compartments.
        """
        code = declaration.source(model, variable, meanings or {})
        markup.show_html(declaration.highlighted(code), code)

    def formulas(self, formulas: Mapping[str, Any], model: "Model | None" = None) -> None:
        """Show {left side in TeX: SymPy expression, matrix or list}, one under another.

        With a model, its compartments are written after the parameters, in their own order.
        """
        order = model.compartments if model else ()
        sides = {left: algebra.latex(right, order) for left, right in formulas.items()}
        self._show_tex(algebra.aligned(sides))

    def flow_chart(
        self,
        model: "Model",
        name: int | str | None = None,
        *,
        names: Mapping[str, str] | None = None,
        caption: str = "The compartments, and the rate of each flow between them.",
    ) -> None:
        """Show the model's flow chart: as the paper's figure `name`, or else as flow-chart.*.

        `names` gives words to put under the compartments' symbols.
        """
        words = names or {}
        for key in words:
            if key not in model.compartments:
                hint = suggest(key, model.compartments)
                raise EpibookError(f"The model has no compartment {key!r} to name. {hint}")
        stem, label = ("flow-chart", "Flow chart") if name is None else figure_names(name)
        arrows = flow_chart.arrows_of(model)
        if any(arrow.infection for arrow in arrows):
            caption += " A thick arrow is infection."
        flows = pd.DataFrame(
            [(a.source, a.target, a.label) for a in arrows], columns=["from", "to", "rate"]
        )
        pictures, links = self._save_figure(
            stem, flows, lambda: flow_chart.draw_flow_chart(model, words)
        )
        body = "".join(markup.image(picture, flow_chart.in_words(arrows)) for picture in pictures)
        body += markup.caption(label, caption, links=links)
        markup.show_html(markup.captioned(stem, body), f"{label}. {caption}")

    def glue(self, *, digits: int = 4, **values: object) -> None:
        """Keep values for the prose, where {glue:text}`name` pastes one. Use each name once.

        Floats get `digits` significant digits. Text is pasted as it is.
        """
        texts = {name: str(as_words(value, digits)) for name, value in values.items()}
        prose.announce(texts)
        for name, text in texts.items():
            markup.publish(
                {f"{_GLUE_PREFIX}text/plain": repr(text)},
                {"scrapbook": {"name": name, "mime_prefix": _GLUE_PREFIX}},
            )

    def missing_data(self, what: str = "This panel") -> None:
        """Show a one-line notice in place of something that needs the reported cases."""
        before, command, after = "Run", "epibook data download", "build again"
        if sys.platform == "emscripten":
            before = "This site was built without them. Upload JHU's three files, run"
            command, after = "%env EPIBOOK_DATA=/drive", "run all the cells again"
        before = f"{what} needs the reported cases. {before}"
        markup.show_html(
            f'<p class="epibook-notice" role="note">{markup.escape(before)} '
            f"<code>{command}</code>, then {after}.</p>",
            f"{before} `{command}`, then {after}.",
        )

    def lab(
        self,
        model: "Model",
        t_end: float,
        h: float | None = None,
        *,
        derivative: Any = None,
        method: str | None = None,
        rtol: float | None = None,
        terms: int | None = None,
        caption: str,
        alt: str,
        name: str = "lab",
        **presentation: Any,
    ) -> None:
        """Show the model on live sliders. It starts at the run that `solve` would make of these.

        Every parameter, initial value and setting has a control. The settings are called
        "derivative", "order", "method", "h" and "t_end". `name` is the anchor. Further options:

        - `show` lists the few controls that make the point, and the others fold away.
        - `labels` and `ranges` give controls their words and their sliders' ends. A range above 0
          that spans a factor of 100 is logarithmic.
        - `curves` is {compartment or expression: label}, for those that are drawn at first.
        - `readouts` is {label: expression of the parameters}, for numbers to show beside R₀.
        - `examples` is {label: {control: value}}, for buttons that set those values.
        - `xlabel` and `ylabel` name the axes. `log` starts with a logarithmic one, and `accurate`
          with the error-controlled solution behind a fixed-step run.
        """
        from epibook.display.lab.description import Lab
        from epibook.display.lab.markup import lab_html
        from epibook.solvers.solve import pose

        require_text(caption=caption, alt=alt)
        lab = Lab(pose(model, t_end, h, derivative, method, terms, rtol=rtol), **presentation)
        body = lab_html(lab, slug(name), alt) + markup.caption("Lab", caption)
        markup.show_html(markup.captioned(slug(name), body), f"Lab. {caption}")

    def findings(self, paper: "Paper") -> None:
        """Show which of the paper's conclusions stand, and its causes, weightiest first.

        They link to the claims, so the same page needs `claims` too.
        """
        markup.show_html(causes.findings_html(paper), causes.in_words(paper))

    def all_findings(self, papers: Sequence["Paper"]) -> None:
        """Show the findings of each of these papers, on a page at the top of the book."""
        summary = "\n\n".join(f"{paper.label}\n{causes.in_words(paper)}" for paper in papers)
        markup.show_html(overview.all_findings_html(papers), summary)

    def claims(self, paper: "Paper") -> None:
        """Show the paper's claims by topic, and write claims.csv. Each has the anchor claim-ID."""
        results = paper.check()
        # A cell cannot hold the list of readings. `holds_with` and `fails_with` sum it up.
        rows = pd.DataFrame(result.to_dict() for result in results)
        links = self._save_table("claims", rows.drop(columns="readings", errors="ignore"))
        markup.show_html(claims.claims_html(results, links), tally_in_words(results))

    def findings_picture(self, papers: Sequence["Paper"]) -> None:
        """Show every claim of these papers as a mark, and write fig-findings.*."""
        stem, label = figure_names("findings")
        marks = pd.DataFrame(
            [(r.paper, r.claim.id, r.verdict.value) for paper in papers for r in paper.check()],
            columns=["paper", "id", "verdict"],
        )
        pictures, links = self._save_figure(stem, marks, lambda: overview.draw_marks(papers))
        caption = "Each mark is one claim. Claims differ in weight, so the counts are not a score."
        if any(paper.findings(our_copy=True) for paper in papers):
            caption += " The marks include disagreements that our text copy could explain."
        body = "".join(markup.image(picture, overview.in_words(papers)) for picture in pictures)
        body += markup.caption(label, caption, links=links)
        markup.show_html(markup.captioned(stem, body), overview.in_words(papers))

    def findings_table(self, papers: Sequence["Paper"]) -> None:
        """Show each paper's count of each verdict, and write table-findings.csv."""
        stem, label = table_names("findings")
        caption = "The verdicts, by paper. Each name leads to the evidence."
        if any(paper.findings(our_copy=True) for paper in papers):
            caption += " † Our text copy could explain these, so we count them apart."
        heading = markup.caption(
            label, caption, links=self._save_table(stem, overview.summary(papers))
        )
        body = heading + overview.summary_html(papers, caption)
        markup.show_html(markup.captioned(stem, body), overview.in_words(papers))

    def lessons(self, papers: Sequence["Paper"]) -> None:
        """Show the lessons that the papers share, each linked to its claims."""
        markup.show_html(overview.lessons_html(papers), "The lessons that the papers share.")

    def paper_map(self, papers: Sequence["Paper"]) -> None:
        """Show a card for each paper, linked to its chapter."""
        markup.show_html(cards.cards_html(papers), ", ".join(paper.label for paper in papers))

    def _figure(self, figure: Figure, panels: Sequence[Panel], columns: int) -> str:
        stem, label = figure_names(figure.name)
        pictures, links = self._save_figure(
            stem, plotted_data.to_frame(panels), lambda: draw_panels(panels, columns, figure.note)
        )
        body = panels_html(panels, pictures, figure.alt, columns)
        body += markup.caption(label, figure.caption, figure.note, links, remarks(panels))
        return markup.captioned(stem, body, whole_row=len(panels) > 1)

    def _save_table(self, stem: str, frame: pd.DataFrame, *also: str) -> str:
        """Write STEM.csv, and return the links to it and to the other kinds of file named."""
        self.folder.mkdir(parents=True, exist_ok=True)
        write_csv(frame, self.folder / f"{stem}.csv")
        return markup.downloads(f"{self.chapter}/{stem}", *also, "csv")

    def _save_figure(
        self, stem: str, frame: pd.DataFrame, draw: Callable[[], images.Sheet]
    ) -> tuple[list[images.Picture], str]:
        links = self._save_table(stem, frame, "png", "pdf")
        return images.render(draw, self.folder / stem), links

    @staticmethod
    def _show_tex(tex: str) -> None:
        markup.publish({"text/latex": f"$${tex}$$", "text/plain": tex})
