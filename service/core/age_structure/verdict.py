"""Judging one real table against simulated tables of the same size."""

from typing import NamedTuple

import numpy as np

from service.core.age_structure.discriminant import fit, groups_of
from service.core.age_structure.power import (
    FIT,
    Cases,
    Rates,
    ScoreDistribution,
    Trial,
    distribution_of,
)
from service.core.schema import Floats, Ints

_OUTLYING = 0.001  # the share of the model's own tables that would be called unlike it


class Judgement(NamedTuple):
    score: float
    critical_value: float
    rates: Rates
    distribution: ScoreDistribution
    samples: int
    strangest: int | None  # the variable most at odds with the model, if the table is unlike it

    @property
    def is_stable(self) -> bool:
        return self.strangest is None and self.score > self.critical_value


def thinned(kills: Ints, sizes: Ints, generator: np.random.Generator) -> Ints:
    """Keep sizes[sample] animals of kills[..., sample, sex, age], as if only they were aged."""
    counts = kills.reshape(*kills.shape[:-2], -1)
    left, kept = counts.sum(axis=-1), np.zeros_like(counts)
    if (left <= sizes).all():
        return kills
    wanted = np.minimum(left, sizes)
    for place in range(counts.shape[-1]):
        left = left - counts[..., place]
        kept[..., place] = generator.hypergeometric(counts[..., place], left, wanted)
        wanted = wanted - kept[..., place]
    return kept.reshape(kills.shape)


def _strangest(fitting: Floats, others: Floats, table: Floats) -> int | None:
    """Compare the table's Mahalanobis distance from the model's tables with their own."""
    mean, spread = fitting.mean(axis=0), fitting.std(axis=0) + 1e-6
    standard = (fitting - mean) / spread
    inverse = np.linalg.inv(standard.T @ standard / len(standard) + 0.01 * np.eye(len(mean)))
    points = (np.vstack([others, table]) - mean) / spread
    distances = (points @ inverse * points).sum(axis=1)
    if distances[-1] <= np.quantile(distances[:-1], 1 - _OUTLYING, method="higher"):
        return None
    return int(np.abs(points[-1]).argmax())


def judge(cases: Cases, table: Floats, alpha: float) -> Judgement:
    """Fit a function on the variables that the table has, and score the table by it."""
    columns = np.flatnonzero(np.isfinite(table))
    values = cases.values[:, columns].astype(float)
    complete = np.isfinite(values).all(axis=1)
    usable, for_fit = complete & cases.decided, cases.role == FIT
    weights, constant, _, _ = fit(
        groups_of(values[usable & for_fit], cases.stable[usable & for_fit])
    )
    trial = Trial.of(cases, values @ weights + constant, usable, fitted=True)
    critical = trial.critical(alpha, "empirical")
    odd = _strangest(values[complete & for_fit], values[complete & ~for_fit], table[columns])
    return Judgement(
        score=float(table[columns] @ weights + constant),
        critical_value=critical,
        rates=trial.rates(critical),
        distribution=distribution_of(trial),
        samples=int(usable.sum()),
        strangest=None if odd is None else int(columns[odd]),
    )
