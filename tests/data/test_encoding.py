"""The one call that chooses an encoding, on files too short for any statistics."""

import pytest

from epibook.encoding import decode_leniently

WESTERN = ["Côte d'Ivoire", "São Tomé", "É", "ÅÄÖ", "1\xa0250", "“x” – y", "€ ±5° µ ½", "Peru"]
OTHERS = ["Россия", "中国", "β", "Łódź", "مصر", "R₀ → ∞", "서울", "😷"]
FILES = [
    "a: {0}",
    "# {0}\r\nh: 1\r\n",
    '[equations]\n"{0}"="-{0}*{0}"\n',
    "date;country;cases\n2020-03-01;{0};5\n",
    "date,cases\n" + "2020-03-01,5\n" * 400 + "{0}",
]
WITH_ANY_START = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]


@pytest.mark.parametrize("encoding", [*WITH_ANY_START, "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_short_file_reads_as_it_was_written(encoding):
    names = WESTERN + OTHERS * (encoding != "cp1252")
    files = FILES + ["{0}\ndate,cases\n"] * (encoding in WITH_ANY_START)
    texts = [file.format(name) for file in files for name in names]
    assert [decode_leniently(text.encode(encoding)) for text in texts] == texts
