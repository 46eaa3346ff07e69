"""Finding the code page in which a spreadsheet saved a gradebook or an export.

Such a file does not state its code page, and has too few words for a guess. But the students'
names in it are known, so each code page can be checked against them.
"""

import codecs
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from charset_normalizer.constant import IANA_SUPPORTED

from epibook.encoding import WESTERN
from epibook.errors import EpibookError

ENCODING_REMEDY = "name its code page, as in --encoding cp1251, or save it as “CSV UTF-8”"


class CodePage(NamedTuple):
    name: str
    is_supported: bool = True  # some name that is not ASCII comes out right in it
    is_certain: bool = True  # every code page that does as well gives the same text


def find_code_page(
    content: bytes, count_names: Callable[[str], int], given: str | None = None
) -> CodePage:
    """The code page in which the most names come out right. `given` settles a tie.

    `count_names` counts the right names in a text, leaving out those in plain ASCII.
    """
    if content.startswith((codecs.BOM_LE, codecs.BOM_BE)):
        raise EpibookError("It cannot be read as UTF-16, and may have been cut short.")
    texts = {}
    if given:
        try:
            texts[given] = content.decode(given)
        except LookupError:
            raise EpibookError(
                f"There is no encoding {given!r}. Give another --encoding."
            ) from None
        except UnicodeError:
            given = None  # `fill` reads two files, and it may be meant for the other
    # In a tie, prefer Excel's Western code pages for Windows, Mac and DOS, then Windows' others.
    others = sorted(IANA_SUPPORTED, key=lambda page: not page.startswith(("cp125", "cp9")))
    for page in (WESTERN, "mac_roman", "cp850", *others):
        with suppress(LookupError, UnicodeError):
            texts[page] = content.decode(page)
    counts = {text: count_names(text) for text in set(texts.values())}
    most = max(counts.values())
    best = [page for page, text in texts.items() if counts[text] == most]
    if given in best:
        return CodePage(best[0])
    return CodePage(best[0], most > 0, len({texts[page] for page in best}) == 1)
