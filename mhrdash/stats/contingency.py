"""The likelihood-ratio test of independence in a table of counts."""

import numpy as np
from scipy.special import rel_entr


def g_statistic(counts: np.ndarray) -> float:
    """Returns G = 2·Σ O·log(O/E), where E is a cell's count expected from the margins.

    For a two-by-two table with no association, G follows χ² with one degree of freedom.
    """
    if not counts.any():
        return 0.0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    return float(2 * rel_entr(counts, expected).sum())
