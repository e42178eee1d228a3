"""Harris's ten statistics of a harvest's sex and age structure, and his published functions."""

from typing import Literal, NamedTuple

import numpy as np

from service.core.individual.trials import RECORDED_AGES
from service.core.schema import Floats, Ints

Median = Literal["whole-year", "interpolated"]
Published = Literal["harris-1984", "harris-1984-group-2", "harris-1984-group-3"]

STATISTICS = (
    *("MXBAR", "MMED", "MSUBAD", "M58JUV"),
    *("FXBAR", "FMED", "FSUBAD", "F58JUV"),
    *("MFALL", "MFAD"),
)
_IS_SHARE = np.array([not name.endswith(("XBAR", "MED")) for name in STATISTICS])
_CLASS_STARTS = [0, 2, 3, 4, 6, 9, 14]
CLASS_SHARES = tuple(
    f"{sex}_{ages}" for sex in "MF" for ages in ("0_1", "2", "3", "4_5", "6_8", "9_13", "14_UP")
)


class Function(NamedTuple):
    coefficients: dict[str, float]
    constant: float

    @property
    def weights(self) -> Floats:
        return np.array([self.coefficients.get(name, 0.0) for name in STATISTICS])


PUBLISHED_CUTOFF = 0.85
# Table 19, and Appendix C's functions for the second and third groups of years.
PUBLISHED = {
    "harris-1984": Function(
        {"MFAD": 0.6916965, "MSUBAD": 0.4895483, "MFALL": -0.5412071, "FSUBAD": -0.3430558}
        | {"MMED": 2.6227130, "MXBAR": -1.5784110, "M58JUV": -0.0668214},
        -13.53516,
    ),
    "harris-1984-group-2": Function(
        {"MFAD": 0.1796125, "MXBAR": -1.5989310, "FSUBAD": -0.1387566, "MMED": 2.3859020}
        | {"MFALL": -0.0867705, "MSUBAD": 0.0707136, "FXBAR": -0.3862803},
        2.0157800,
    ),
    "harris-1984-group-3": Function(
        {"MFAD": 0.0872555, "MXBAR": -1.0295560, "MMED": 1.7081600, "FSUBAD": -0.0924178}
        | {"FXBAR": -0.2513383, "M58JUV": 0.0233885, "F58JUV": -0.0109361, "FMED": 0.1294199},
        2.1305050,
    ),
}


@np.errstate(all="ignore")
def statistics_of(kills: Ints, median: Median = "whole-year") -> Floats:
    """Turn kills[..., sex, age] into [..., statistic], with NaN for an empty denominator."""
    running = kills.cumsum(axis=-1)
    everyone, subadults = running[..., -1], running[..., 3]
    middle = (everyone[..., None] + 1) / 2
    age = np.minimum((running < middle).sum(axis=-1, keepdims=True), RECORDED_AGES - 1)
    medians = age.astype(float)
    if median == "interpolated":
        of_age = np.take_along_axis(kills, age, axis=-1)
        medians += (middle - np.take_along_axis(running, age, axis=-1) + of_age) / of_age
    prime, adults = running[..., 8] - running[..., 4], everyone - subadults
    by_sex = [
        kills @ np.arange(RECORDED_AGES) / everyone,
        np.where(everyone > 0, medians[..., 0], np.nan),
        subadults / everyone,
        prime / (prime + running[..., 2]),
    ]
    males = [count[..., :1] / count.sum(axis=-1, keepdims=True) for count in (everyone, adults)]
    return np.concatenate(
        [np.stack(by_sex, axis=-1).reshape(*kills.shape[:-2], 8), *males], axis=-1
    )


def _angles(shares: Floats) -> Floats:
    return np.asarray(np.degrees(np.arcsin(np.sqrt(shares))))


def transformed(statistics: Floats) -> Floats:
    """Put proportions on the arcsine scale, in degrees, as the functions take them."""
    values = statistics.copy()
    values[..., _IS_SHARE] = _angles(statistics[..., _IS_SHARE])
    return values


@np.errstate(all="ignore")
def class_shares(kills: Ints) -> Floats:
    """Return each of `CLASS_SHARES` as a share of the whole sample, on the arcsine scale."""
    counts = np.add.reduceat(kills, _CLASS_STARTS, axis=-1).reshape(*kills.shape[:-2], -1)
    return _angles(counts / counts.sum(axis=-1, keepdims=True))
