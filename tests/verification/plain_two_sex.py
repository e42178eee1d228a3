"""Gould's basic models in plain Python, written from the thesis's equations."""


def project(model, years, quota):
    """Return the totals, until extinction, with a pooled quota and any crowding."""
    survival, shares, births = dict(model.survival), dict(model.shares), model.births
    harvest = dict(model.harvest_rates or dict.fromkeys(survival, 0))
    state = list(dict(model.initial).values())
    state = [animals * (model.initial_total or sum(state)) / sum(state) for animals in state]
    litter = (
        births.third_year_litter * shares["third_year_female"]
        + births.adult_litter * shares["adult_female"]
    )
    totals = [sum(state)]
    while len(totals) <= years and totals[-1] >= 1:
        power = (
            (totals[-1] / model.crowding.territories) ** model.crowding.exponent
            if model.crowding
            else 1
        )
        kept = {
            name: shares[name]
            * max((rate if name.startswith("cub") else rate**power) - harvest[name], 0)
            for name, rate in survival.items()
        }
        mates = state[3 if model.female_only else 2]
        cubs = 0.5 * births.breeding_share * litter * state[3] * mates / model.mates_for_full_litter
        state = [
            cubs + (kept["cub_male"] + kept["first_year_male"]) * state[0],
            cubs + (kept["cub_female"] + kept["first_year_female"]) * state[1],
            kept["second_year_male"] * state[0]
            + (kept["third_year_male"] + kept["adult_male"]) * state[2],
            kept["second_year_female"] * state[1]
            + (kept["third_year_female"] + kept["adult_female"]) * state[3],
        ]
        if len(totals) > model.quota.start:
            state = [
                max(n - quota * share, 0)
                for n, share in zip(state, model.quota.shares, strict=True)
            ]
        totals.append(sum(state))
    return totals
