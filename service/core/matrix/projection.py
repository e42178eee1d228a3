"""Running a matrix model forward, with or without its randomness."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from service.core.ensemble import blocks
from service.core.matrix import kernel
from service.core.matrix.analysis import rate_warnings
from service.core.matrix.parameters import MatrixDraw, MatrixModel, NormalNoise, RateHarvest
from service.core.matrix.spectrum import spectral_radius
from service.core.schema import Floats, Notice, notice

RUNAWAY_TOTAL = 1e100
RUNAWAY_LOGISTIC = 100  # times the larger of the capacity and the initial total

_DENSITIES = {
    "logistic": kernel.LOGISTIC,
    "ceiling": kernel.CEILING,
    "ricker": kernel.RICKER,
    "beverton-holt": kernel.BEVERTON_HOLT,
}


class Trajectory(NamedTuple):
    """Scaled animals by year; NaN from the year in which the population ran away."""

    total: Floats
    harvested: Floats
    by_stage: Floats


def _growth_rate(model: MatrixModel) -> float:
    return spectral_radius(np.add(*model.split()))


def _harvest(model: MatrixModel) -> tuple[int, Floats, float]:
    """Return the kind of harvest, its amounts by stage, and the shared quota."""
    harvest, names = model.harvest, model.stage_names
    if harvest is None:
        return kernel.NO_HARVEST, np.zeros(len(names)), 0.0
    is_open = np.isin(names, harvest.stages or names).astype(float)
    if isinstance(harvest, RateHarvest):
        return kernel.RATE, is_open * harvest.rate, 0.0
    if isinstance(harvest.animals, list):
        return kernel.STAGE_QUOTAS, np.array(harvest.animals) / model.scale, 0.0
    return kernel.SHARED_QUOTA, is_open, harvest.animals / model.scale


def dynamics(model: MatrixModel, *, random: bool) -> kernel.Dynamics:
    environment = model.environment if random else None
    parts, weights = [model.split()], np.ones(1)
    if isinstance(environment, MatrixDraw):
        parts = [model.split(matrix) for matrix in environment.matrices]
        weights = np.array(environment.weights or [1.0] * len(parts))
    survival, births = (np.array(part) for part in zip(*parts, strict=True))
    rates = survival + births
    # Survival above 1 cannot be drawn as a fate; the excess arrives as births.
    survival /= np.maximum(survival.sum(axis=1, keepdims=True), 1)
    rows, columns = np.nonzero(rates.any(axis=0))
    density = _DENSITIES[model.density.type] if model.density else kernel.NO_DENSITY
    capacity = model.density.capacity if model.density else np.inf
    limit = RUNAWAY_TOTAL
    if density == kernel.LOGISTIC:
        limit = RUNAWAY_LOGISTIC * max(capacity, model.initial_total)
    growth_rate = _growth_rate(model) if density in (kernel.RICKER, kernel.BEVERTON_HOLT) else 1.0
    harvest, amounts, quota = _harvest(model)
    from_year = model.harvest.from_year if model.harvest else None
    return kernel.Dynamics(
        initial=np.array(model.initial, float),
        row_starts=np.searchsorted(rows, np.arange(len(model.matrix) + 1)),
        columns=np.ascontiguousarray(columns),
        rates=np.ascontiguousarray(rates[:, rows, columns]),
        survival=np.ascontiguousarray(survival[:, rows, columns]),
        chances=weights.cumsum() / weights.sum(),
        noise=float(environment.sd) if isinstance(environment, NormalNoise) else 0.0,
        whole_animals=random and model.demographic_stochasticity,
        density=density,
        capacity=capacity / model.scale,
        growth_rate=max(growth_rate, 1.0),
        harvest=harvest,
        amounts=amounts,
        quota=quota,
        above=model.harvest.above / model.scale if model.harvest else 0.0,
        first_harvest=0 if from_year is None else from_year - model.start_year,
        runaway=limit / model.scale,
    )


def project(model: MatrixModel, years: int) -> Trajectory:
    totals, harvested = np.empty((years + 1, 1)), np.zeros(years + 1)
    by_stage = np.empty((years + 1, len(model.matrix)))
    kernel.simulate(dynamics(model, random=False), 0, 0, totals, harvested, by_stage)
    factor = np.where(np.isinf(totals[:, 0]), np.nan, model.scale)
    return Trajectory(totals[:, 0] * factor, harvested * factor, by_stage * factor[:, None])


def replicate(
    model: MatrixModel, *, years: int, seed: int, first: int, count: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield blocks of totals[year, replicate], each with its summed harvest by year."""
    numbers = dynamics(model, random=True)
    for start, size in blocks(first, count, years + 1):
        totals, harvested = np.empty((years + 1, size)), np.zeros(years + 1)
        kernel.simulate(numbers, seed, start, totals, harvested, np.empty((0, 0)))
        totals *= model.scale
        yield totals, harvested * model.scale


def seconds_per_year(model: MatrixModel, *, random: bool = True) -> float:
    """Estimate one replicate-year on one core. It sizes chunks and limits, nothing else."""
    drawn = getattr(model.environment, "matrices", []) if random else []
    cells = np.count_nonzero(np.any(drawn or [model.matrix], axis=0))
    stages = len(model.matrix)
    if not random:
        return 1e-7 + 5e-9 * float(cells)
    if model.demographic_stochasticity:
        return 3e-8 * float(cells) + (9e-8 if model.harvest or model.density else 4e-8) * stages
    per_cell = 1.2e-9 if drawn else 2.5e-10
    return 6e-9 + per_cell * float(cells) + (5e-9 if model.harvest else 5e-10) * stages


def randomness_warnings(model: MatrixModel) -> list[Notice]:
    if not model.is_random:
        message = (
            "The model has no randomness, so every run is the same and any risk is 0 or 1. That "
            "is overconfident: add `environment` or `demographic_stochasticity`."
        )
        return [notice("no-randomness", message)]
    if model.demographic_stochasticity and any(count % 1 for count in model.initial or []):
        message = "`initial` holds fractions of animals; each run rounds them up or down at random."
        return [notice("initial-rounded", message)]
    return []


def projection_warnings(model: MatrixModel, years: int) -> list[Notice]:
    warnings = rate_warnings(model)
    if model.density and model.density.type != "ceiling" and _growth_rate(model) <= 1:
        effect = (
            "The logistic form slows its decline near the capacity, which understates risk"
            if model.density.type == "logistic"
            else "It has no equilibrium to settle at, so density has no effect"
        )
        message = (
            f"This matrix does not grow at any density. {effect}; a `ceiling` suits it better."
        )
        warnings.append(notice("density-without-growth", message))
    from_year = model.harvest.from_year if model.harvest else None
    if from_year is not None and from_year > model.start_year + years:
        message = (
            f"The harvest starts in year {from_year}, after the last year projected "
            f"({model.start_year + years}). `from_year` counts as `start_year` does."
        )
        warnings.append(notice("harvest-never-starts", message))
    return warnings
