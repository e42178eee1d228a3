"""Turning a two-sex model into flows, and running them."""

from typing import NamedTuple

import numpy as np

from service.core.schema import Floats, Notice, notice
from service.core.two_sex import kernel
from service.core.two_sex.kernel import BREEDERS, COUNTED, FERTILITY, MATES, NEWBORN, Flows
from service.core.two_sex.parameters import GROUPS, BasicModel, ExtendedModel

Model = BasicModel | ExtendedModel
SEXES = ("male", "female")


class Link(NamedTuple):
    source: str
    target: str
    rates_of: str
    share: float = 1
    survival_factor: float = 1
    kept: float = 1


class Trajectory(NamedTuple):
    """Animals by year: 0 after extinction, NaN after an explosion."""

    by_stage: Floats
    total: Floats
    harvested: Floats
    outcome: str
    outcome_year: int | None


def stage_names(model: Model) -> list[str]:
    return list(GROUPS) if isinstance(model, BasicModel) else model.stage_names


def _basic(model: BasicModel) -> tuple[list[Link], Floats, list[int], Floats]:
    links, births, shares = [], model.births, dict(model.shares)
    for sex in SEXES:
        young, old = f"subadult_{sex}", f"adult_{sex}"
        ends = [(young, young), (young, young), (young, old), (old, old), (old, old)]
        ages = ("cub", "first_year", "second_year", "third_year", "adult")
        for age, (source, target) in zip(ages, ends, strict=True):
            links.append(Link(source, target, f"{age}_{sex}", shares[f"{age}_{sex}"]))
    stages = np.zeros((4, 5))
    stages[:, COUNTED] = 1
    stages[:2, NEWBORN] = births.male_share, 1 - births.male_share
    stages[3 if model.female_only else 2, MATES] = 1
    stages[3, FERTILITY] = births.breeding_share * (
        births.third_year_litter * shares["third_year_female"]
        + births.adult_litter * shares["adult_female"]
    )
    return links, stages, [0, 1, 2, 3], np.array([getattr(model.initial, g) for g in GROUPS], float)


def _extended(model: ExtendedModel) -> tuple[list[Link], Floats, list[int], Floats]:
    links, births, names = [], model.births, model.stage_names
    stages, groups = np.zeros((len(names), 5)), [kernel.SPARED] * len(names)
    stages[1:, COUNTED] = stages[0, NEWBORN] = 1
    for index, sex in enumerate(SEXES):
        young = [f"{age}_year_{sex}" for age in ("first", "second", "third")]
        adults = [f"adult_{sex}_{stage + 1}" for stage in range(model.adult_stages)]
        chain = young + adults
        links.append(
            Link(
                "cub",
                chain[0],
                f"cub_{sex}",
                births.male_share if sex == "male" else 1 - births.male_share,
            )
        )
        for place, name in enumerate(chain):
            groups[names.index(name)] = index + 2 * (place >= 2)
            factor = model.senescence ** max(place + 1 - len(chain) + model.senescent_stages, 0)
            kept = model.last_stage_retention if name == chain[-1] else 1
            target, rates_of = chain[min(place + 1, len(chain) - 1)], name.rstrip("_0123456789")
            links.append(Link(name, target, rates_of, 1, factor, kept))
        breeding = chain[2:] if sex == "male" else chain[2 : 3 + model.breeding_stages]
        stages[[names.index(name) for name in breeding], (MATES, BREEDERS)[index]] = 1
    stages[:, FERTILITY] = stages[:, BREEDERS] * births.breeding_share * births.adult_litter
    third_year = names.index("third_year_female")
    stages[third_year, FERTILITY] = births.breeding_share * births.third_year_litter
    initial = [1.0 if model.initial is None else model.initial.get(name, 0.0) for name in names]
    return links, stages, groups, np.array(initial, float)


def flows_of(model: Model) -> Flows:
    basic = isinstance(model, BasicModel)
    links, stages, groups, initial = (
        _basic(model) if isinstance(model, BasicModel) else _extended(model)
    )
    names, growth, quota = stage_names(model), model.harvest_growth, model.quota
    links.sort(key=lambda link: names.index(link.target))
    kinds = list(dict.fromkeys((link.rates_of, link.survival_factor) for link in links))
    rates = [
        (
            getattr(model.survival, name) * factor,
            getattr(model.harvest_rates, name, 0),
            growth is not None and name not in growth.hold,
            not name.startswith("cub"),
        )
        for name, factor in kinds
    ]
    ends = [
        (names.index(k.source), names.index(k.target), kinds.index((k.rates_of, k.survival_factor)))
        for k in links
    ]
    shares = np.array(quota.shares if quota else [1] * 4, float)
    return Flows(
        links=np.array(ends, np.int64),
        weights=np.array([(link.share, link.kept) for link in links], float),
        rates=np.array(rates, float),
        stages=stages,
        groups=np.array(groups, np.int64),
        initial=initial * (model.initial_total / initial.sum() if model.initial_total else 1),
        extended=not basic,
        full_litter=float(
            model.mates_for_full_litter
            if isinstance(model, BasicModel)
            else model.full_litter_sex_ratio
        ),
        territories=float(model.crowding.territories) if model.crowding else 0.0,
        exponent=float(model.crowding.exponent) if model.crowding else 0.0,
        growth=1.0 + growth.rate if growth else 1.0,
        increases=growth.increases if growth else 0,
        cap=float(growth.cap) if growth else 1.0,
        quota=float(quota.total) if quota else 0.0,
        quota_shares=shares / shares.sum(),
        quota_start=quota.start if quota else 0,
    )


def project(flows: Flows, years: int) -> Trajectory:
    states, harvested = np.zeros((years + 1, len(flows.initial))), np.zeros(years + 1)
    outcome, year, _ = kernel.run(flows, years, states, harvested)
    if outcome == kernel.EXPLODES:
        states[year + 1 :] = harvested[year + 1 :] = np.nan
    when = None if outcome == kernel.PERSISTS else year
    total = states @ flows.stages[:, COUNTED]
    return Trajectory(states, total, harvested, kernel.OUTCOMES[outcome], when)


def by_class(model: Model, by_stage: Floats) -> dict[str, Floats]:
    """Add up the adult stages of each sex. The stages run along the last axis."""
    classes: dict[str, Floats] = {}
    for index, stage in enumerate(stage_names(model)):
        name = stage.rstrip("_0123456789")
        classes[name] = classes.get(name, np.zeros(())) + by_stage[..., index]
    return classes


def seconds_per_year(model: Model) -> float:
    return 2.5e-7 if isinstance(model, BasicModel) else 3e-7 + 3e-8 * model.adult_stages


def model_warnings(model: Model, years: int) -> list[Notice]:
    warnings = []
    if model.harvest_growth and model.harvest_growth.increases and not model.harvest_rates:
        message = "`harvest_growth` has no effect, since the model has no `harvest_rates`."
        warnings.append(notice("nothing-to-grow", message))
    if model.quota and model.quota.total and model.quota.start >= years:
        message = f"The quota starts in year {model.quota.start}, after the last step projected."
        warnings.append(notice("harvest-never-starts", message))
    return warnings
