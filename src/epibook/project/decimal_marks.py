"""Numbers that mean one thing in English and another in much of the world: 1,5 and 1.000."""

import re
from collections.abc import Callable

_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")
_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_BOTH = re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+)")
_BETWEEN_NUMBERS = re.compile(r""",?\s+,?|[][();"']""")


def doubts(text: str, allows: Callable[[float], bool]) -> list[str]:
    """A sentence on each number in doubt. Where a parameter `allows` only 1.234, it is not."""
    sentences = []
    for word in dict.fromkeys(w.strip(",") for w in _BETWEEN_NUMBERS.split(text)):
        if _COMMA.fullmatch(word) or _BOTH.fullmatch(word):
            meanings = [word.replace(".", "").replace(",", ".")] if _has_last_comma(word) else []
            if _BOTH.fullmatch(word) and not re.search(r"\..*,", word):
                meanings.append(word.replace(",", ""))
            sentences.append(
                f"{word} is in doubt: a comma only parts the items of a list. For one number, "
                f"write {' or '.join(meanings)}; for a list, put a space after each comma."
            )
        for part in word.split(","):
            if not _POINT.fullmatch(part):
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


def _has_last_comma(word: str) -> bool:
    """Whether its comma could be a decimal one."""
    return word.count(",") == 1 and "." not in word.partition(",")[2]
