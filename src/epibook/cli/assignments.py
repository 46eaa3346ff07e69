"""The commands that release, check and grade the assignments, and return their marks."""

from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import click

from epibook.errors import EpibookError

_FOLDER = click.Path(file_okay=False, path_type=Path)
_SEED = click.IntRange(0, 999_999_999)  # a spreadsheet would round a longer one
_timeout_option = click.option(
    "--timeout",
    type=click.IntRange(1, 86_400),
    default=30,
    show_default=True,
    metavar="SECONDS",
    help="How long one cell may run.",
)
_encoding_option = click.option(
    "--encoding",
    metavar="NAME",
    help="The code page of a gradebook or export that is not UTF-8, such as cp1251.",
)


def _require_nbgrader() -> None:
    if find_spec("nbgrader") is None:
        raise EpibookError(
            "The assignments need nbgrader, which is in the `classroom` extra. "
            'In the project\'s folder, run: python -m pip install ".[classroom]". '
            "In a students' kit, run: python -m pip install -r requirements.txt"
        )


@click.group()
def assignments() -> None:
    """Release, check and grade the classroom assignments."""


@assignments.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--seed", type=_SEED, default=0, show_default=True, help="Each seed gives other numbers."
)
@click.option(
    "--out", type=_FOLDER, metavar="DIR", help="Where to write. Default: release, or solutions."
)
@click.option(
    "--solutions",
    is_flag=True,
    help="Write the instructor's copies, with model answers, hidden tests and marking guides.",
)
@click.option(
    "--kit",
    is_flag=True,
    help="Write one zip for students: the notebooks, and an epibook that holds no answers.",
)
def release(
    names: tuple[str, ...], seed: int, out: Path | None, solutions: bool, kit: bool
) -> None:
    """Write the students' notebooks: those named, or all.

    A notebook that anyone has worked in is never overwritten.
    """
    _require_nbgrader()
    from epibook.classroom.authoring.release import release_assignments

    out = out or Path("solutions" if solutions else "release")
    for path in release_assignments(names, seed, out, solutions=solutions, as_kit=kit):
        click.echo(f"Wrote {path} (seed {seed})")


@assignments.command()
@click.argument(
    "notebooks",
    nargs=-1,
    required=True,
    metavar="NOTEBOOK...",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@_timeout_option
def check(notebooks: tuple[Path, ...], timeout: int) -> None:
    """Run your saved notebook's tests, and give hints.

    The exit status is 1 unless all is well. The notebook is not changed.
    """
    _require_nbgrader()
    from epibook.classroom.grading.self_check import check_notebook

    passed = True
    for path in notebooks:
        click.secho(click.format_filename(path), bold=True)
        report = check_notebook(path, timeout)
        click.echo("\n".join(report.lines))
        passed &= report.passed
    if not passed:
        raise click.exceptions.Exit(1)


@assignments.command()
@click.argument("submissions", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out",
    type=_FOLDER,
    default="grades",
    show_default=True,
    metavar="DIR",
    help="Where the gradebook and feedback go. Marks given by hand there are kept.",
)
@click.option(
    "--assignment",
    "names",
    multiple=True,
    metavar="NAME",
    help="Grade only this assignment; may be repeated. Default: whichever were handed in.",
)
@click.option(
    "--seed",
    type=_SEED,
    help="Grade everyone on this seed's numbers. Default: each notebook's own.",
)
@click.option(
    "--sources",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Grade with this project's assignments, whichever sources released the notebooks.",
)
@_timeout_option
@_encoding_option
def grade(
    submissions: Path,
    out: Path,
    names: tuple[str, ...],
    seed: int | None,
    sources: Path | None,
    timeout: int,
    encoding: str | None,
) -> None:
    """Grade a platform's zip, or a folder with one folder or file for each student.

    This runs the students' code on your computer, as you, with no sandbox.
    """
    _require_nbgrader()
    from epibook.classroom.gradebook.storage import GRADEBOOK
    from epibook.classroom.grading.whole_class import grade_class

    try:
        rows = grade_class(
            submissions,
            out,
            names=names,
            seed=seed,
            timeout=timeout,
            sources=sources,
            encoding=encoding,
        )
    except KeyboardInterrupt:
        click.echo("\nThe marks so far are kept. Run the same command to go on.", err=True)
        raise
    for row in rows:
        marks = f"{row['total']} of {row['out_of']}" if row["total"] else "no mark"
        click.echo(f"{row['assignment']:20} {row['status']:17} {marks:>11}  {row['student']}")
    for task, count in Counter(row["to_do"] for row in rows if row["to_do"]).items():
        click.echo(f"To do, in {count} row{'s' * (count > 1)}: {task}.")
    click.echo(f"The gradebook is {out / GRADEBOOK}, and the feedback is in {out / 'feedback'}.")


@assignments.command()
@click.argument("export", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--grades",
    type=_FOLDER,
    default="grades",
    show_default=True,
    metavar="DIR",
    help="The folder with the gradebook.",
)
@click.option("--assignment", metavar="NAME", help="Needed if the gradebook has several.")
@click.option(
    "--column", metavar="TEXT", help="All or part of the heading to fill, if there is a choice."
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Where to write the copy. Default: the folder upload, beside the gradebook.",
)
@click.option(
    "--scale/--no-scale",
    default=None,
    help="Whether to convert the marks, if the platform's maximum is another.",
)
@click.option("--unfinished", is_flag=True, help="Also enter totals that are not final.")
@_encoding_option
def fill(
    export: Path,
    grades: Path,
    assignment: str | None,
    column: str | None,
    out: Path | None,
    scale: bool | None,
    unfinished: bool,
    encoding: str | None,
) -> None:
    """Put the marks into a copy of what Canvas, Moodle or Blackboard exported.

    Nothing else in the file changes. Whoever could not be matched is listed.
    """
    from epibook.classroom.platforms.fill import fill_export
    from epibook.classroom.platforms.matching import PLATFORM_ID_COLUMN

    report = fill_export(
        export,
        grades,
        assignment=assignment,
        heading=column,
        out=out,
        scale=scale,
        unfinished=unfinished,
        encoding=encoding,
    )
    for heading, people in {
        "Marks that were there already, and are replaced": report.replaced,
        "Matches that are worth checking": report.uncertain,
        "In the export, with no mark in the gradebook": report.without_mark,
        "In the gradebook, and not entered": report.not_entered,
    }.items():
        if people:
            click.echo("\n  ".join([f"{heading} ({len(people)}):", *people]))
    if report.has_unmatched:
        click.echo(
            f"To match a row yourself, give its ids in a gradebook column {PLATFORM_ID_COLUMN}."
        )
    if not report.path:
        raise EpibookError(f"No mark for {report.assignment} could be put in {report.target}.")
    marks = f"{report.count} mark{'s' * (report.count > 1)} for {report.assignment}"
    click.echo(f"Put {marks} in {report.target}.")
    click.echo(f"The file to upload is {report.path}")
