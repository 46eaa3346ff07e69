import pytest
from books import cell, chapter

from epibook import EpibookError, EpibookWarning
from epibook.project.pages import SourcePage
from epibook.project.parameters import changed_values
from epibook.project.values_file import read_values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_values_stay_text_however_the_file_was_saved(tmp_path, encoding):
    path = tmp_path / "values.yml"
    path.write_bytes("h: 1e-3\r\ncountry: Côte, NO\r\nlevels: [0, .5]\r\n".encode(encoding))
    assert read_values(path) == {"h": "1e-3", "country": "Côte, NO", "levels": ["0", ".5"]}


def test_windows_text_is_read_and_shown(tmp_path):
    (path := tmp_path / "values.yml").write_bytes("country: Côte".encode("cp1252"))
    with pytest.warns(EpibookWarning, match=r"has Côte.*UTF-8"):
        assert read_values(path) == {"country": "Côte"}


def test_a_name_given_twice_is_refused(tmp_path):
    path = tmp_path / "values.yml"
    path.write_text("h: 0.1\nk: 2\nh: 0.2\n", encoding="utf-8")
    with pytest.raises(EpibookError, match="h is given twice"):
        read_values(path)


DECLARATIONS = """
size = 2.0  # A size [0, inf)
rate = 2.0  # A rate [0, 5]
runs = 2  # Runs [1, 10000]
levels = [2.0]  # Levels [0, inf)
starts = [[2.0]]  # Starts [0, inf)
name = "a"  # A name
"""


@pytest.fixture
def value(tmp_path):
    def value(line):
        (tmp_path / "values.yml").write_text(line, encoding="utf-8")
        page = SourcePage("book/one", chapter("One", cell(DECLARATIONS, "parameters")))
        (found,) = changed_values(page, read_values(tmp_path / "values.yml")).values()
        return found

    return value


@pytest.mark.parametrize(
    ("line", "as_released", "doubt"),
    [
        ("size: 1.000", 1.0, "Write 1 or 1000"),
        ("runs: 1.000", 1, "Write 1 or 1000"),
        ("size: 12.345", 12.345, "Write 12.3450 or 12345"),
        ("levels: 1,5", [1, 5], r"read as \[1.0, 5.0\]. 1,5 is in doubt.*write 1.5;"),
        ("levels: [1,5]", [1, 5], "write 1.5;"),
        ("levels: [0,5, 1,5]", [0, 5, 1, 5], "write 0.5;.*write 1.5;"),
        ("levels: 1,000", [1, 0], "write 1.000 or 1000;"),
        ("levels: [1,000,000]", [1, 0, 0], "write 1000000;"),
        ("levels:\n- 3\n- 2.500", [3, 2.5], "Write 2.5 or 2500"),
        ("starts: [[0,5],[3]]", [[0, 5], [3]], "write 0.5;"),
    ],
)
def test_a_number_in_doubt_keeps_its_value_and_gives_a_warning(value, line, as_released, doubt):
    with pytest.warns(EpibookWarning, match=doubt):
        assert value(line) == as_released


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("size: 0.125", 0.125),
        ("size: 12.3450", 12.345),
        ("rate: 1.234", 1.234),
        ("levels: [1, 5]", [1, 5]),
        ("levels: [1,2,3]", [1, 2, 3]),
        ("levels: 0.1,0.2", [0.1, 0.2]),
        ("name: 1,5", "1,5"),
    ],
)
def test_a_number_with_one_meaning_gives_no_warning(value, line, expected):
    assert value(line) == expected


@pytest.mark.parametrize(
    ("text", "meant"), [("1,5", "1.5"), ("1.000.000", "1000000"), ("1.000,5", "1000.5")]
)
def test_a_refusal_names_the_doubt(value, text, meant):
    with pytest.raises(EpibookError, match=f"{text} is in doubt.*rite {meant}"):
        value(f"size: {text}")
