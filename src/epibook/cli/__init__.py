"""The `epibook` command. Its subcommands live in the modules beside this one."""

import sys
import warnings
from importlib import import_module
from typing import Any

import click

from epibook import EpibookError, EpibookWarning, __version__
from epibook.errors import suggest

# Block an optional IRI parser, which nbformat's validator imports if Jupyter's server is installed.
# The import takes seconds, and no notebook needs it.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]

_COMMANDS = {
    "build": "book:build",
    "serve": "book:serve",
    "run": "book:run",
    "list": "book:list_chapters",
    "init": "book:init",
    "check": "check:check",
    "simulate": "simulate:simulate",
    "fit": "fit:fit",
    "data": "data:data",
    "assignments": "assignments:assignments",
}


class _Commands(click.Group):
    """Loads only the subcommand asked for, and reports a user's error without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"There is no command {cmd_name!r}. {suggest(cmd_name, _COMMANDS)}")
        module, attribute = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(import_module(f"epibook.cli.{module}"), attribute)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", EpibookWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise  # click ends quietly when a reader such as `head` closes the pipe
            except (EpibookError, OSError) as error:
                raise click.ClickException(str(error)) from error


def _show_warning(message: Warning | str, *args: object, **kwargs: object) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="epibook")
def main() -> None:
    """Build and re-run the book, check the papers' claims, and solve or fit your own models."""
    for stream in (sys.stdout, sys.stderr):
        # On Windows, a redirected stream's code page may lack Greek letters. Escape them.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
