"""The output folder: which files are replaced, which are left, and when it is up to date."""

import json
import shutil
import signal
import threading

import pytest
from books import contents

from epibook import EpibookError
from epibook.locking import STATE_FOLDER, locked
from epibook.publish.output_folder import OutputFolder


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def publish(out, files, key="key", kind="build"):
    output = OutputFolder(out, kind)
    with output.opened():
        write(output.work / "new", files)
        output.publish(output.work / "new", key)


def is_current(out, key="key"):
    output = OutputFolder(out, "build")
    with output.opened():
        return output.is_current(key)


def shown(out):
    return {name: data.decode() for name, data in contents(out).items() if STATE_FOLDER not in name}


def test_old_output_goes_and_a_users_files_stay(tmp_path):
    mine = {"notes.txt": "mine", "results/one/notes.txt": "mine"}
    write(tmp_path, mine)
    publish(tmp_path, {"html/a": "1", "html/old/b": "1", "results/one/c": "1"})
    write(tmp_path, {"html/CNAME": "mine"})
    publish(tmp_path, {"html/a": "2"})
    assert shown(tmp_path) == {**mine, "html/CNAME": "mine", "html/a": "2"}
    assert not (tmp_path / "html" / "old").exists()


@pytest.mark.parametrize("mine", ["html/other", "results/c", "results", "results/c/inside"])
def test_nothing_is_written_over_what_epibook_did_not_make(tmp_path, mine):
    write(tmp_path, {mine: "mine"})
    with pytest.raises(EpibookError, match="did not make"):
        publish(tmp_path, {"html/a": "1", "results/c": "1"})
    assert shown(tmp_path) == {mine: "mine"}


def test_in_build_a_notebooks_results_are_replaced_but_another_projects_site_is_not(tmp_path):
    ours, theirs = tmp_path / "ours" / "_build", tmp_path / "theirs" / "_build"
    files = {"html/index.html": "new", "results/c": "new"}
    write(ours, {"results/c": "from a notebook"})
    publish(ours, files)
    assert shown(ours) == files
    write(theirs, {"html/index.html": "theirs"})
    with pytest.raises(EpibookError, match="did not make"):
        publish(theirs, files)
    assert shown(theirs) == {"html/index.html": "theirs"}


def test_a_run_does_not_replace_a_book(tmp_path):
    publish(tmp_path, {"html/a": "book"})
    with pytest.raises(EpibookError, match="holds the output of `epibook build`"):
        publish(tmp_path, {"html/a": "run"}, kind="run")
    assert shown(tmp_path) == {"html/a": "book"}


def test_output_is_current_only_while_it_is_whole(tmp_path):
    files = {"html/a": "1", "results/b": "2"}
    publish(tmp_path, files)
    assert is_current(tmp_path)
    assert not is_current(tmp_path, "other inputs")
    write(tmp_path, {"html/a": "edited"})
    assert not is_current(tmp_path)
    publish(tmp_path, files)
    shutil.rmtree(tmp_path / "results")
    assert not is_current(tmp_path)
    publish(tmp_path, files)
    assert shown(tmp_path) == files


def test_a_newer_manifest_is_refused(tmp_path):
    write(tmp_path, {f"{STATE_FOLDER}/manifest.json": json.dumps({"format": 2})})
    with pytest.raises(EpibookError, match="newer epibook"):
        publish(tmp_path, {})


def test_ctrl_c_does_not_leave_half_a_book(tmp_path, monkeypatch):
    move = shutil.move

    def interrupted(*paths):
        signal.raise_signal(signal.SIGINT)
        move(*paths)

    monkeypatch.setattr(shutil, "move", interrupted)
    publish(tmp_path, {"html/a": "1", "html/b": "1"})
    assert shown(tmp_path) == {"html/a": "1", "html/b": "1"}


def test_a_second_writer_waits_for_the_first(tmp_path):
    second = threading.Thread(target=publish, args=(tmp_path, {"html/a": "1"}))
    with locked(tmp_path):
        second.start()
        second.join(0.5)
        assert not shown(tmp_path)
    second.join()
    assert shown(tmp_path) == {"html/a": "1"}
