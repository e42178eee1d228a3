"""Replicates of an individual-based model under its own harvest, or under trial quotas."""

from typing import NamedTuple

import numpy as np

from service.core.compiled import kernel
from service.core.individual.parameters import IndividualModel, Rate
from service.core.individual.population import MALE, TOTAL, copy_population, count_by_age
from service.core.individual.study import Study, begin, capacities, conduct, pass_year
from service.core.individual.year import Births, empty_births, live_year
from service.core.schema import Floats, Ints
from service.core.streams import DEMOGRAPHY, round_randomly

ANIMAL_YEARS, UNFILLED_YEARS, MALELESS_RUNS = range(3)  # the entries of `Runs.tallies`


class Runs(NamedTuple):
    """A block of replicates. The first four are [year, replicate]; the rest are summed."""

    total: Floats
    males: Floats
    cubs: Floats
    harvested: Floats
    standing: Ints  # [sex, age]
    kills: Ints
    births: Births
    tallies: Ints


@kernel
def _simulate(
    study: Study, first: int, medians: Floats, quotas: Ints, rate: float, census: Ints, runs: Runs
) -> None:
    population = study.population
    for run in range(runs.total.shape[1]):
        runs.tallies[ANIMAL_YEARS] += begin(study, first + run)
        lost_males = False
        for year in range(len(runs.total)):
            if year:
                quota = quotas[year - 1]
                if rate:
                    wanted = rate * population.counts[TOTAL]
                    quota = int(round_randomly(population.streams, DEMOGRAPHY, wanted))
                killed = live_year(
                    study.biology, population, medians[year - 1], quota, runs.kills, runs.births
                )
                runs.harvested[year, run] = killed
                runs.tallies[UNFILLED_YEARS] += killed < quota
            count_by_age(population, census)
            males = 0
            for age in range(census.shape[1]):
                males += census[MALE, age]
                runs.standing[0, age] += census[0, age]
                runs.standing[1, age] += census[1, age]
            total = population.counts[TOTAL]
            runs.total[year, run], runs.males[year, run] = total, males
            runs.cubs[year, run] = census[0, 0] + census[1, 0]
            runs.tallies[ANIMAL_YEARS] += total
            lost_males |= males == 0 and total > 0
        runs.tallies[MALELESS_RUNS] += lost_males


def simulate(
    model: IndividualModel, *, burn_in: int, years: int, seed: int, first: int, count: int
) -> Runs:
    harvest, quotas = model.harvest, np.zeros(years, np.int64)
    rate = float(harvest.rate) if isinstance(harvest, Rate) else 0.0
    if harvest and not isinstance(harvest, Rate):
        quotas[:] = np.atleast_1d(harvest.animals)[:years]

    def run(study: Study) -> Runs:
        total, males, cubs, harvested = np.zeros((4, years + 1, count))
        standing, kills, census = np.zeros((3, 2, model.max_age + 1), np.int64)
        births, tallies = empty_births(study.biology), np.zeros(3, np.int64)
        runs = Runs(total, males, cubs, harvested, standing, kills, births, tallies)
        _simulate(study, first, capacities(model, years), quotas, rate, census, runs)
        return runs

    return conduct(model, burn_in=burn_in, seed=seed, run=run)


@kernel
def _try_quotas(
    study: Study, first: int, count: int, medians: Floats, quotas: Ints, floor: float, sums: Floats
) -> None:
    trial = study.trial
    for replicate in range(first, first + count):
        begin(study, replicate)
        for level in range(len(quotas)):
            copy_population(study.population, trial)  # with its streams, so quotas share them
            lowest = trial.counts[TOTAL]
            for median in medians:
                sums[1, level] += pass_year(study, trial, median, quotas[level])
                lowest = min(lowest, trial.counts[TOTAL])
                if lowest == 0:
                    break
            sums[0, level] += lowest < floor or lowest == 0
            sums[2, level] += trial.counts[TOTAL]


def try_quotas(
    model: IndividualModel,
    quotas: list[int],
    *,
    burn_in: int,
    years: int,
    floor: float,
    seed: int,
    first: int,
    count: int,
) -> Floats:
    """Return, for each quota, the sums over runs of: fell below the floor, harvest, final size."""

    def run(study: Study) -> Floats:
        sums, medians = np.zeros((3, len(quotas))), capacities(model, years)
        _try_quotas(study, first, count, medians, np.array(quotas, np.int64), float(floor), sums)
        return sums

    return conduct(model, burn_in=burn_in, seed=seed, run=run)
