"""The released functions, classes, commands, flags and JSON keys."""

import json
import sys
from pathlib import Path

import pytest
from books import command
from click.testing import CliRunner

from epibook.cli import main

pytestmark = pytest.mark.slow

VERDICTS = {"reproduced", "reproduced-with-correction", "not-reproduced", "not-checkable"}


def described(folder, **variables):
    script = Path(__file__).with_name("describe.py")
    return json.loads(command(sys.executable, script, cwd=folder, **variables).splitlines()[-1])


@pytest.fixture(scope="module")
def then(last_release):
    description = described(last_release, PYTHONPATH=last_release / "src")
    assert Path(description["home"]).is_relative_to(last_release)
    return description


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return described(tmp_path_factory.mktemp("empty"))


def test_every_call_that_was_right_still_is(then, now):
    assert then["callables"].keys() <= now["callables"].keys()
    for name, old in then["callables"].items():
        new = now["callables"][name]
        for argument, was in old.items():
            assert argument in new, name
            assert was["position"] in (None, new[argument]["position"]), (name, argument)
            assert was["default"] in ("required", new[argument]["default"]), (name, argument)
        assert not [key for key in new.keys() - old if new[key]["default"] == "required"], name


def test_every_command_line_that_was_right_still_is(then, now):
    assert then["commands"].keys() <= now["commands"].keys()
    for name, old in then["commands"].items():
        new = now["commands"][name]
        for flag, was in old.items():
            assert flag in new, name
            assert new[flag]["values"] in (was["values"], -1), (name, flag)
            assert new[flag]["repeats"] >= was["repeats"], (name, flag)
            assert new[flag]["required"] <= was["required"], (name, flag)
            assert not new[flag]["choices"] or {*was["choices"]} <= {*new[flag]["choices"]}
        assert not [flag for flag in new.keys() - old if new[flag]["required"]], name


def test_check_keeps_every_claim_key_and_verdict_word(then):
    claims = json.loads(CliRunner().invoke(main, ["check", "--json"]).stdout)
    assert len(then["claims"]) == 364
    assert {*map(tuple, then["claims"])} <= {(claim["paper"], claim["id"]) for claim in claims}
    assert all({*then["keys"]} <= claim.keys() for claim in claims)
    assert {claim["verdict"] for claim in claims} == VERDICTS
