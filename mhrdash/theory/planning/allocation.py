"""A trial's allocation: treated to controls, such as 2:1."""

import math
from fractions import Fraction

_LARGEST_BLOCK = 20


def share_in(allocation: str) -> float | None:
    """Returns the share treated of "2:1" or "60%", or None if the text is neither."""
    text = allocation.strip().replace("·", ".")
    try:
        if text.endswith("%"):
            share = float(text[:-1]) / 100
        else:
            treated, controls = map(float, text.split(":"))
            share = treated / (treated + controls) if min(treated, controls) >= 0 else math.nan
    except (ValueError, ZeroDivisionError):
        return None
    return round(share, 10) if math.isfinite(share) else None


def block_of(treated_share: float) -> tuple[int, int] | None:
    """Returns the fewest treated and controls that give this share, to three decimals.

    That is (2, 1) for 0.667. It is None if no small block gives the share, as for 0.67.
    """
    simple = Fraction(treated_share).limit_denominator(_LARGEST_BLOCK)
    if abs(simple - treated_share) > 5e-4:
        return None
    return simple.numerator, simple.denominator - simple.numerator
