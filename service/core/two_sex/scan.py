"""Where the outcome of a two-sex model changes as one value rises."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from service.core.schema import Floats
from service.core.two_sex import kernel

Varied = Literal["quota", "harvest_increases", "initial_total"]
Trial = tuple[float, int, int, float]  # the value, its outcome, that outcome's year, the last total
_UNRECORDED = np.empty((0, 0)), np.empty(0)


def _varied(flows: kernel.Flows, vary: Varied, value: float) -> kernel.Flows:
    if vary == "quota":
        return flows._replace(quota=value)
    if vary == "harvest_increases":
        return flows._replace(increases=round(value))
    return flows._replace(initial=flows.initial * (value / flows.initial.sum()))


def scan(
    flows: kernel.Flows, vary: Varied, values: Sequence[float], years: int, precision: float
) -> Floats:
    """Try every value, and halve each gap between two outcomes until it is within `precision`."""

    def attempt(value: float) -> Trial:
        return value, *kernel.run(_varied(flows, vary, value), years, *_UNRECORDED)

    def between(low: Trial, high: Trial) -> list[Trial]:
        if low[1] == high[1] or high[0] - low[0] <= precision:
            return []
        middle = attempt((low[0] + high[0]) / 2)
        return [*between(low, middle), middle, *between(middle, high)]

    trials = [attempt(float(values[0]))]
    for value in values[1:]:
        trial = attempt(float(value))
        trials += [*between(trials[-1], trial), trial]
    return np.array(trials)
