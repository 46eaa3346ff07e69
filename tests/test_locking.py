"""The lock on an output folder, as other processes meet it."""

import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from epibook import EpibookError
from epibook.locking import STATE_FOLDER, locked

HOLDER = """
import pathlib, sys
from epibook.locking import locked
try:
    with locked(pathlib.Path(sys.argv[1])):
        print("Locked", flush=True)
        sys.stdin.read()
except KeyboardInterrupt:
    print("Interrupted")
"""


@contextmanager
def holder(folder):
    """A process that takes the lock, and keeps it until its input is closed."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-c", HOLDER, folder], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_second_process_says_that_it_waits_and_goes_on_when_the_first_is_killed(tmp_path):
    with holder(tmp_path) as first:
        assert first.stdout.readline() == "Locked\n"
        with holder(tmp_path) as second:
            message = second.stdout.readline()
            assert message == f"Waiting for another epibook command in {tmp_path}\n"
            first.kill()
            assert second.communicate(timeout=60)[0] == "Locked\n"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_ends_the_wait_and_leaves_the_lock_with_its_holder(tmp_path):
    with locked(tmp_path):
        for _ in range(2):  # the second finds the lock still held
            with holder(tmp_path) as waiting:
                assert waiting.stdout.readline().startswith("Waiting")
                waiting.send_signal(signal.SIGINT)
                assert waiting.communicate(timeout=60)[0] == "Interrupted\n"


def test_an_error_frees_the_lock(tmp_path):
    with pytest.raises(PermissionError), locked(tmp_path):
        raise PermissionError
    with holder(tmp_path) as process:
        assert process.stdout.readline() == "Locked\n"


def test_the_sqlite_lock_file_of_version_0_1_is_taken_over(tmp_path):
    (tmp_path / STATE_FOLDER).mkdir()
    with closing(sqlite3.connect(tmp_path / STATE_FOLDER / "lock")) as database:
        database.execute("BEGIN EXCLUSIVE")
    with locked(tmp_path), holder(tmp_path) as process:
        assert process.stdout.readline().startswith("Waiting")


@pytest.mark.parametrize("obstacle", ["a file", "a folder", "no permission"])
def test_a_folder_that_cannot_be_written_is_refused_with_the_remedy(tmp_path, obstacle):
    if obstacle == "a file":
        (tmp_path / STATE_FOLDER).touch()
    elif obstacle == "a folder":
        (tmp_path / STATE_FOLDER / "lock").mkdir(parents=True)
    else:
        tmp_path.chmod(0o555)
        if os.access(tmp_path, os.W_OK):
            pytest.skip("this user can write in any folder")
    with pytest.raises(EpibookError, match=r"cannot write in .* with --out"), locked(tmp_path):
        pass
