"""How much room a text takes in a picture, in pixels, without asking a renderer."""

from functools import lru_cache
from unicodedata import east_asian_width

import numpy as np

from explorer._arrays import Floats

# The least distance between two lines of text.
LINE = 12.0
# The widths of letters in a 12-pixel sans serif, where they are not the usual.
_USUAL, _CAPITAL, _WIDE = 6.7, 8.3, 12.0
_WIDTHS = dict.fromkeys("ijl.,:;'| tfI()-/", 3.4) | dict.fromkeys("mwMW…@%", 10.4) | {"r": 4.2}


@lru_cache(4096)
def half_size(text: str) -> Floats:
    """Half its width, and half its height."""
    width = sum(
        _WIDTHS.get(c)
        or (_WIDE if east_asian_width(c) in "WF" else _CAPITAL if c.isupper() else _USUAL)
        for c in text
    )
    return np.array([width / 2 + 1, LINE / 2])
