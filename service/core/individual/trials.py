"""Harris's experiment: settle, overharvest to a cross-section, then try harvests from there."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.compiled import kernel, lean
from service.core.individual.parameters import IndividualModel
from service.core.individual.population import TOTAL, copy_population, open_streams
from service.core.individual.study import Study, begin, conduct, pass_year
from service.core.individual.year import live_year
from service.core.schema import Floats, Ints, ModelError
from service.core.streams import branch

DECLINING, STABLE, AMBIGUOUS = range(3)
SIGNIFICANCE = 0.01
LENIENT_FROM = 0.6  # from this cross-section up, whatever is not declining is stable
RECORDED_AGES = 25
_OVERHARVEST = 0.085  # of the capacity, a year
_PATIENT_YEARS, _MOST_YEARS = 40, 120


class Trials(NamedTuple):
    censuses: Ints  # [replicate, cross-section, level, year]; year 0 is the start
    samples: Ints  # [replicate, cross-section, level, sample, sex, age]: the pooled kills


@lean
def _overharvest(study: Study, size: float, years: int) -> int:
    """Hunt until the census falls below `size`. Return the years so far, or -1 on giving up."""
    while study.population.counts[TOTAL] >= size:
        if years == _MOST_YEARS:
            return -1
        # A species that bears the thesis's overharvest gets a rising one.
        share = _OVERHARVEST * 1.1 ** max(years - _PATIENT_YEARS, 0)
        pass_year(study, study.population, study.capacity, math.ceil(share * study.capacity - 1e-9))
        years += 1
    return years


@kernel
def _run(
    study: Study,
    first: int,
    cross_sections: Floats,
    order: Ints,
    quotas: Ints,
    span: int,
    out: Trials,
) -> bool:
    trial = study.trial
    for run in range(len(out.censuses)):
        begin(study, first + run)
        years = 0
        for section in order:
            years = _overharvest(study, cross_sections[section] * study.capacity, years)
            if years < 0:
                return False
            key = branch(branch(study.seed, first + run), 2 + int(cross_sections[section] * 1e6))
            for level in range(quotas.shape[1]):
                copy_population(study.population, trial)
                open_streams(trial, branch(key, quotas[section, level, 0]))
                out.censuses[run, section, level, 0] = trial.counts[TOTAL]
                for year in range(quotas.shape[2]):
                    if trial.counts[TOTAL] == 0:
                        break
                    # The first year's kill still shows the overharvest, so samples skip it.
                    sample, kills = (year - 1) // span, study.unread_kills
                    if 0 <= sample < out.samples.shape[3]:
                        kills = out.samples[run, section, level, sample]
                    quota, births = quotas[section, level, year], study.unread_births
                    live_year(study.biology, trial, study.capacity, quota, kills, births)
                    out.censuses[run, section, level, year + 1] = trial.counts[TOTAL]
    return True


def run_trials(
    model: IndividualModel,
    cross_sections: list[float],
    quotas: Ints,
    *,
    burn_in: int,
    seed: int,
    first: int,
    count: int,
    years_per_sample: int | None = None,
) -> Trials:
    """Run quotas[cross-section, level, year] from each of `count` starting populations."""
    sections = np.array(cross_sections, float)
    span = years_per_sample or quotas.shape[2]
    sampled = (count, *quotas.shape[:2], (quotas.shape[2] - 1) // span, 2, RECORDED_AGES)

    def run(study: Study) -> Trials:
        censuses = np.zeros((count, *quotas.shape[:2], quotas.shape[2] + 1), np.int64)
        trials = Trials(censuses, np.zeros(sampled, np.int64))
        if not _run(study, first, sections, np.argsort(-sections), quotas, span, trials):
            raise ModelError(
                f"No hunt brings the population down to {sections.min():g} of its capacity: "
                "too many animals have a vulnerability of 0."
            )
        return trials

    return conduct(model, burn_in=burn_in, seed=seed, run=run)


def constant_quotas(harvests: list[list[int]], years: int) -> Ints:
    return np.repeat(np.array(harvests, np.int64)[:, :, None], years, axis=2)


@kernel
def _slope_t(censuses: Ints, points: int) -> Floats:
    """Return Student's t for the slope of log census on time; -inf for a run that died out."""
    scores = np.full(len(censuses), -np.inf)
    spread = points * (points * points - 1) / 12
    for run in range(len(censuses)):
        if censuses[run, points - 1] > 0:
            total = squares = products = 0.0
            for year in range(1, points):
                change = math.log(censuses[run, year] / censuses[run, 0])
                total += change
                squares += change * change
                products += change * (year - (points - 1) / 2)
            residual = max(squares - total * total / points - products * products / spread, 1e-300)
            scores[run] = products / math.sqrt(spread * residual / (points - 2))
    return scores


def label(censuses: Ints, cross_sections: list[float], horizon: int) -> Ints:
    """Label each run of censuses[replicate, cross-section, level, year] by its first years."""
    scores = _slope_t(censuses.reshape(-1, censuses.shape[3]), horizon + 1).reshape(
        censuses.shape[:3]
    )
    critical = special.stdtrit(horizon - 1, 1 - SIGNIFICANCE / 2)
    lenient = (np.array(cross_sections) >= LENIENT_FROM)[:, None]
    stable = np.where(lenient | (scores > critical), STABLE, AMBIGUOUS)
    return np.where(scores < -critical, DECLINING, stable)
