"""Influenza in an English boarding school (Anonymous, BMJ 1978;1:587)."""

import pandas as pd

BOYS = 763
_IN_BED = (3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)


def outbreak() -> pd.DataFrame:
    """Give the number of boys confined to bed on each day after the first fell ill.

    Returns
    -------
    pandas.DataFrame
        The column `in_bed`, indexed by the day, from 1 to 14. The school had `BOYS` boys.

    Examples
    --------
    >>> from epibook.examples import boarding_school
    >>> boarding_school.outbreak().head(3)
         in_bed
    day
    1         3
    2         8
    3        26
    """
    return pd.DataFrame({"in_bed": _IN_BED}, pd.RangeIndex(1, len(_IN_BED) + 1, name="day"))
