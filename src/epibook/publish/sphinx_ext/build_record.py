"""The `{build-record}` directive: the versions, parameters and hashes behind this build."""

import platform
import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from epibook import __version__
from epibook.project.fingerprint import data_hashes, folder_hashes
from epibook.project.pages import read_chapters
from epibook.project.parameters import read_parameters
from epibook.project.sources import Sources
from epibook.publish.sphinx_ext.runs import chapter_runs


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> nodes.table:
    """A table built from nodes, so that no value is parsed as markup."""

    def row(cells: Iterable[nodes.Node]) -> nodes.row:
        return nodes.row("", *(nodes.entry("", nodes.paragraph("", "", cell)) for cell in cells))

    group = nodes.tgroup("", *(nodes.colspec(colwidth=1) for _ in header), cols=len(header))
    group += nodes.thead("", row(map(nodes.Text, header)))
    group += nodes.tbody("", *(row(nodes.literal(text, text) for text in r) for r in rows))
    return nodes.table("", group, classes=["colwidths-auto", "epibook-record"])


def _versions() -> list[tuple[str, str]]:
    requirements = [line for line in metadata.requires("epibook") or [] if "extra ==" not in line]
    names = [re.split(r"[^\w.-]", line)[0] for line in requirements]
    return [
        ("epibook", __version__),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        *((name, metadata.version(name)) for name in sorted({*names, "sphinx"})),
    ]


class BuildRecord(SphinxDirective):
    """One part of the record: `versions`, `parameters`, `data` or `results`."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        rows: Sequence[Sequence[str]]
        match self.arguments[0]:
            case "versions":
                header, rows = ["Software", "Version"], _versions()
            case "parameters":
                header = ["Chapter", "Parameter", "Value"]
                rows = [
                    (page.name, name, repr(parameter.default))
                    for page in read_chapters(Sources(Path(self.env.srcdir)))
                    for name, parameter in read_parameters(page).items()
                ]
            case "data":
                folder = Path(self.config.epibook_data) if self.config.epibook_data else None
                hashes = data_hashes(folder)
                for run in chapter_runs(self.env.app).values():
                    hashes |= run.files_read()
                header, rows = ["File", "SHA-256"], list(hashes.items())
            case "results":
                runs = chapter_runs(self.env.app).values()
                header = ["File", "SHA-256"]
                rows = sorted(item for run in runs for item in folder_hashes(run.results).items())
            case _:
                raise self.error("Name a part: versions, parameters, data or results.")
        if not rows:
            return [nodes.paragraph(text=f"This build has no {self.arguments[0]}.")]
        return [_table(header, rows)]


def setup(app: Sphinx) -> None:
    app.add_directive("build-record", BuildRecord)
