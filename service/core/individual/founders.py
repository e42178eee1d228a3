"""The animals that every replicate starts from."""

import numpy as np

from service.core.individual import population as layout
from service.core.individual.biology import (
    FEMALE_SURVIVAL,
    LEAVING,
    LITTER,
    MALE_SURVIVAL,
    YOUNG_SURVIVAL,
    rates_at,
)
from service.core.individual.parameters import IndividualModel
from service.core.individual.population import FEMALE, MALE, Population
from service.core.rounding import apportion
from service.core.schema import Floats, Ints


def _with_mother(model: IndividualModel, rates: Floats) -> Floats:
    """Return the share of each age that has not left its mother by the census."""
    shares: Floats = np.cumprod(1 - rates[LEAVING])
    shares[model.independence_age :] = 0
    return shares


def _table(model: IndividualModel, rates: Floats) -> Ints:
    table = np.zeros((2, model.max_age + 1), np.int64)
    if model.initial and model.initial.males is not None and model.initial.females is not None:
        table[MALE, : len(model.initial.males)] = model.initial.males
        table[FEMALE, : len(model.initial.females)] = model.initial.females
        return table
    dependent = _with_mother(model, rates)
    alone = rates[[MALE_SURVIVAL, FEMALE_SURVIVAL]]
    survival = dependent * rates[YOUNG_SURVIVAL] + (1 - dependent) * alone
    newborn = np.array([[model.male_cub_share], [1 - model.male_cub_share]])
    alive = np.cumprod(np.hstack([newborn, survival[:, :-1]]), axis=1)
    return apportion(model.initial_total, alive.ravel()).reshape(table.shape)


def _typical_litter(rates: Floats) -> float:
    weights = rates[LITTER + 1 :].sum(axis=1)
    return float(weights @ np.arange(1, len(weights) + 1) / weights.sum()) if weights.any() else 1.0


def _deal(animals: int, mothers: int) -> Ints:
    return animals // mothers + (np.arange(mothers) < animals % mothers).astype(np.int64)


def founders_of(model: IndividualModel) -> tuple[Population, int]:
    """Return the starting population, and how many of its young found no mother."""
    rates = rates_at(model, 1.0)
    table = _table(model, rates)
    total, max_litter = int(table.sum()), len(rates) - LITTER - 1
    females = np.repeat(np.arange(model.max_age + 1), table[FEMALE])
    mothers, orphans = [np.zeros(0, np.int64)], 0
    dependent = _with_mother(model, rates) * (model.initial is None or model.initial.families)
    for age in np.flatnonzero(dependent).tolist():
        girls = np.flatnonzero(females == age)
        sons, daughters = (round(n * dependent[age]) for n in (table[MALE, age], len(girls)))
        eligible = np.flatnonzero(females - age >= model.first_birth_age)
        litters = min(len(eligible), int(np.ceil((sons + daughters) / _typical_litter(rates))))
        placed = min(sons + daughters, litters * max_litter)
        orphans += sons + daughters - placed
        if placed:
            sons = sons * placed // (sons + daughters)
            chosen = eligible[np.linspace(0, len(eligible) - 1, litters).round().astype(int)]
            own_sons = _deal(sons, litters)
            litter = own_sons * layout.SON + (_deal(placed, litters) - own_sons) * layout.DAUGHTER
            mothers.append(females[chosen] + (females[chosen] - age) * layout.LAST_BIRTH + litter)
            table[MALE, age] -= sons
            females = np.delete(females, np.concatenate([chosen, girls[: placed - sons]]))
    history = np.where(females < model.first_birth_age, layout.NEVER_BRED, layout.HISTORY_UNKNOWN)
    lone = (females + history * layout.LAST_BIRTH).astype(np.uint32)
    families = np.concatenate(mothers).astype(np.uint32)
    counts = np.array([len(lone), len(families), total, 0, 0])
    return Population(table[MALE].copy(), lone, families, counts, np.zeros(2, np.uint64)), orphans
