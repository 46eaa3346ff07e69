"""A name as it is shown: beta_1 is β₁ and Ibar is Ī, but a word stays a word.

SymPy's own printers do not serve. They read endings such as "abs" and "cal" as modifiers, so that
`swabs` becomes |sw| and `critical` a calligraphic "criti". Their plain text also depends on the
terminal's encoding.
"""

import re

from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import modifier_dict, translate
from sympy.printing.pretty.pretty_symbology import greek_unicode, sub

_ACCENTS = {"hat": "\u0302", "tilde": "\u0303", "bar": "\u0304", "dot": "\u0307", "prime": "\u2032"}
_ACCENTED_LETTER = re.compile(f"(.|{'|'.join(greek_unicode)})({'|'.join(_ACCENTS)})")


def _tex_word(word: str) -> str:
    misread = word.lower().endswith(tuple(modifier_dict)) and not _ACCENTED_LETTER.fullmatch(word)
    return word if misread else str(translate(word))


def tex_name(name: str) -> str:
    stem, superscripts, subscripts = split_super_sub(name)
    text = _tex_word(stem)
    for sign, words in (("^", superscripts), ("_", subscripts)):
        if words:
            text += f"{sign}{{{' '.join(map(_tex_word, words))}}}"
    return text


def _unicode_word(word: str) -> str:
    if accented := _ACCENTED_LETTER.fullmatch(word):
        return _unicode_word(accented[1]) + _ACCENTS[accented[2]]
    return str(greek_unicode.get(word, word))


def unicode_name(name: str) -> str:
    stem, superscripts, subscripts = split_super_sub(name)
    if superscripts or not all(subscripts):
        return name
    # Unicode has subscripts for the digits and only some of the letters.
    if all(word in sub or set(word) <= set(sub) for word in subscripts):
        small = (sub.get(word) or "".join(sub[letter] for letter in word) for word in subscripts)
        return _unicode_word(stem) + " ".join(small)
    return "_".join(map(_unicode_word, [stem, *subscripts]))
