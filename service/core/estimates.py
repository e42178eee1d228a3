"""Means and proportions with their sampling error."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from service.core.compiled import kernel
from service.core.schema import Arrays, Floats, Interval

Z95 = 1.959963984540054


def binomial_bounds(events: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats]:
    """Return Clopper and Pearson's 95% bounds, which never claim more than the runs show."""
    hits = np.asarray(events, float)
    misses = np.asarray(trials, float) - hits
    lower = np.where(hits > 0, special.betaincinv(hits, misses + 1, 0.025), 0.0)
    upper = np.where(misses > 0, special.betaincinv(hits + 1, misses, 0.975), 1.0)
    return lower, upper


def binomial_interval(events: float, trials: float) -> Interval:
    lower, upper = binomial_bounds(events, trials)
    return Interval(lower=float(lower), upper=float(upper))


def clustered_interval(events: Floats, trials: Floats) -> Interval:
    """Bound a proportion whose trials come in related groups (Korn and Graubard 1998)."""
    events, trials = events[trials > 0], trials[trials > 0]
    total, groups = trials.sum(), len(trials)
    share = events.sum() / total
    if groups < 2:
        return Interval(lower=0.0, upper=1.0)
    variance = ((events - share * trials) ** 2).sum() / total**2 * groups / (groups - 1)
    effective = min(total, share * (1 - share) / variance) if variance > 0 else groups
    effective *= (Z95 / special.stdtrit(groups - 1, 0.975)) ** 2
    return binomial_interval(float(share * effective), float(effective))


@kernel
def _row_moments(values: Floats, moments: Floats) -> None:
    for row in range(len(values)):
        # Deviations from one of the values keep the sum of squares from cancelling.
        origin, count, total, squares = 0.0, 0, 0.0, 0.0
        for value in values[row]:
            if abs(value) < np.inf:
                origin = value
                break
        for value in values[row]:
            if abs(value) < np.inf:
                count += 1
                total += value - origin
                squares += (value - origin) ** 2
        shift = total / max(count, 1)
        moments[0, row], moments[1, row] = count, origin + shift
        moments[2, row] = max(squares - total * shift, 0.0)


class Moments:
    """The running mean and variance of each row's finite values (Chan, Golub and LeVeque)."""

    def __init__(self, rows: int) -> None:
        self.sums: Floats = np.zeros((3, rows))

    def add(self, values: Floats) -> None:
        block = np.empty_like(self.sums)
        _row_moments(values, block)
        self.merge({"sums": block})

    def arrays(self) -> Arrays:
        return {"sums": self.sums}

    def merge(self, other: Arrays) -> Self:
        count, mean, squares = self.sums
        added, added_mean, added_squares = other["sums"]
        weight, gap = added / np.maximum(count + added, 1), added_mean - mean
        squares = squares + added_squares + gap**2 * count * weight
        self.sums = np.array([count + added, mean + gap * weight, squares])
        return self

    @property
    def count(self) -> Floats:
        return np.asarray(self.sums[0])

    @property
    def mean(self) -> Floats:
        return np.where(self.count > 0, self.sums[1], np.nan)

    @property
    def sd(self) -> Floats:
        return np.asarray(np.sqrt(self.sums[2] / np.where(self.count > 1, self.count - 1, np.nan)))

    @property
    def standard_error(self) -> Floats:
        return self.sd / np.sqrt(np.maximum(self.count, 1))

    def interval(self, row: int) -> Interval | None:
        if self.count[row] < 2:
            return None
        margin = special.stdtrit(self.count[row] - 1, 0.975) * self.standard_error[row]
        return Interval(lower=float(self.mean[row] - margin), upper=float(self.mean[row] + margin))
