"""What runs inside the kernel that marks a notebook. It stops accidents, not attacks."""

import builtins
import linecache
import sys
import traceback
from contextlib import suppress
from typing import Any, NoReturn

import epibook

_PRINTED_CHARACTERS = 100_000  # for each cell, since an endless print would fill the memory
_MEMORY_BYTES = 4 * 2**30
FAILING_LINE = "application/x.epibook-failing-line"
SWITCHED_OFF = "epibook is switched off in marking: the assignment asks you to write this yourself."


class HiddenTestFailed(Exception):
    """Its message may be shown to students, since it holds no input or expected value."""


class _EpibookImportBlocker:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name.startswith("epibook."):
            raise ImportError(SWITCHED_OFF)


def _refuse(*args: object, **kwargs: object) -> NoReturn:
    raise RuntimeError(SWITCHED_OFF)


def load_ipython_extension(shell: Any) -> None:
    # Importing a name stays harmless, so that only the cells which call epibook fail.
    for name in set(epibook.__all__) - set(vars(epibook)):
        setattr(epibook, name, _refuse)
    sys.meta_path.insert(0, _EpibookImportBlocker)
    shell.ask_exit = lambda: None
    shell.run_line_magic("xmode", "Minimal")  # a full traceback is slow, and is never shown
    shell.events.register("post_run_cell", lambda result: _show_failing_line(result, shell))
    for stream in (sys.stdout, sys.stderr):
        _limit_output(stream, shell)
    if sys.platform == "linux":
        import resource

        with suppress(ValueError, OSError):  # a lower limit is in force
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))


def _show_failing_line(result: Any, shell: Any) -> None:
    """Publish the last line of the traceback that is the student's own, not a library's."""
    error = result.error_before_exec or result.error_in_exec
    if error is None or isinstance(error, HiddenTestFailed):
        return
    lines = [
        linecache.getline(frame.f_code.co_filename, number)
        for frame, number in traceback.walk_tb(error.__traceback__)
        if frame.f_globals is shell.user_ns
    ]
    if isinstance(error, SyntaxError):
        lines.append(error.text or "")
    if lines:
        shell.display_pub.publish({FAILING_LINE: lines[-1].strip()})


def _limit_output(stream: Any, shell: Any) -> None:
    write, remaining = stream.write, _PRINTED_CHARACTERS

    def limited(text: str) -> int:
        nonlocal remaining
        if remaining > 0:
            write(text[:remaining])
            remaining -= len(text)
        return len(text)

    def reset() -> None:
        nonlocal remaining
        remaining = _PRINTED_CHARACTERS

    stream.write = limited
    shell.events.register("pre_execute", reset)


def run_hidden(code: str, names: dict[str, Any]) -> None:
    """Run hidden tests on a copy of the names, so that no later cell can show their values."""
    # `sum = 0` or `from numpy import *` in an answer must not change what a test means.
    own = {name: value for name, value in names.items() if not hasattr(builtins, name)}
    try:
        exec(compile(code, "<hidden>", "exec"), own | {"__name__": "__main__"})
    except Exception as error:
        test = error.__traceback__.tb_next if error.__traceback__ else None
        if isinstance(error, AssertionError) and test and not test.tb_next:
            raise HiddenTestFailed(str(error) or "The answer is wrong for other inputs.") from None
        raise HiddenTestFailed(f"Other inputs led to {type(error).__name__}.") from None
