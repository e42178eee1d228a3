"""The compiled random numbers against SciPy's distributions."""

import numba
import numpy as np
import pytest
from scipy import stats

from service.core import streams

DRAWS = 200_000


@numba.njit
def sample(kind, first, second):
    state, values = np.zeros(1, np.uint64), np.empty(DRAWS)
    for index in range(DRAWS):
        state[0] = streams.branch(7, index)  # as a replicate's first draw
        if kind == 0:
            values[index] = streams.normal(state, 0)
        elif kind == 1:
            values[index] = streams.poisson(state, 0, first)
        else:
            values[index] = streams.binomial(state, 0, first, second)
    return values


def fit(values, distribution):
    edges = np.unique(distribution.ppf([0.0002, 0.002, *np.linspace(0.02, 0.98, 30), 0.998]))
    edges = edges[distribution.cdf(edges) < 1]
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    return stats.chisquare(seen, DRAWS * np.diff([0, *distribution.cdf(edges), 1])).pvalue


def test_normal():
    assert fit(sample(0, 0.0, 0.0), stats.norm()) > 0.001


@pytest.mark.parametrize("mean", [0.3, 9.9, 10.0, 250.0, 4e9])
def test_poisson(mean):
    assert fit(sample(1, mean, 0.0), stats.poisson(mean)) > 0.001


@pytest.mark.parametrize(
    ("trials", "chance"), [(5, 0.3), (40, 0.87), (1000, 0.4), (5e9, 0.6), (5e9, 1e-9)]
)
def test_binomial(trials, chance):
    assert fit(sample(2, float(trials), chance), stats.binom(int(trials), chance)) > 0.001
