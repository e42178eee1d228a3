"""The life history that a model's rates come to when it is run."""

import numpy as np

from service.core.individual.population import HISTORY_UNKNOWN, NEVER_BRED
from service.core.individual.simulation import Runs
from service.core.schema import Arrays, Floats, Notice, Schema, listing, notice, plain

_LAGS = 10


class LifeHistory(Schema):
    """Means over all runs and years. One is null if its event never happened."""

    mean_size: float
    """Animals at a census."""
    size_cv: float | None
    """Within a run, the standard deviation of the census over its mean."""
    litter_size: float | None
    """Young per litter."""
    breeding_interval: float | None
    """Years between a female's litters."""
    first_birth_age: float | None
    """A female's age at her first litter, in years."""
    cub_fraction: float | None
    """The share of animals aged 0."""
    litter_size_distribution: list[float | None]
    """The share of litters with 0, 1, 2... young."""
    breeding_interval_distribution: list[float | None]
    """The share of intervals of 0, 1, 2... years."""
    first_birth_age_distribution: list[float | None]
    """The share of first litters at age 0, 1, 2..."""
    cub_autocorrelation: list[float | None]
    """The correlation of a run's cub numbers 0, 1, 2... years apart."""


@np.errstate(all="ignore")
def sums_of(runs: Runs) -> Arrays:
    """Reduce a block of runs to arrays that add up over blocks."""
    variation = runs.total.std(axis=0, ddof=1) / runs.total.mean(axis=0)
    cubs = runs.cubs - runs.cubs.mean(axis=0)
    lags = range(min(_LAGS + 1, len(cubs)))
    products = np.array([(cubs[lag:] * cubs[: len(cubs) - lag]).sum(axis=0) for lag in lags])
    return {
        "censuses": np.array([runs.total.sum(), runs.total.size]),
        "variation": np.array([np.nansum(variation), np.isfinite(variation).sum()]),
        "correlation": np.nansum(products / products[0], axis=1),
        "harvested": runs.harvested.sum(axis=1),
        "standing": runs.standing,
        "kills": runs.kills,
        "litters": runs.births.by_size,
        "histories": runs.births.by_history,
        "tallies": runs.tallies,
    }


def _mean(counts: Floats) -> float | None:
    return float(counts @ np.arange(len(counts)) / counts.sum()) if counts.any() else None


@np.errstate(all="ignore")
def life_history(sums: Arrays) -> tuple[LifeHistory, list[Notice]]:
    histories, litters = sums["histories"], sums["litters"].copy()
    repeats = histories.copy()
    repeats[[NEVER_BRED, HISTORY_UNKNOWN]] = 0
    intervals = np.array([repeats.trace(years) for years in range(repeats.shape[1])])
    litters[0] = 0  # a litter lost before the census is never seen
    found = LifeHistory(
        mean_size=plain(np.divide(*sums["censuses"])),
        size_cv=plain(np.divide(*sums["variation"])),
        litter_size=_mean(litters),
        breeding_interval=_mean(intervals),
        first_birth_age=_mean(histories[NEVER_BRED]),
        cub_fraction=plain(sums["standing"][:, 0].sum() / sums["standing"].sum()),
        litter_size_distribution=plain(litters / litters.sum()),
        breeding_interval_distribution=plain(intervals / intervals.sum()),
        first_birth_age_distribution=plain(histories[NEVER_BRED] / histories[NEVER_BRED].sum()),
        cub_autocorrelation=plain(sums["correlation"] / sums["correlation"][0]),
    )
    undefined = [name for name, value in found if value is None]
    message = f"These runs show no {listing(undefined)}."
    return found, [notice("undefined", message)] if undefined else []
