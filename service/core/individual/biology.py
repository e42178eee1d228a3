"""A model's tables as arrays, and the rates that follow from them at a given density."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from service.core.compiled import kernel, lean
from service.core.individual.parameters import IndividualModel, RateRow, WeightRow
from service.core.schema import Floats, Ints

# The rows of `Biology.rates`. Litter size s is row LITTER + s.
FEMALE_SURVIVAL, MALE_SURVIVAL, YOUNG_SURVIVAL, BREEDING, LEAVING, LITTER = range(6)
# The rows of `Biology.vulnerability`.
LONE_MALE, LONE_FEMALE, MOTHER, YOUNG = range(4)
# Rates are refreshed in groups, since each sees the population at another point in the year.
MORTALITY, YOUNG_MALE_MORTALITY, BIRTHS, MATING = range(4)


class Biology(NamedTuple):
    group_starts: Ints  # where each group begins in `spans` and `curves`
    spans: Ints  # [row]: table, first age, last age
    curves: Floats  # [row]: minimum, range, log of the 50% point, exponent
    rates: Floats  # [table, age]: this year's values, rewritten by `refresh`
    vulnerability: Floats
    lone_female_weight: float  # the largest vulnerability of any lone female
    family_weight: float  # the largest of any mother with her litter
    max_age: int
    max_litter: int
    independence_age: int
    male_cub_share: float
    male_breeding_age: int
    adult_male_age: int
    adult_male_share: float
    adult_males_regulate: bool
    crowding_limits_births: bool
    capacity_sigma: float


@lean
def refresh(biology: Biology, group: int, density: float) -> None:
    """Set a group's rates to minimum + range / (1 + (density / 50% point) ^ exponent)."""
    curves, spans = biology.curves, biology.spans
    log_density = math.log(max(density, 1e-300))
    log_half, exponent, share = 0.0, 0.0, 0.5
    for row in range(biology.group_starts[group], biology.group_starts[group + 1]):
        # Rows are sorted by shape, so each exponential is worked out once.
        if curves[row, 2] != log_half or curves[row, 3] != exponent:
            log_half, exponent = curves[row, 2], curves[row, 3]
            share = 1 / (1 + math.exp(exponent * (log_density - log_half)))
        rate = curves[row, 0] + curves[row, 1] * share
        for age in range(spans[row, 1], spans[row, 2] + 1):
            biology.rates[np.uint64(spans[row, 0]), np.uint64(age)] = rate


def _rows(
    table: int, rows: Sequence[RateRow], first: int, last: int, scale: float = 1
) -> list[tuple[float, ...]]:
    found: list[tuple[float, ...]] = []
    for row in rows:
        log_half = exponent = 0.0
        if row.density_50 and row.density_95 and row.minimum < row.maximum:
            log_half = math.log(row.density_50)
            exponent = math.log(0.05) / math.log(row.density_50 / row.density_95)
        ages = max(row.from_age, first), min(row.to_age, last)
        if ages[0] <= ages[1]:
            curve = row.minimum * scale, (row.maximum - row.minimum) * scale, log_half, exponent
            found.append((table, *ages, *curve))
    return found


def _weights(rows: Sequence[WeightRow], ages: int) -> Floats:
    weights = np.zeros(ages)
    for row in rows:
        weights[row.from_age : row.to_age + 1] = row.weight
    return weights


def biology_of(model: IndividualModel) -> Biology:
    oldest, by_males = model.max_age, model.regulation in ("ADM", "DMADM")
    adult = model.adult_male_age if by_males else 0
    # Survival stops short of the oldest age, whose rate stays 0.
    groups = [
        _rows(FEMALE_SURVIVAL, model.female_survival, 0, oldest - 1, model.female_survival_scale)
        + _rows(MALE_SURVIVAL, model.male_survival, adult, oldest - 1)
        + _rows(YOUNG_SURVIVAL, model.young_survival, 0, oldest - 1),
        _rows(MALE_SURVIVAL, model.male_survival, 0, min(adult, oldest) - 1),
        [r for s in model.litter_sizes for r in _rows(LITTER + s.size, s.weights, 0, oldest)],
        _rows(BREEDING, model.breeding, 0, oldest) + _rows(LEAVING, model.leaving, 0, oldest),
    ]
    rows = np.array([row for group in groups for row in sorted(group, key=lambda row: row[5:])])
    tables = model.vulnerability
    hunted = tables.lone_male, tables.lone_female, tables.mother, tables.young
    weights = np.array([_weights(table, oldest + 1) for table in hunted])
    max_litter = max(litter.size for litter in model.litter_sizes)
    return Biology(
        group_starts=np.cumsum([0, *map(len, groups)]),
        spans=rows[:, :3].astype(np.int64),
        curves=np.ascontiguousarray(rows[:, 3:]),
        rates=np.zeros((LITTER + max_litter + 1, oldest + 1)),
        vulnerability=weights,
        lone_female_weight=float(weights[LONE_FEMALE].max()),
        family_weight=float(weights[MOTHER].max() + max_litter * weights[YOUNG].max()),
        max_age=oldest,
        max_litter=max_litter,
        independence_age=model.independence_age,
        male_cub_share=float(model.male_cub_share),
        male_breeding_age=model.male_breeding_age,
        adult_male_age=model.adult_male_age,
        adult_male_share=float(model.adult_male_share),
        adult_males_regulate=by_males,
        crowding_limits_births=model.regulation in ("DDALL", "ADM"),
        capacity_sigma=math.log(model.capacity_spread) / 1.96,
    )


@kernel
def _refresh_all(biology: Biology, density: float) -> None:
    for group in range(len(biology.group_starts) - 1):
        refresh(biology, group, density)


def rates_at(model: IndividualModel, density: float) -> Floats:
    biology = biology_of(model)
    _refresh_all(biology, density)
    return biology.rates
