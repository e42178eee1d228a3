"""From labelled trial runs to the harvest at which stability is lost."""

from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.individual.trials import AMBIGUOUS, STABLE
from service.core.schema import Floats, Interval, Ints

PILOT_REPLICATES = 24


class Crossing(NamedTuple):
    stable: Floats  # runs, by level
    decided: Floats
    harvest: float | None
    interval: Interval | None
    bracketed: bool


def pilot_levels(capacity: float) -> list[int]:
    """Return harvests from none to more than any population bears."""
    return sorted({0, *np.ceil(capacity * np.geomspace(0.004, 0.8, 28)).astype(int).tolist()})


def bracketing_levels(pilot: list[int], stable: Floats, count: int) -> list[int]:
    """Space levels evenly over the stretch where stable[horizon, level] falls from 1 to 0."""
    in_doubt, hopeful = (
        np.flatnonzero(stable.min(axis=0) < 0.99),
        np.flatnonzero(stable.max(axis=0)),
    )
    low = pilot[max(in_doubt[0] - 1, 0)] if in_doubt.size else pilot[-2]
    high = pilot[min(hopeful[-1] + 1, len(pilot) - 1)] if hopeful.size else pilot[1]
    step = max(1, int(np.ceil((high - low) / (count - 1))))
    first = max(0, low - (step * (count - 1) - (high - low)) // 2)
    return [first + step * index for index in range(count)]


def products_of(labels: Ints) -> Floats:
    """Sum the products of the stable and decided flags in labels[replicate, level].

    They add up over chunks, and keep the dependence between levels that share a start.
    """
    flags = np.hstack([labels == STABLE, labels != AMBIGUOUS]).astype(float)
    return np.asarray(flags.T @ flags)


def crossing_of(levels: list[int], products: Floats, replicates: int) -> Crossing:
    """Return the area under P(stable), each level standing for the harvests nearest to it."""
    stable, decided = np.split(products.diagonal(), 2)
    known = decided > 0
    if known.sum() < 2:
        return Crossing(stable, decided, None, None, False)
    used, chance = np.array(levels, float)[known], stable[known] / decided[known]
    widths = np.gradient(used)
    harvest = max(used[0] - widths[0] / 2 + widths @ chance, 0)
    bracketed = bool((chance[0] >= 0.95 or used[0] == 0) and chance[-1] <= 0.05)
    if replicates < 2:
        return Crossing(stable, decided, float(harvest), None, bracketed)
    influence = np.zeros((2, len(levels)))
    influence[:, known] = widths / decided[known] * np.array([np.ones_like(chance), -chance])
    variance = (
        max(float(influence.ravel() @ products @ influence.ravel()), 0)
        * replicates
        / (replicates - 1)
    )
    margin = special.stdtrit(replicates - 1, 0.975) * np.sqrt(variance)
    if ((chance > 0.05) & (chance < 0.95)).sum() < 2:
        # The levels are too far apart to show where between two of them the drop lies.
        margin += np.diff(used)[np.diff(chance).argmin()] / 2
    interval = Interval(lower=float(max(harvest - margin, 0)), upper=float(harvest + margin))
    return Crossing(stable, decided, float(harvest), interval, bracketed)
