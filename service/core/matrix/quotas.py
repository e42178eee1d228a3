"""Trying yearly quotas on a matrix model."""

import numpy as np

from service.core.matrix.parameters import MatrixModel, QuotaHarvest, RateHarvest
from service.core.matrix.projection import project, replicate
from service.core.schema import MAX_ANIMALS, Floats


def with_quota(model: MatrixModel, quota: int) -> MatrixModel:
    """Keep where and when the model harvests, and its split among stages; change how much."""
    old, rule = model.harvest, QuotaHarvest(type="quota", animals=quota)
    if old is not None:
        rule.stages, rule.above, rule.from_year = old.stages, old.above, old.from_year
        amounts = old.rate if isinstance(old, RateHarvest) else old.animals
        if isinstance(amounts, list) and any(amounts):
            if isinstance(old, RateHarvest):
                rule.stages = [
                    n for n, rate in zip(model.stage_names, amounts, strict=True) if rate
                ]
            else:
                rule.animals = [quota * amount / sum(amounts) for amount in amounts]
    return model.model_copy(update={"harvest": rule})


def exhausting_quota(model: MatrixModel, years: int) -> int:
    """Return a quota well above the population in its first hunted year."""
    unhunted, rule = project(with_quota(model, 0), years).total, model.harvest
    first = 1 if rule is None or rule.from_year is None else rule.from_year - model.start_year
    largest = max(np.nanmax(unhunted[: max(first, 1) + 1]), rule.above if rule else 0)
    return int(min(np.ceil(3 * largest), MAX_ANIMALS))


def try_quotas(
    model: MatrixModel,
    quotas: list[int],
    *,
    years: int,
    floor: float,
    seed: int,
    first: int,
    count: int,
) -> Floats:
    """Return, for each quota, the sums over runs of: fell below the floor, harvest, final size."""
    sums = np.zeros((3, len(quotas)))
    for level, quota in enumerate(quotas):
        hunted = with_quota(model, quota)
        for totals, taken in replicate(hunted, years=years, seed=seed, first=first, count=count):
            lowest = totals.min(axis=0)
            unsafe = (lowest < floor) | (lowest <= 0)
            if model.density and model.density.type == "logistic":
                unsafe |= np.isinf(totals[-1])  # there it is a breakdown of the model, not growth
            sums[:, level] += unsafe.sum(), taken.sum(), totals[-1].sum()
    return sums
