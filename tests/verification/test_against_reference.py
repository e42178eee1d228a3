"""The fast engine against the plain one: means may differ by no more than chance allows."""

import numpy as np
import pytest
from scipy import stats

from service.core.individual.simulation import simulate
from tests.support.local import grizzly
from tests.verification.reference_engine import Population

BURN_IN, YEARS = 50, 30


def reference_run(model, quota, seed):
    population, censuses, killed = Population(model, seed), [], []
    for year in range(BURN_IN + YEARS):
        killed += population.live_year(quota if year >= BURN_IN else 0)
        bears = population.bears
        censuses.append((len(bears), sum(b.male for b in bears), sum(b.age == 0 for b in bears)))
    kills = sum(bear.male for bear in killed), sum(bear.age for bear in killed)
    return [*np.mean(censuses[BURN_IN:], axis=0), *kills]


def fast_run(model, replicate):
    runs = simulate(model, burn_in=BURN_IN, years=YEARS, seed=1, first=replicate, count=1)
    kills = runs.kills[0].sum(), runs.kills.sum(axis=0) @ np.arange(runs.kills.shape[1])
    return [runs.total[1:].mean(), runs.males[1:].mean(), runs.cubs[1:].mean(), *kills]


@pytest.mark.parametrize("replicates", [25, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("regulation", ["DDALL", "DM", "ADM", "DMADM"])
def test_sizes_sexes_cubs_and_kills_agree(regulation, replicates):
    model = grizzly(regulation=regulation, capacity=100, harvest={"type": "quota", "animals": 3})
    plain = np.array([reference_run(model, 3, seed) for seed in range(replicates)])
    fast = np.array([fast_run(model, replicate) for replicate in range(300)])
    assert np.abs(stats.ttest_ind(plain, fast, equal_var=False).statistic).max() < 3.5
