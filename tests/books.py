"""Made-up books, and the `epibook` command run as a user would run it."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import yaml

from epibook.data.jhu import JHU_FILES
from epibook.project.sources import Sources

CHECKOUT = Path(__file__).resolve().parent.parent
EPIBOOK = (sys.executable, "-m", "epibook")
JUPYTER_BOOK = (sys.executable, "-c", "from jupyter_book.cli.main import main; main()")
FRONT_MATTER = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {name: python3, display_name: Python 3, language: python}
---
"""
BIBLIOGRAPHY = """\
@article{kermack1927, author={Kermack, W. O. and McKendrick, A. G.}, year={1927},
  title={A contribution to the mathematical theory of epidemics}, journal={Proc. R. Soc. A}}
"""


@dataclass(frozen=True)
class BuiltBook:
    """The output folder of a build, the data that it had, and what the command printed."""

    out: Path
    data: Path | None
    printed: str

    @property
    def html(self) -> Path:
        return self.out / "html"

    @property
    def results(self) -> Path:
        return self.out / "results"

    def page(self, docname: str) -> Path:
        """The file of a page such as "book/papers/nsfd_seir"."""
        return self.html / f"{docname}.html"


def cell(code: str, *tags: str) -> str:
    options = f":tags: [{', '.join(tags)}]\n\n" if tags else ""
    return f"```{{code-cell}} ipython3\n{options}{code.strip()}\n```"


def chapter(title: str, *parts: str) -> str:
    return FRONT_MATTER + "\n\n".join([f"# {title}", *parts]) + "\n"


def write_book(root: Path, **pages: str) -> Sources:
    """A book with the real configuration, and these pages. The first is its opening page."""
    (root / "book").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(CHECKOUT / "_config.yml", root / "_config.yml")
    (root / "book" / "references.bib").write_text(BIBLIOGRAPHY, encoding="utf-8")
    for name, text in pages.items():
        (root / "book" / f"{name}.md").write_text(text, encoding="utf-8")
    write_toc(root, *(f"book/{name}" for name in pages))
    return Sources(root)


def write_toc(root: Path, first: str, *others: str) -> None:
    toc = {"format": "jb-book", "root": first}
    if others:
        toc["chapters"] = [{"file": name} for name in others]
    (root / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")


def write_data(folder: Path, text: str) -> Path:
    """Files under the names of JHU's, for chapters that only need to find them."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in JHU_FILES.values():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def named_data() -> Path | None:
    """The folder of real case files, if the person who runs the tests has named one."""
    return Path(os.environ["EPIBOOK_DATA"]).resolve() if os.environ.get("EPIBOOK_DATA") else None


def environment(**variables: object) -> dict[str, str]:
    """That of a user who has named no data, and downloaded none."""
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith("EPIBOOK_")},
        "XDG_CACHE_HOME": str(CHECKOUT / "tests" / "no-such-cache"),
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
        "PYTHONUTF8": "1",
        **{name: str(value) for name, value in variables.items()},
    }


def command(*words: object, cwd: Path, succeeds: bool = True, **variables: object) -> str:
    """Run a command, check how it ended, and return all that it printed."""
    done = subprocess.run(
        list(map(str, words)),
        cwd=cwd,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        check=False,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def contents(folder: Path, pattern: str = "*") -> dict[str, bytes]:
    """The files at any depth, by their relative names."""
    files = (path for path in folder.rglob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def results_after_each_cell(page, folder, monkeypatch):
    """Run a chapter here, without drawing, and yield its CSV files as they come."""
    monkeypatch.setenv("EPIBOOK_RESULTS", str(folder))
    monkeypatch.setattr("epibook.display.figure.images.render", lambda draw, stem: [])
    monkeypatch.setattr("epibook.display.markup.publish", lambda *bundle: None)
    namespace = {}
    for _, cell in page.code:
        exec(cell.source, namespace)
        yield contents(folder, "*.csv")
