import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.support.local import codes, matrix_model, refusal, run, submission

STEADY = [[0, 1], [0.5, 0.5]]


def project(matrix, initial, years=3, **fields):
    return run("matrix-projection", model=matrix_model(matrix, initial, **fields), years=years)


def simulate(matrix, initial, inputs=None, **fields):
    inputs = {"years": 5, "replicates": 40_000, "seed": 1} | (inputs or {})
    return run("matrix-monte-carlo", model=matrix_model(matrix, initial, **fields), **inputs)


def test_caulfields_tables_3_and_6():
    free = run(
        "matrix-projection", model="yellowstone-grizzly", overrides={"harvest": None}, target=100
    )
    assert free["total"][14] == approx(100.689820919, abs=1e-8)
    assert free["target_year"] == 14
    hunted = run("matrix-projection", model="yellowstone-grizzly", years=50)
    assert (hunted["before_harvest"][50], hunted["total"][50]) == approx(
        (104.5846481202, 101.5779410384)
    )


@pytest.mark.parametrize(("pup_survival", "years"), [(0.2, 80), (0.48, 21), (0.75, 14)])
def test_millers_years_to_recovery(pup_survival, years):
    overrides = {"fecundity_scale": pup_survival / 0.48}
    found = run(
        "matrix-projection", model="michigan-wolf", overrides=overrides, years=99, target=920
    )
    assert found["years_to_target"] == years


@pytest.mark.parametrize(
    ("form", "following"),
    [("logistic", 112), ("ceiling", 100), ("ricker", 240 * 3**-0.8), ("beverton-holt", 240 / 2.6)],
)
def test_density_forms(form, following):
    found = project([[3]], [80], density={"type": form, "capacity": 100})
    assert found["total"][1] == approx(following)


@pytest.mark.parametrize(
    ("harvest", "after"),
    [
        ({"type": "rate", "rate": [0.1, 0.5]}, [9, 5]),
        ({"type": "rate", "rate": 0.5, "stages": ["2"]}, [10, 5]),
        ({"type": "quota", "animals": 4}, [8, 8]),
        ({"type": "quota", "animals": [1, 50]}, [9, 0]),
        ({"type": "quota", "animals": 50}, [0, 0]),
        ({"type": "quota", "animals": 4, "above": 21}, [10, 10]),
        ({"type": "quota", "animals": 4, "from_year": 2}, [10, 10]),
    ],
)
def test_harvest_rules_take_only_animals_that_are_there(harvest, after):
    found = project(STEADY, [10, 10], harvest=harvest)
    assert found["by_stage"][1] == approx(after)
    assert found["harvested"][1] == approx(20 - sum(after))


def test_extinction_and_runaway_are_outcomes():
    assert project([[0.5]], [6])["outcome_year"] == 3
    runaway = project([[1e9]], [1], years=50)
    assert (runaway["outcome"], runaway["total"][-1]) == ("runaway", None)


def test_millers_interval_and_the_counts_above_it():
    inputs = {"model": "michigan-wolf", "years": 21, "observed": "michigan-wolf-counts"}
    found = run("matrix-monte-carlo", replicates=50_000, seed=1, **inputs)
    assert found["normal_interval"]["lower"][21] == approx(662, abs=8)
    assert found["normal_interval"]["upper"][21] == approx(1153, abs=8)
    assert found["observed"]["years_outside"] == [1994, 1995, 1996]
    assert run("matrix-projection", **inputs)["observed"]["rows"][0]["residual"] == 0


def test_shared_noise_has_its_closed_form():
    inputs = {"years": 1, "quasi_extinction": 90, "target": 120}
    found = simulate(STEADY, [50, 50], inputs, environment={"type": "normal", "sd": 0.1})
    error = found["sampling_error"]
    assert found["sd"][1] == approx(10, rel=0.02)
    assert error["mean"][1] == approx(0.05, rel=0.02)
    assert found["expected_minimum"] == approx(100 - 10 / math.sqrt(2 * math.pi), abs=0.1)
    assert found["target_probability"][1] == approx(stats.norm.sf(2), abs=0.003)
    for bounds, truth in [
        (error["extinction_probability"], stats.norm.cdf(-1)),
        (error["quantiles"]["0.975"], 119.6),
    ]:
        assert bounds["lower"][1] < truth < bounds["upper"][1]


def test_drawn_matrices_grow_at_their_weighted_geometric_mean():
    draw = {"type": "matrices", "matrices": [[[0.5]], [[1.5]]], "weights": [1, 3]}
    found = simulate([[1]], [100], environment=draw)
    assert found["stochastic_growth_rate"] == approx(0.5**0.25 * 1.5**0.75, rel=0.004)
    assert found["mean"][5] == approx(100 * 1.25**5, rel=0.015)


def test_demographic_extinction_follows_the_branching_process():
    found, lost = simulate([[1.1]], [3], demographic_stochasticity=True), 0.0
    for _ in range(5):
        lost = math.exp(1.1 * (lost - 1))
    assert found["extinction_probability"][5] == approx(lost**3, abs=0.008)


def test_billions_of_animals_have_multinomial_fates():
    matrix = [[0, 0, 0], [0.3, 0, 0], [0.5, 0, 0]]
    found = simulate(matrix, [5e9, 0, 0], {"years": 1}, demographic_stochasticity=True)
    assert found["mean"][1] == approx(4e9, rel=1e-6)
    assert found["sd"][1] == approx(math.sqrt(5e9 * 0.8 * 0.2), rel=0.02)


def test_a_model_without_randomness_is_called_overconfident():
    assert "no-randomness" in codes(simulate(STEADY, [5, 5], {"replicates": 10}))


def test_runs_that_run_away_are_counted_and_do_not_poison_the_rest():
    draw = {"type": "matrices", "matrices": [[[1]], [[1e12]]]}
    found = simulate([[1]], [1], {"years": 20}, environment=draw)
    assert found["runaway_probability"][20] == approx(stats.binom.sf(8, 20, 0.5), abs=0.01)
    assert found["quantiles"]["0.975"][20] is None
    assert np.isfinite(found["mean"][20])


def test_the_stated_limits_are_accepted_and_more_is_refused_at_once():
    wolves = {"model": "michigan-wolf", "replicates": 1_000_000}
    assert len(submission("matrix-monte-carlo", years=200, **wolves).first_round.tasks) > 2
    assert project(np.eye(500).tolist(), [1] * 500, years=2)["total"] == [500] * 3
    assert len(project(STEADY, [1, 1], years=10_000)["total"]) == 10_001
    huge = wolves | {"replicates": 100_000_000, "years": 10_000}
    assert "/inputs/replicates: this is about" in refusal("matrix-monte-carlo", **huge)
    assert "/inputs/model/initial" in refusal("matrix-projection", model=matrix_model(STEADY))
