"""Who is who from one download to the next."""

import random
import re
from itertools import count
from pathlib import Path

import pytest
from coursework import answered, save_zip

from epibook.classroom.gradebook.rows import Student, row_key
from epibook.classroom.gradebook.storage import read_gradebook, write_gradebook
from epibook.classroom.platforms.roster import owner_of

GRADEBOOK = Path("grades/gradebook.csv")
BLACKBOARD = "Week 2_{}_attempt_2027-01-09-10-00-00_x.ipynb"
MOODLE = "{}_assignsubmission_file/x.ipynb"


@pytest.fixture
def hand_in(tiny, command, no_kernel):
    """Grades a zip, given the mark that each file is to earn. Returns what was printed."""
    numbers = count()

    def grade(marks, week="week_one"):
        one = tiny.get(week)
        work = {5: answered(one), 2: answered(one, half="half = 0"), 0: one.for_students, None: ""}
        files = {name: work[mark] for name, mark in marks.items()}
        path = save_zip(files, Path(f"{next(numbers)}.zip"))
        result = command("grade", path, "--assignment", week)
        assert result.exit_code == 0, result.output
        return result.output

    return grade


def marks(week="week_one", column="code_mark"):
    return {r["student"]: r[column] for r in read_gradebook(GRADEBOOK) if r["assignment"] == week}


def edit(change):
    write_gradebook(GRADEBOOK, [row | change(row) for row in read_gradebook(GRADEBOOK)])


def forget_the_platform(row):
    """As in a gradebook from before platforms' ids were recorded."""
    return {"record": re.sub(r"from:\S+", "", row["record"])}


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("first", "late", "expected"),
    [
        ("aa_10001_555001_x.ipynb", "aa_LATE_20002_555777_x.ipynb", ["aa", "aa (20002)"]),
        (BLACKBOARD.format("a_x"), BLACKBOARD.format("b_x"), ["a_x", "b_x"]),
        (MOODLE.format("A_1"), MOODLE.format("A_2"), ["A", "A (2)"]),
        (MOODLE.format("A_1"), MOODLE.format("Group B_1"), ["A", "Group B"]),
        (
            *map(MOODLE.format, ["Participant_1", "Participant_2"]),
            ["Participant (1)", "Participant (2)"],
        ),
        ("anon_Ab3xZ_555_x", "LATE_anon_ab3xz_556_x", ["anon_Ab3xZ", "anon_ab3xz (ab3xz)"]),
        ("a_2027_0109_x", "b_2027_0109_x", ["a", "b"]),
    ],
)
@pytest.mark.slow
def test_one_students_mark_never_overwrites_anothers(hand_in, first, late, expected, is_old):
    hand_in({first: 5})
    if is_old:
        edit(forget_the_platform)
    for download in ({late: 0}, {first: 5, late: 0}, {late: 0}):
        assert "lowered" not in hand_in(download)
        assert marks() == dict(zip(expected, "50", strict=True))


def test_canvas_ids_outlast_a_change_of_name_and_late_work_is_noted(hand_in):
    hand_in({"aa_10001_555001_x": 2, "bb_10002_555002_x": 5})
    assert "now calls aa 'zz'" in hand_in({"zz_LATE_10001_555003_x": 5})
    hand_in({"zz_10001_555004_x": 2, "bb_10003_555005_x": 0}, "week_two")
    assert marks() == {"aa": "5", "bb": "5"} and "late" in marks(column="notes")["aa"]
    assert marks("week_two") == {"aa": "2", "bb": "", "bb (10003)": "0"}


def test_moodles_numbers_change_each_week_and_make_nobody_missing(hand_in):
    hand_in({MOODLE.format(name): 5 for name in ("A_1", "B_2", "B_3")})
    hand_in({MOODLE.format(name): 2 for name in ("A_3", "B_4", "B_5")}, "week_two")
    assert marks("week_two") == {"A": "2", "B (4)": "2", "B (5)": "2"}


@pytest.mark.parametrize(
    ("hidden", "shown", "name"),
    [
        ("anon_Ab3xZ_555001_x", "aa_10001_555001_x", "aa"),
        (MOODLE.format("Participant_7"), MOODLE.format("aa_7"), "aa"),
    ],
)
def test_marks_given_anonymously_follow_the_work_once_names_are_shown(hand_in, hidden, shown, name):
    hand_in({"aa_10001_444001_x": 5}, "week_two")
    hand_in({hidden: 2})
    assert list(marks().values()) == ["2"]
    edit(lambda row: {"written_mark": "3"})
    hand_in({shown: 2})
    assert marks(column="total") == {name: "5"}
    for download in (hidden, hidden, shown):  # the first zip is still to hand
        hand_in({download: 2})
        assert marks(column="total") == {name: "5"}
        assert owner_of(read_gradebook(GRADEBOOK)[0]).name == name
    assert [page.name for page in Path("grades/feedback/week_one").iterdir()] == ["aa.html"]


def test_a_moodle_number_under_a_new_name_is_pointed_out_once(hand_in):
    hand_in({MOODLE.format("A Lee_41"): 2})
    assert "A Kim and A Lee both have Moodle's number 41" in hand_in({MOODLE.format("A Kim_41"): 5})
    assert "both have" not in hand_in({MOODLE.format("A Kim_41"): 5})
    assert marks() == {"A Kim": "5", "A Lee": "2"}


def test_an_old_row_that_merged_two_usernames_goes_to_the_one_whose_work_it_holds(hand_in):
    hand_in({BLACKBOARD.format("b_x"): 5})
    old = {"student": "x", "id": Student.named("x").id, "written_mark": "4"}
    edit(lambda row: forget_the_platform(row) | old)
    hand_in({BLACKBOARD.format(name): 5 for name in ("a_x", "b_x", "x")})
    assert marks(column="total") == {"a_x": "5", "b_x": "9", "x": "5"}


def test_a_file_named_by_hand_joins_a_row_only_if_one_person_has_the_name(hand_in):
    hand_in({"aa_10001_555001_x": 2, "bb_10002_555002_x": 5})
    hand_in({"bb_10003_555003_x": 5})
    assert "aa was joined to their earlier mark by name" in hand_in({"aa.ipynb": 5, "bb.ipynb": 0})
    assert marks() == {"aa": "5", "bb": "5", "bb (10003)": "5", "bb (no id)": "0"}


def test_an_unreadable_file_does_not_make_the_row_forget_whose_it_is(hand_in):
    hand_in({"aa_10001_555001_x": None})
    edit(lambda row: {"adjustment": "4"})
    hand_in({"aa_20002_555002_x": 5})
    assert marks(column="total") == {"aa": "4", "aa (20002)": "5"}


@pytest.mark.parametrize("form", ["{}_{}_9{}_x", "{}_{}_assignsubmission_file/{}"])
def test_in_any_order_each_person_has_one_row_with_their_latest_mark(hand_in, form):
    rng, latest = random.Random(form), {}
    people = {number: rng.choice(["aa", "Aa", "bb"]) for number in range(101, 107)}
    for turn in range(8):
        download = {number: rng.choice([0, 2, 5]) for number in rng.sample(sorted(people), 2)}
        hand_in({form.format(people[n], n, f"{n}{turn}"): mark for n, mark in download.items()})
        latest |= download
    rows = read_gradebook(GRADEBOOK)
    assert len(set(map(row_key, rows))) == len(latest)
    assert {int(row["file"].split("_")[1]): int(row["code_mark"]) for row in rows} == latest
