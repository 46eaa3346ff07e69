"""Wherever the reader has to choose, it checks, reports or refuses. Every file is made up."""

import ast
import random
import re
import warnings

import pandas as pd
import pytest

import epibook as eb
from epibook.data.columns import headings_by_day, read_columns
from epibook.data.reading.layouts import ParseOptions
from epibook.data.reading.parsing import blocks, rows

pytestmark = pytest.mark.filterwarnings("error")


def parts(heading, rates):
    """Totals over five days, which rise by each label's rate."""
    lines = (f"2020-03-0{n},{x},{n * rate}\n" for n in range(1, 6) for x, rate in rates.items())
    return f"date,{heading},total cases\n" + "".join(lines)


def daily(**columns):
    size = len(next(iter(columns.values())))
    days = pd.date_range("2020-03-01", periods=size, name="date")
    return pd.DataFrame(columns, days).to_csv()


def told(read, *arguments, **options):
    """The last total of cases, and all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cases = read(*arguments, **options)
    return cases["confirmed"].iloc[-1], " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("heading", "rates", "total", "note"),
    [
        ("province", {"A": 10, "B": 25, "C": 20}, 55, ""),
        ("province", {"A": 10, "B": 10}, 20, "large enough"),
        ("province", {"A": 10, "B": 20, "Total": 33}, 33, ""),
        ("province", {"A": 10, "B": 20, "": 30}, 30, ""),
        ("province", {"A": 10, "B": 20, "All": 15}, 15, "the others exceed it"),
        ("province", {"A": 10, "B": 20, "Xland": 30}, 30, "equals the sum of the others"),
        ("province", {"A": 10, "B": 90, "Xland": 101}, 201, "large enough.*--region Xland"),
        ("province", {"A": 10, "B": 90, "": 101}, 101, "close to the sum"),
        ("province", {"A": 10, "": 900}, 910, "no province was added"),
        ("province", {"A": 10, "B": 20, "Xland (total)": 31}, 31, "read alone"),
        ("province", {"A": 1, "B": 2, "North total": 3, "C": 9}, 12, "left out"),
        ("country,state", {"X,A": 10, "X,B": 20, "X,X": 30}, 30, ""),
        ("country,state", {"X,A": 10, "X,B": 20, "X,X": 5}, 35, ""),
        ("state,county", {"A,a": 1, "A,b": 2, "A,All": 3, "B,a": 7, "B,": 7}, 10, ""),
        ("age group", {"0-59": 10, "60+": 20, "All ages": 33}, 33, ""),
        ("age group", {"0-10": 10, "10-20": 12, ">20": 14, "unknown": 1}, 37, ""),
        ("age", {"<5": 1, "5-17": 2, "0-17": 3, "18+": 9}, 12, "'<5', '5-17' lie within"),
        ("age,sex", {"all,F": 4, "all,M": 5, "all,both": 9, "80+,F": 1, "80+,both": 2}, 9, ""),
    ],
)
def test_rows_that_overlap_are_never_summed_in_silence(read, heading, rates, total, note):
    last, said = told(read, parts(heading, rates))
    assert last == 5 * total
    assert re.search(note, said) if note else not said


def test_age_groups_that_cross_are_refused(read):
    with pytest.raises(eb.EpibookError, match=r"'0-17' and '15-64' of 'age' overlap"):
        read(parts("age", {"0-17": 1, "15-64": 2}))


def test_a_column_that_is_not_understood_is_named_in_the_refusal(read):
    text = parts("Land", {"North": 1, "South": 2})
    with pytest.raises(eb.EpibookError, match=r"lines 2 and 3.*--column region=Land"):
        read(text)
    assert told(read, text, columns={"region": "Land"}) == (15, "")
    assert told(read, text, "South") == (10, "")
    assert "counted once" in told(read, parts("Land", {"North": 1, "South": 1}))[1]


@pytest.mark.parametrize("heading", ["country", "state", "Land"])
@pytest.mark.parametrize("option", ["country", "region"])
def test_a_place_is_found_or_refused(read, heading, option):
    text = parts(heading, {"Northland": 1})
    assert told(read, text, **{option: "northland"}) == (5, "")
    for name in ("Southland", "", "?"):
        with pytest.raises(eb.EpibookError, match=f"no {option}.*'Northland'"):
            read(text, **{option: name})


def test_a_table_without_places_cannot_confirm_one(read):
    text = daily(total_cases=[1, 2])
    assert "nothing shows that it is for 'Chad'" in told(read, text, "Chad")[1]
    assert told(read, text, "Chad", name="chad_2020.csv") == (2, "")
    assert told(read, "Cases in Chad\n" + text, "Chad") == (2, "")
    with pytest.raises(eb.EpibookError, match="no region 'Lac'"):
        read(text, region="Lac")


def test_a_region_is_sought_within_its_country(read):
    text = parts("country,state", {"X,Punjab": 1, "Y,Punjab": 2, "Y,Goa": 4})
    assert told(read, text, "Y", region="Punjab") == (10, "")
    assert read(text, region="Goa").attrs["country"] == "Y"
    with pytest.raises(eb.EpibookError, match="'Punjab, X', 'Punjab, Y'"):
        read(text, region="Punjab")
    with pytest.raises(eb.EpibookError, match=r"no region 'Goa'. Choose from 'Punjab'\.$"):
        read(text, "X", region="Goa")


def test_a_state_comes_before_a_county_of_its_name(read):
    text = parts("state,county", {"Utah,Lake": 1, "Ohio,Utah": 2})
    last, said = told(read, text, region="Utah")
    assert last == 5
    assert "--region 'Utah, Ohio'" in said
    assert told(read, text, region="Utah, Ohio") == (10, "")


@pytest.fixture
def workbook(tmp_path):
    def workbook(*place, sheets, **options):
        with pd.ExcelWriter(tmp_path / "two.xlsx") as writer:
            for name, columns in sheets.items():
                frame = pd.DataFrame({"date": ["2020-04-01"], **columns})
                frame.to_excel(writer, sheet_name=name, index=False)
        return eb.read_cases(tmp_path / "two.xlsx", *place, **options)

    return workbook


def test_a_sheet_is_chosen_by_name_or_by_place(workbook):
    sheets = {"North": {"total cases": 1}, "South": {"total cases": 2}}
    for options in ({"country": "south"}, {"region": "South"}, {"sheet": "SOUTH"}):
        assert told(workbook, sheets=sheets, **options) == (2, "")
    last, said = told(workbook, sheets=sheets)
    assert last == 1
    assert "'North' was read, and not 'South'" in said
    for options in ({"country": "Suoth"}, {"sheet": "Suoth"}):
        with pytest.raises(eb.EpibookError, match="Did you mean 'South'"):
            workbook(sheets=sheets, **options)
    with pytest.raises(eb.EpibookError, match="no country 'South'"):
        workbook("South", sheets=sheets, sheet="North")
    sheets = {"A": {"country": "X", "total cases": 1}, "B": {"country": "Y", "total cases": 2}}
    assert told(workbook, "Y", sheets=sheets) == (2, "")


WAVE = list(range(10, 210, 10))  # which adds up to 2,100
NOISY = [1, 3, 2, 4, 1] * 4


@pytest.mark.parametrize(
    ("columns", "last", "note"),
    [
        ({"cases": WAVE}, 200, "running totals, since they seldom fall.*--counts daily"),
        ({"confirmed": WAVE}, 200, "they seldom fall"),
        ({"cases": WAVE, "deaths": NOISY}, 2100, "the deaths beside them rise and fall"),
        ({"cases": range(1, 61), "deaths": NOISY * 3}, 60, "they seldom fall"),
        ({"cases": WAVE, "new_cases": [10] * 20}, 200, ""),
        ({"cases": WAVE, "new_cases": WAVE}, 2100, ""),
        ({"cases": WAVE, "total_deaths": WAVE}, 200, ""),
        ({"cases": [1, 2], "new_deaths": [0, 1]}, 3, "the columns beside them"),
        ({"total_cases": NOISY}, 1, "should be a running total.*often falls"),
    ],
)
def test_daily_or_cumulative_is_decided_from_evidence(read, columns, last, note):
    found, said = told(read, daily(**columns))
    assert found == last
    assert re.search(note, said) if note else not said


def test_the_counts_option_settles_the_doubt(read):
    assert told(read, daily(cases=WAVE), counts="cumulative") == (200, "")
    assert told(read, daily(cases=WAVE), counts="daily") == (2100, "")
    assert told(read, daily(total_cases=NOISY), counts="daily") == (44, "")
    assert told(read, daily(total_cases=WAVE), counts="daily")[0] == 200


def test_weeks_that_overlap_are_not_added_up(read):
    with pytest.raises(eb.EpibookError, match="weeks overlap"):
        read(daily(weekly_cases=WAVE))


def test_cases_under_an_unknown_heading_are_not_passed_over(read):
    with pytest.warns(eb.EpibookWarning, match="If one of 'numconf' does"):
        assert read(daily(numconf=[5], total_deaths=[1]))["confirmed"].isna().all()


def test_rows_of_different_series_are_not_offered_for_adding_up(read):
    with pytest.raises(eb.EpibookError, match="'type' says that they count different things"):
        read(parts("type", {"confirmed": 9, "death": 1}))


def test_a_second_column_of_dates_is_reported(read):
    text = "date,onset date,total cases\n2020-03-05,2020-03-01,1\n"
    assert "--column 'date=onset date'" in told(read, text)[1]
    assert read(text, columns={"date": "onset date"}).index[0].day == 1


def test_dates_across_are_taken_to_be_days_apart(read):
    text = "country,1/3/20,2/3/20\nX,1,2\n"
    with pytest.warns(eb.EpibookWarning, match="'2/3/20' was read as 02 March"):
        assert read(text, name="deaths.csv", counts="cumulative").index[0].month == 3


def test_the_refusal_shows_an_argument_that_works(read):
    text = "Bilan\njour;lieu;cas cumulés\n2020-03-01;Ici;4\n2020-03-02;Ici;9\n"
    with pytest.raises(eb.EpibookError, match="'jour', 'lieu', 'cas cumulés'") as refusal:
        read(text)
    assert "(--column date=jour --column 'confirmed=cas cumulés')" in str(refusal.value)
    columns = ast.literal_eval(re.search(r"columns=(\{.*\})", str(refusal.value))[1])
    assert told(read, text.encode("cp1252"), columns=columns, counts="daily") == (13, "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"confirmed": "totl cases"}}, "no column 'totl cases'. Did you mean"),
        ({"columns": {"death": "total cases"}}, "Did you mean 'deaths'"),
        ({"columns": {"total cases": "confirmed"}}, "The name comes first"),
        ({"columns": {"deaths": "state", "region": "state"}}, "twice"),
        ({"columns": ["date"]}, "must give a heading for each name"),
        ({"region": ["A"]}, "region must be one name"),
        ({"sheet": "One"}, "not a workbook"),
    ],
)
def test_options_that_cannot_be_used(read, options, message):
    with pytest.raises(eb.EpibookError, match=message):
        read(parts("state", {"A": 1}), **options)


def test_named_columns_are_of_one_place(tmp_path):
    path = tmp_path / "wards.csv"
    path.write_text("Tag,state,Betten\n2,A,5\n1,A,4\n1,B,7\n", encoding="utf-8")
    columns = {"date": "Tag", "beds": "Betten"}
    frame = read_columns(path, ["beds"], None, ParseOptions(), None, region="A", columns=columns)
    assert frame["beds"].to_dict() == {1: 4, 2: 5}
    with pytest.raises(eb.EpibookError, match="rows for 'A', 'B' under 'state'"):
        read_columns(path, ["beds"], None, ParseOptions(), None, columns=columns)


@pytest.mark.parametrize(("day", "headings"), [("3", ["new cases"]), ("2020-03-01", [])])
def test_a_table_by_day_number_is_told_from_one_by_date(tmp_path, day, headings):
    (tmp_path / "a.csv").write_text(f"day,tests,new cases\n{day},9,4\n", encoding="utf-8")
    assert headings_by_day(tmp_path / "a.csv", None, None) == headings


def outcome(read, text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            cases = read(text)
        except eb.EpibookError as error:
            return str(error)
    return cases.to_csv(), cases.attrs


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_blocks_read_at_once_agree_with_reading_row_by_row(read, monkeypatch, seed):
    choose = random.Random(seed).choice
    odd = ["", "n/a", "1.250", '"1,250"', "12.0", " 7 ", "1e3", "inf", "True", "0x1", "7,", "1\0"]
    lines = ["date,state,note,new cases,new deaths"]
    for day in pd.date_range("2020-03-01", periods=12):
        for state in ("NA", '"B, b"'):
            note = choose(["", "", '"a ""b"""', '"two\nlines"', '5" nail'][: 2 + seed % 4])
            lines.append(f"{day:%F},{state},{note},{choose(range(99))},{choose(range(9))}")
    n = choose(range(1, len(lines)))
    lines[n] = f"{lines[n].rpartition(',')[0]},{odd[seed % len(odd)]}"
    lines.insert(n, choose(["", ",,,,", lines[0], "Total,,,9,9", "Source: ours", lines[1]]))
    text = "\n".join(lines)
    monkeypatch.setattr(rows, "BLOCK_CHARACTERS", 10**6 if '5"' in text else 150)
    quick = outcome(read, text)
    monkeypatch.setattr(rows, "BLOCK_CHARACTERS", 10**6)
    monkeypatch.setattr(blocks, "_at_once", lambda *_: None)
    assert quick == outcome(read, text)
