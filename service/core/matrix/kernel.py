"""The compiled year of a matrix model.

Replicates run side by side in lanes: every array has one column a lane, so the inner loops
become vector instructions. All amounts here are modelled animals, before `scale`.
"""

import math
from typing import NamedTuple

import numpy as np

from service.core.compiled import kernel, lean
from service.core.schema import Floats, Ints
from service.core.streams import (
    DEMOGRAPHY,
    ENVIRONMENT,
    Streams,
    binomial,
    branch,
    fill_normal,
    poisson,
    round_randomly,
    uniform,
)

NO_DENSITY, LOGISTIC, CEILING, RICKER, BEVERTON_HOLT = range(5)
NO_HARVEST, RATE, SHARED_QUOTA, STAGE_QUOTAS = range(4)
LANES = 128
VANISHED = 1e-100  # smaller totals are 0, long before arithmetic on them turns slow


class Dynamics(NamedTuple):
    """A model's numbers. Only non-zero cells are kept, row by row."""

    initial: Floats
    row_starts: Ints
    columns: Ints
    rates: Floats  # [matrix, cell]: survival + births
    survival: Floats
    chances: Floats  # of each matrix, cumulative
    noise: float
    whole_animals: bool
    density: int
    capacity: float
    growth_rate: float
    harvest: int
    amounts: Floats  # by stage: the rate, the quota, or 1 where a shared quota applies
    quota: float
    above: float
    first_harvest: int
    runaway: float


class Lanes(NamedTuple):
    animals: Floats  # [stage, lane]
    grown: Floats
    total: Floats  # [lane]; infinite once a lane has run away
    before_harvest: Floats
    gain: Floats  # a year is: gain × Mn + keep × n
    keep: Floats
    choice: Ints
    unplaced: Floats  # [2, stage]: scratch for one lane's multinomial fates
    weather: Streams
    luck: Streams


@kernel
def _open_lanes(model: Dynamics, seed: int, first: int, count: int) -> Lanes:
    stages = len(model.initial)
    lanes = Lanes(
        np.empty((stages, count)),
        np.zeros((stages, count)),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.zeros(count, np.int64),
        np.empty((2, stages)),
        np.empty(count, np.uint64),
        np.empty(count, np.uint64),
    )
    for lane in range(count):
        lanes.weather[lane] = branch(branch(seed, first + lane), ENVIRONMENT)
        lanes.luck[lane] = branch(branch(seed, first + lane), DEMOGRAPHY)
        for stage in range(stages):
            start = model.initial[stage]
            whole = model.whole_animals
            lanes.animals[stage, lane] = round_randomly(lanes.luck, lane, start) if whole else start
    _add_up(lanes.animals, lanes.total)
    return lanes


@lean
def _add_up(animals: Floats, total: Floats) -> None:
    for lane in range(len(total)):
        total[lane] = animals[0, lane]
    for stage in range(1, len(animals)):
        for lane in range(len(total)):
            total[lane] += animals[stage, lane]


@lean
def _set_conditions(model: Dynamics, lanes: Lanes) -> None:
    """Draw the year's environment, and turn it and density into `gain` and `keep`."""
    total, gain, keep = lanes.total, lanes.gain, lanes.keep
    per_animal = 1 / model.capacity
    for lane in range(len(total)):
        gain[lane], keep[lane] = 1.0, 0.0
    if model.density == LOGISTIC:
        for lane in range(len(total)):
            keep[lane] = total[lane] * per_animal
            gain[lane] = 1 - keep[lane]
    elif model.density == RICKER:
        intrinsic_rate = math.log(model.growth_rate)
        for lane in range(len(total)):
            gain[lane] = math.exp(-intrinsic_rate * total[lane] * per_animal)
    elif model.density == BEVERTON_HOLT:
        for lane in range(len(total)):
            gain[lane] = 1 / (1 + (model.growth_rate - 1) * total[lane] * per_animal)
    if model.noise > 0:
        fill_normal(lanes.weather, lanes.before_harvest)
        for lane in range(len(total)):
            keep[lane] += model.noise * lanes.before_harvest[lane]
    if len(model.chances) > 1:
        for lane in range(len(total)):
            drawn, choice = uniform(lanes.weather, lane), 0
            for index in range(len(model.chances) - 1):
                choice += drawn >= model.chances[index]
            lanes.choice[lane] = choice


@lean
def _grow_expected(model: Dynamics, lanes: Lanes) -> None:
    animals, grown, count = lanes.animals, lanes.grown, len(lanes.total)
    for stage in range(len(animals)):
        # A row's first cell overwrites last year's sum. A row without cells stays 0.
        for cell in range(model.row_starts[stage], model.row_starts[stage + 1]):
            source, rate = np.uint64(model.columns[cell]), model.rates[0, cell]
            first = cell == model.row_starts[stage]
            if len(model.chances) > 1:
                for lane in range(count):
                    flow = model.rates[np.uint64(lanes.choice[lane]), cell] * animals[source, lane]
                    grown[stage, lane] = flow if first else grown[stage, lane] + flow
            elif first:
                for lane in range(count):
                    grown[stage, lane] = rate * animals[source, lane]
            else:
                for lane in range(count):
                    grown[stage, lane] += rate * animals[source, lane]
    gain, keep, total = lanes.gain, lanes.keep, lanes.before_harvest
    for lane in range(count):
        total[lane] = 0.0
    for stage in range(len(animals)):
        for lane in range(count):
            value = gain[lane] * grown[stage, lane] + keep[lane] * animals[stage, lane]
            value = value if value > 0 else 0.0
            animals[stage, lane] = value
            total[lane] += value


@lean
def _grow_whole(model: Dynamics, lanes: Lanes, lane: int) -> None:
    """Draw one lane's fates and births, with the expected values of `_grow_expected`."""
    animals, luck, choice = lanes.animals, lanes.luck, lanes.choice[lane]
    gain, keep = lanes.gain[lane], lanes.keep[lane]
    left, chance_left = lanes.unplaced[0], lanes.unplaced[1]
    # Above its capacity the logistic form has negative "chances", so there is nothing to draw.
    drawable = gain >= 0
    for stage in range(len(animals)):
        left[stage], chance_left[stage] = animals[stage, lane], 1.0
    for stage in range(len(animals)):
        survivors = births = 0.0
        for cell in range(model.row_starts[stage], model.row_starts[stage + 1]):
            source = model.columns[cell]
            chance = gain * model.survival[choice, cell] if drawable else 0.0
            births += (gain * model.rates[choice, cell] - chance) * animals[source, lane]
            if chance > 0:
                moved = binomial(
                    luck, lane, left[source], chance / max(chance_left[source], chance)
                )
                left[source] -= moved
                chance_left[source] -= chance
                survivors += moved
        if drawable and births > 0:
            births = poisson(luck, lane, births)
        lanes.grown[stage, lane] = survivors + births
    # Under the logistic form, the animals that density holds back stay where they are.
    staying = 1 - gain if model.density == LOGISTIC and drawable else 0.0
    for stage in range(len(animals)):
        value = lanes.grown[stage, lane] + (keep - staying) * animals[stage, lane]
        if staying > 0:
            value += binomial(luck, lane, left[stage], staying / max(chance_left[stage], staying))
        animals[stage, lane] = round_randomly(luck, lane, value) if value > 0 else 0.0


@lean
def _remove(model: Dynamics, lanes: Lanes, lane: int, wanted: float, anywhere: bool) -> None:
    """Take a number of animals, in proportion to abundance in the stages that are open."""
    animals, present = lanes.animals, 0.0
    for stage in range(len(animals)):
        if anywhere or model.amounts[stage] > 0:
            present += animals[stage, lane]
    share = min(wanted / present, 1.0) if present > 0 else 0.0
    for stage in range(len(animals)):
        here = animals[stage, lane]
        if here > 0 and (anywhere or model.amounts[stage] > 0):
            if model.whole_animals and share < 1:
                drawn = binomial(lanes.luck, lane, wanted, here / present)
                present -= here
                taken = min(max(drawn, wanted - present), here)
                wanted -= taken
                animals[stage, lane] -= taken
            else:
                animals[stage, lane] *= 1 - share


@lean
def _harvest(model: Dynamics, lanes: Lanes, lane: int) -> None:
    animals, luck, whole = lanes.animals, lanes.luck, model.whole_animals
    if model.harvest == SHARED_QUOTA:
        quota = round_randomly(luck, lane, model.quota) if whole else model.quota
        _remove(model, lanes, lane, quota, False)
        return
    for stage in range(len(animals)):
        here, amount = animals[stage, lane], model.amounts[stage]
        if model.harvest == RATE:
            taken = binomial(luck, lane, here, amount) if whole else here * amount
        else:
            taken = min(here, round_randomly(luck, lane, amount) if whole else amount)
        animals[stage, lane] = here - taken


@lean
def _advance(model: Dynamics, lanes: Lanes, year: int) -> None:
    """One year: environment and density, growth, the ceiling, then harvest."""
    total, before = lanes.total, lanes.before_harvest
    _set_conditions(model, lanes)
    if model.whole_animals:
        for lane in range(len(total)):
            if 0 < total[lane] < np.inf:
                _grow_whole(model, lanes, lane)
        _add_up(lanes.animals, before)
    else:
        _grow_expected(model, lanes)
    if model.density == CEILING:
        capacity = np.floor(model.capacity) if model.whole_animals else model.capacity
        for lane in range(len(total)):
            if before[lane] > capacity:
                _remove(model, lanes, lane, before[lane] - capacity, True)
        _add_up(lanes.animals, before)
    after = before
    if model.harvest != NO_HARVEST and year >= model.first_harvest:
        for lane in range(len(total)):
            # The margin lets a total that was cut to a ceiling count as being at that ceiling.
            if before[lane] >= model.above * (1 - 1e-12):
                _harvest(model, lanes, lane)
        after = lanes.keep
        _add_up(lanes.animals, after)
    ended = 0
    for lane in range(len(total)):
        ran_away = (total[lane] == np.inf) | (after[lane] > model.runaway)
        total[lane] = np.inf if ran_away else after[lane] if after[lane] > VANISHED else 0.0
        ended += (total[lane] != after[lane]) & (after[lane] > 0)
    for lane in range(len(total) if ended else 0):
        if total[lane] != after[lane]:
            for stage in range(len(lanes.animals)):
                lanes.animals[stage, lane] = 0.0


@kernel
def simulate(
    model: Dynamics, seed: int, first: int, totals: Floats, harvested: Floats, by_stage: Floats
) -> None:
    """Fill totals[year, replicate] and add up harvested[year].

    `by_stage[year, stage]` gets the first replicate's animals, unless it is empty.
    """
    for start in range(0, totals.shape[1], LANES):
        count = min(LANES, totals.shape[1] - start)
        lanes = _open_lanes(model, seed, first + start, count)
        for year in range(len(totals)):
            if year:
                _advance(model, lanes, year)
            row = totals[year, start : start + count]
            for lane in range(count):
                row[lane] = lanes.total[lane]
            if year and model.harvest != NO_HARVEST:
                for lane in range(count):
                    harvested[year] += max(lanes.before_harvest[lane] - row[lane], 0.0)
            if start == 0 and len(by_stage):
                for stage in range(by_stage.shape[1]):
                    by_stage[year, stage] = lanes.animals[stage, 0]
