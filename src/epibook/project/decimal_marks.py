"""Numbers that mean one thing in English and another in much of the world: 1,5 and 1.000."""

import re
from collections.abc import Callable

_POINT_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")  # 1.000 or 1.000.000
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")  # 1,5
# 1,000 or 1,000.5 or 1.000,5
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+)")
_BETWEEN_NUMBERS = re.compile(r""",?\s+,?|[][();"']""")


def ambiguity_notes(text: str, allows: Callable[[float], bool]) -> list[str]:
    """A sentence on each ambiguous number in `text`.

    `allows` tells whether a value is in range. If 1234 is not, then 1.234 is not ambiguous.
    """
    sentences = []
    for word in dict.fromkeys(w.strip(",") for w in _BETWEEN_NUMBERS.split(text)):
        if _DECIMAL_COMMA.fullmatch(word) or _GROUPED.fullmatch(word):
            meanings = []
            if _comma_may_be_decimal(word):
                meanings.append(word.replace(".", "").replace(",", "."))
            if _GROUPED.fullmatch(word) and not re.search(r"\..*,", word):
                meanings.append(word.replace(",", ""))
            sentences.append(
                f"{word} is in doubt: a comma only parts the items of a list. For one number, "
                f"write {' or '.join(meanings)}; for a list, put a space after each comma."
            )
        for part in word.split(","):
            if not _POINT_GROUPS.fullmatch(part):
                continue
            whole = part.replace(".", "")
            if part.count(".") > 1:
                sentences.append(f"{part} is in doubt: thousands take no mark. Write {whole}.")
            elif part.endswith(".000") or allows(float(whole)):
                plain = part.rstrip("0").rstrip(".") if part.endswith("0") else f"{part}0"
                sentences.append(
                    f"{part} is in doubt: the point is a decimal point, and does not mark "
                    f"thousands. Write {plain} or {whole}, whichever you mean."
                )
    return sentences


def _comma_may_be_decimal(word: str) -> bool:
    return word.count(",") == 1 and "." not in word.partition(",")[2]
