"""Where a two-sex model can rest under its long-run harvest, and whether it stays there.

Given the total and the yearly births, a resting state follows stage by stage. The total fixes
the births, so every equilibrium is a root of one function of the total, which can be scanned.
"""

from itertools import pairwise

import numpy as np
from scipy import optimize

from service.core.compiled import kernel, lean
from service.core.schema import MAX_YEARS, Floats
from service.core.two_sex.kernel import (
    FERTILITY,
    MATES,
    NEWBORN,
    SPARED,
    Flows,
    advance,
    births_of,
    set_fates,
    total_of,
)
from service.core.two_sex.parameters import EXPLOSION

_LONG_RUN = MAX_YEARS + 1  # a year after every increase and delay
_SCANNED_TOTALS = np.geomspace(1, EXPLOSION, 900)


@lean
def _settle(model: Flows, fates: Floats, born: float, quota: Floats, state: Floats) -> None:
    """Fill the resting state when each group keeps quota[0], and quota[1] with what it loses."""
    flow = 0
    for group in range(SPARED + 1):
        quota[1, group] = 0.0
    for stage in range(len(state)):
        arriving, staying, group = born * model.stages[stage, NEWBORN], 0.0, model.groups[stage]
        while flow < len(model.links) and model.links[flow, 1] == stage:
            share = model.weights[flow, 0] * model.weights[flow, 1] * fates[model.links[flow, 2], 0]
            if model.links[flow, 0] == stage:
                staying += share
            else:
                arriving += share * state[model.links[flow, 0]]
            flow += 1
        present = arriving / max(1 - quota[0, group] * staying, 1e-30)
        state[stage] = quota[0, group] * present
        quota[1, group] += present - state[stage]
        if model.extended and state[stage] < 1:
            state[stage] = 0.0


@lean
def _settle_with_quota(
    model: Flows, fates: Floats, born: float, quota: Floats, state: Floats
) -> None:
    for group in range(SPARED if model.quota else 0):
        low, high = 0.0, 1.0
        for _ in range(44):
            quota[0, group] = (low + high) / 2
            _settle(model, fates, born, quota, state)
            if quota[1, group] > model.quota * model.quota_shares[group]:
                low = quota[0, group]
            else:
                high = quota[0, group]
    _settle(model, fates, born, quota, state)


@kernel
def _surplus(model: Flows, total: float, state: Floats) -> float:
    """Fill the resting state of this total. Return its births over those needed, less 1."""
    fates, quota = np.empty((len(model.rates), 2)), np.ones((2, SPARED + 1))
    set_fates(model, total, model.growth ** float(model.increases), fates)
    low, high = 1e-12 * total, 1e6 * total + 1e3 * model.quota
    for _ in range(48):
        born = np.sqrt(low * high)
        _settle_with_quota(model, fates, born, quota, state)
        if total_of(model, state) < total:
            low = born
        else:
            high = born
    return births_of(model, state) / high - 1


@kernel
def _step(model: Flows, state: Floats) -> Floats:
    following = np.empty(len(state))
    advance(model, _LONG_RUN, state, following, np.empty((len(model.rates), 2)))
    return following


def has_closed_form(model: Flows) -> bool:
    return not (model.extended or model.territories or model.quota)


def _survivors(model: Flows) -> Floats:
    """Return the linear part of a model that has a closed form."""
    barren = model._replace(full_litter=np.inf)
    return np.array([_step(barren, unit) for unit in np.eye(4)]).T


def _closed_form(model: Flows) -> list[Floats]:
    survivors = _survivors(model)
    if survivors.diagonal().max() >= 1:
        return []
    per_birth = np.linalg.solve(np.eye(4) - survivors, model.stages[:, NEWBORN])
    pairs = (model.stages[:, FERTILITY] @ per_birth) * (model.stages[:, MATES] @ per_birth)
    return [per_birth * model.full_litter / pairs] if pairs > 1e-100 else []


def _scanned(model: Flows) -> list[Floats]:
    state = np.empty(len(model.initial))

    def surplus(total: float) -> float:
        return _surplus(model, float(total), state)

    points = [(total, surplus(total)) for total in _SCANNED_TOTALS]
    # Two equilibria can lie between neighbouring points, on either side of a turn.
    for (low, before), (_, here), (high, after) in zip(
        points[:], points[1:], points[2:], strict=False
    ):
        if (
            abs(here) < min(abs(before), abs(after)) * (1 - 1e-9)
            and before * here > 0 < after * here
        ):
            turn = optimize.minimize_scalar(
                lambda total, side: side * surplus(total), bounds=(low, high), args=(np.sign(here),)
            )
            points.append((turn.x, surplus(turn.x)))
    found = []
    for (low, before), (high, after) in pairwise(sorted(points)):
        if before * after < 0:
            surplus(optimize.brentq(surplus, low, high, xtol=1e-12, rtol=1e-13, disp=False))
            # A jump, where a class falls under one animal, changes the sign too.
            if state.sum() >= 1 and np.abs(_step(model, state) - state).max() < 1e-7 * state.sum():
                found.append(state.copy())
    return found


def resting_states(model: Flows) -> list[Floats]:
    """Return the equilibria by rising total, extinction first."""
    living = _closed_form(model) if has_closed_form(model) else _scanned(model)
    return [np.zeros(len(model.initial)), *living]


def jacobian(model: Flows, state: Floats) -> Floats:
    if has_closed_form(model):
        fertility, mates = model.stages[:, FERTILITY], model.stages[:, MATES]
        births = (fertility * (mates @ state) + mates * (fertility @ state)) / model.full_litter
        return _survivors(model) + np.outer(model.stages[:, NEWBORN], births)
    columns = []
    for nudge in np.diag(1e-6 * np.maximum(state, 1)):
        below = np.maximum(state - nudge, 0)
        change = _step(model, state + nudge) - _step(model, below)
        columns.append(change / (state + nudge - below).sum())
    return np.array(columns).T
