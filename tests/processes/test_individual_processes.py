import numpy as np
import pytest
from pytest import approx
from scipy import stats

from service import presets
from service.core.individual import biology
from service.core.individual.crossing import crossing_of, products_of
from service.core.individual.trials import AMBIGUOUS, DECLINING, STABLE, label
from tests.support.local import codes, grizzly, matrix_model, refusal, run


def simulate(overrides, **inputs):
    inputs = {"model": "interior-grizzly", "replicates": 50, "seed": 1} | inputs
    return run("individual-simulation", overrides=overrides, **inputs)


def test_a_rate_falls_by_half_and_by_95_percent_at_its_two_points():
    row = next(row for row in grizzly().male_survival if row.minimum < row.maximum)
    for density, left in ((row.density_50, 0.5), (row.density_95, 1 / 21)):
        rate = biology.rates_at(grizzly(), density)[biology.MALE_SURVIVAL, row.from_age]
        assert rate == approx(row.minimum + left * (row.maximum - row.minimum))


def test_the_thesis_life_history():
    found = simulate({"regulation": "DM", "capacity_spread": 1}, years=75)
    life = found["life_history"]
    assert life["litter_size"] == approx(2.066, abs=0.02)
    assert life["breeding_interval"] == approx(3.09, abs=0.05)
    assert life["first_birth_age"] == approx(5.5, abs=0.1)
    assert life["cub_fraction"] == approx(0.164, abs=0.01)
    assert np.argmax(life["cub_autocorrelation"][1:]) + 1 == 3
    assert np.add(found["males"]["mean"], found["females"]["mean"]) == approx(found["mean"])


def test_a_given_table_is_the_first_census_and_a_schedule_is_followed():
    start = {"males": [3, 0, 0, 0, 0, 20], "females": [4, 0, 0, 0, 0, 30]}
    harvest = {"type": "schedule", "animals": [0, 7, 2]}
    found = simulate({"initial": start, "harvest": harvest}, years=3, trajectories=50)
    assert (found["males"]["mean"][0], found["females"]["mean"][0]) == (23, 34)
    assert found["mean_harvest"] == [0, 0, 7, 2]
    assert found["animal_years"] == np.sum(found["trajectories"])
    assert found["increments"]["mean"][2] == approx(found["mean"][2] - found["mean"][1] + 7)


def test_a_rate_takes_its_share_and_a_new_capacity_is_reached():
    found = simulate({"harvest": {"type": "rate", "rate": 0.03}}, years=5)
    assert found["mean_harvest"][1] == approx(0.03 * found["mean"][0], rel=0.02)
    grown = simulate({"capacity_change": {"year": 10, "capacity": 1000}}, years=60)["mean"]
    assert grown[60] / grown[10] == approx(1000 / 600, rel=0.06)


def test_without_males_there_are_no_births_and_the_population_ends():
    found = simulate({"initial": {"males": [], "females": [0] * 6 + [40]}}, years=20)
    assert found["life_history"]["litter_size"] is None
    assert found["extinction_probability"][19] == 1
    assert "no-males" in codes(found)


def test_protected_animals_leave_a_quota_unfilled():
    nobody = [{"from_age": 0, "to_age": 24, "weight": 0}]
    protected = dict.fromkeys(("lone_female", "mother", "young"), nobody)
    found = simulate(
        {"vulnerability": protected, "harvest": {"type": "quota", "animals": 999}}, years=2
    )
    assert sum(found["harvested_age_structure"]["males"]) == approx(1)
    assert "quota-not-met" in codes(found)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"maximum": 1.2}, "/0/maximum: male_survival, age 0: the maximum is 1.2"),
        ({"density_50": 2, "density_95": 1}, "/0/density_95: male_survival, age 0: the 95% point"),
        ({"to_age": 1}, "male_survival: rows overlap at age 1"),
        ({"from_age": 30, "to_age": 30}, "male_survival: age 0 is missing"),
    ],
)
def test_a_bad_rate_names_its_table_and_age(change, fault):
    first, *rest = presets.models()["interior-grizzly"]["model"]["male_survival"]
    overrides = {"male_survival": [first | change, *rest]}
    assert fault in refusal("individual-simulation", model="interior-grizzly", overrides=overrides)


@pytest.mark.parametrize(
    ("harvest", "fault"),
    [
        ({"type": "quota", "animals": -1}, "greater than or equal to 0"),
        ({"type": "schedule", "animals": [1]}, "1 of the 50"),
    ],
)
def test_a_bad_harvest_is_refused(harvest, fault):
    assert fault in refusal(
        "individual-simulation", model="interior-grizzly", overrides={"harvest": harvest}
    )


def test_labels_follow_the_regression_of_log_census():
    censuses = np.exp(
        np.random.default_rng(1).normal(0, 0.05, (200, 2, 1, 11)).cumsum(3) + 6
    ).astype(int)
    labels = label(censuses, [0.4, 0.7], 10)
    for place in np.ndindex(labels.shape):
        line = stats.linregress(range(11), np.log(censuses[place]))
        unclear = STABLE if place[1] else AMBIGUOUS
        assert labels[place] == (
            unclear if line.pvalue >= 0.01 else STABLE if line.slope > 0 else DECLINING
        )


def test_the_crossings_interval_covers_the_truth_when_levels_share_a_start():
    levels, covered = list(range(10, 52, 2)), 0
    for limits in np.random.default_rng(1).normal(30, 4, (300, 40, 1)):
        found = crossing_of(levels, products_of(np.where(levels < limits, STABLE, DECLINING)), 40)
        covered += found.interval.lower <= 30 <= found.interval.upper
    assert 0.92 <= covered / 300 <= 0.98


def test_sustained_yield_finds_its_own_levels_and_the_thesis_crossing():
    found = run(
        "sustained-yield",
        model="interior-grizzly",
        cross_sections=[0.4, 0.7],
        horizons=[30],
        seed=1,
    )
    assert [curve["crossing"] for curve in found["curves"]] == approx([20.5, 36], abs=2.6)
    assert all(curve["bracketed"] for curve in found["curves"])
    assert found["maximum_sustained_yield"]["cross_section"] == 0.7


def test_levels_that_miss_the_crossing_are_called_out():
    found = run(
        "sustained-yield",
        model="interior-grizzly",
        harvests=[1, 2],
        cross_sections=[0.7],
        replicates=5,
    )
    assert "not-bracketed" in codes(found)
    assert "unreliable" in found["summary"]


def test_quota_advice_matches_a_closed_form_and_errs_low():
    model = matrix_model([[1]], [1000], environment={"type": "normal", "sd": 0.1})
    found = run(
        "quota-advice", model=model, years=1, floor=500, max_risk=0.1, replicates=20_000, seed=1
    )
    exact = 500 - 100 * stats.norm.isf(0.1)
    assert exact - 5 < found["quota"] < exact
    by_quota = {row["quota"]: row for row in found["curve"]}
    assert (
        by_quota[found["quota"]]["interval"][1] <= 0.1 < by_quota[found["quota"] + 1]["interval"][1]
    )
    risks = [row["risk"] for row in found["curve"]]
    assert risks == sorted(risks)  # only shared random numbers make it so


def test_quota_advice_agrees_with_a_simulation_at_that_quota():
    shared = {"years": 10, "replicates": 200, "seed": 4}
    advice = run(
        "quota-advice", model="interior-grizzly", overrides={"capacity": 150}, floor=90, **shared
    )
    harvest = {"type": "quota", "animals": advice["quota"]}
    check = simulate({"capacity": 150, "harvest": harvest}, quasi_extinction=90, **shared)
    assert advice["quota"] > 0
    assert check["extinction_probability"][-1] == advice["risk"]


def test_the_advice_states_its_terms_and_unbounded_growth_is_no_risk():
    summary = run("quota-advice", model="yellowstone-grizzly", floor=40)["summary"]
    assert "only in years with at least 100 animals, if there are never any bad years" in summary
    doubling = run("quota-advice", model=matrix_model([[2]], [100]), floor=50, years=400)
    assert doubling["quota"] == 100


def test_quota_advice_says_when_there_is_no_quota_to_give():
    hopeless = run("quota-advice", model=matrix_model([[0.9]], [100]), floor=50)
    assert (hopeless["status"], hopeless["quota"], hopeless["risk"]) == ("no-safe-quota", None, 1)
    old_only = {"type": "quota", "animals": 1, "stages": ["2"]}
    sheltered = run(
        "quota-advice", model=matrix_model([[1, 0], [0.5, 0]], [99, 9], harvest=old_only), floor=50
    )
    assert (sheltered["status"], sheltered["quota"]) == ("risk-does-not-limit", None)
    assert "at least 36 replicates" in refusal(
        "quota-advice", model="michigan-wolf", floor=5, replicates=35
    )
