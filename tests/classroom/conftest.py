from contextlib import nullcontext

import pytest
from click.testing import CliRunner

from epibook.classroom.authoring.assignment import Catalogue
from epibook.classroom.grading import marking
from epibook.classroom.grading.cache import GradingCache
from epibook.classroom.grading.runner import Outcome
from epibook.cli import main

_TINY = """\
---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {display_name: Python 3, language: python, name: python3}
---

# Sums for NAME

+++

More about NAME.

```{code-cell}
:tags: [draw]

given = {"size": between(10, 99)}
secret = {"other": 987654321}
```

## Step 1. Double (2 marks)

```{code-cell}
:nbgrader: {grade_id: double, solution: true}

def double(x):
    ### BEGIN SOLUTION
    return x + x
    ### END SOLUTION
```

```{code-cell}
:nbgrader: {grade_id: test-double, grade: true, points: 2}

assert double(2) == 4, "Twice two is four."
### BEGIN HIDDEN TESTS
assert double(key["other"]) == 2 * key["other"], "It fails for another number."
### END HIDDEN TESTS
```

## Step 2. Halve (3 marks)

```{code-cell}
:nbgrader: {grade_id: half, solution: true}

half = size / 2
```

```{code-cell}
:nbgrader: {grade_id: test-half, grade: true, points: 3}

assert half > 0
### BEGIN HIDDEN TESTS
assert half == key["size"] / 2
### END HIDDEN TESTS
```

## Why, in NAME?

+++ {"nbgrader": {"grade_id": "written", "grade": true, "solution": true, "points": 4}}

A guide for the marker.
"""


@pytest.fixture(scope="session")
def make_book():
    """Makes a project with two assignments so small that a kernel marks one in a moment."""

    def make(root):
        (folder := root / "book/assignments/sources").mkdir(parents=True)
        (root / "_config.yml").write_text("# epibook.publish.sphinx_ext", encoding="utf-8")
        (root / "_toc.yml").write_text("root: book/intro", encoding="utf-8")
        for name in ("week_one", "week_two"):
            (folder / f"{name}.md").write_text(_TINY.replace("NAME", name), encoding="utf-8")

    return make


@pytest.fixture
def tiny(make_book, tmp_path, monkeypatch):
    """The small project's catalogue, with the project as the working directory."""
    make_book(tmp_path)
    monkeypatch.chdir(tmp_path)
    return Catalogue()


class _RunnerHere:
    def __init__(self):
        self.names = {}

    def run(self, code, remember=True):
        try:
            exec(code, self.names)
        except Exception as error:
            return Outcome(type(error).__name__, str(error))
        return Outcome()


@pytest.fixture(scope="session")
def mark_without_kernel():
    """Patches marking to run in this process. Returns a list that gains a runner for each run."""

    def apply(patch):
        runners = []

        def open_runner(timeout, cancelled):
            runners.append(runner := _RunnerHere())
            return nullcontext(runner)

        patch.setattr(marking, "open_runner", open_runner)
        patch.setattr(GradingCache, "_software", "one version")
        return runners

    return apply


@pytest.fixture
def no_kernel(mark_without_kernel, monkeypatch):
    """For the tests that do not depend on what a kernel does."""
    return mark_without_kernel(monkeypatch)


@pytest.fixture(scope="session")
def command():
    """Runs `epibook assignments ...`."""

    def run(*arguments):
        words = ["assignments", *map(str, arguments)]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    return run
