"""Whole animals from shares."""

import numpy as np
from numpy.typing import ArrayLike

from service.core.schema import Floats, Ints


def round_half_up(values: ArrayLike) -> Floats:
    # The margin keeps a product that is a half on paper, such as 0.05 × 50, from falling short.
    return np.asarray(np.floor(np.asarray(values, float) + 0.5 + 1e-9))


def apportion(total: int, weights: ArrayLike) -> Ints:
    """Share out a whole number by largest remainder; earlier entries win ties."""
    shares = np.asarray(weights, float)
    if not total:
        return np.zeros(len(shares), np.int64)
    exact = total * shares / shares.sum()
    whole: Ints = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole
