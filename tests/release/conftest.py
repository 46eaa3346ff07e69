"""What the releases promised. Their sources come from git, so that no copy of them can drift."""

import io
import os
import shutil
import subprocess
import tarfile

import pytest
from books import CHECKOUT


def files_of(commit, tmp_path_factory):
    """A folder with the commit's files. Read it; do not alter it."""
    words = ["git", "-C", CHECKOUT, "archive", commit]
    done = shutil.which("git") and subprocess.run(words, capture_output=True, check=False)
    if not done or done.returncode:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"needs git, and a clone whose history holds commit {commit}")
    folder = tmp_path_factory.mktemp(commit)
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def last_release(tmp_path_factory):
    """Programs that follow its manual must keep working."""
    return files_of("9b69449", tmp_path_factory)


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """The files that users stored with it, as with every later release, must still open."""
    return files_of("fe0354a", tmp_path_factory)
