"""The seed of a random result."""

import secrets
from numbers import Integral

from epibook.errors import EpibookError


def chosen_seed(seed: object) -> int:
    """Check the seed, or draw one if it is None. A result records it, so it can be repeated."""
    if seed is None:
        return secrets.randbits(48)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise EpibookError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)
