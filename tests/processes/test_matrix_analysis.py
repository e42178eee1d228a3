import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.support.local import codes, matrix_model, refusal, run

WHALE = [
    [0, 0.0043, 0.1132, 0],
    [0.9775, 0.9111, 0, 0],
    [0, 0.0736, 0.9534, 0],
    [0, 0, 0.0452, 0.9804],
]


def analyse(matrix, **inputs):
    return run("matrix-analysis", model=matrix_model(matrix), **inputs)


def test_two_stages_in_closed_form():
    found, growth = analyse([[0, 1], [0.5, 0.8]]), 0.4 + math.sqrt(0.66)
    assert found["growth_rate"] == approx(growth)
    assert found["stable_distribution"] == approx([1 / (1 + growth), growth / (1 + growth)])
    assert found["reproductive_value"] == approx([1, 2 * growth])
    assert found["net_reproductive_rate"] == approx(2.5)
    assert found["generation_time"] == approx(math.log(2.5) / math.log(growth))
    assert found["life_expectancy"] == approx([3.5, 5])
    assert found["damping_ratio"] == approx(growth / (growth - 0.8))
    assert found["reactivity"] == approx(1.8 / growth)


def test_the_papers_rates():
    grizzly = run("matrix-analysis", model="yellowstone-grizzly")
    assert grizzly["sustainable_harvest_rate"] == approx(0.0295449, abs=1e-6)
    assert run("matrix-analysis", model="michigan-wolf")["intrinsic_rate"] == approx(
        0.2983, abs=1e-4
    )


def test_a_reducible_matrix_is_answered_with_a_warning():
    found = analyse(WHALE)  # Brault and Caswell 1993
    assert found["growth_rate"] == approx(1.0254, abs=1e-4)
    assert found["reproductive_value"][3] == 0
    assert "reducible" in codes(found)


@given(st.integers(2, 7), st.integers(0, 1000))
def test_sensitivities_and_transients_match_brute_force(size, seed):
    matrix = np.random.default_rng(seed).uniform(0.01, 1 / size, (size, size))
    found = analyse(matrix.tolist())
    nudged = matrix + 1e-7 * np.outer(np.eye(size)[1], np.eye(size)[0])
    change = np.abs(np.linalg.eigvals(nudged)).max() - found["growth_rate"]
    assert found["sensitivity"][1][0] == approx(change / 1e-7, rel=1e-4)
    assert np.sum(found["elasticity"]) == approx(1)
    sizes = [
        np.linalg.matrix_power(matrix / found["growth_rate"], t).sum(0).max() for t in range(300)
    ]
    assert found["inertia"] == approx(sizes[-1])
    assert found["maximum_amplification"] == approx(max(sizes))


def test_the_harvest_of_one_stage_stops_growth():
    rate = analyse(WHALE, harvest_stage="3")["stage_harvest_rate"]
    assert np.abs(np.linalg.eigvals(np.diag([1, 1, 1 - rate, 1]) @ WHALE)).max() == approx(1)
    assert "stage-harvest-too-weak" in codes(analyse(WHALE, harvest_stage="4"))


@pytest.mark.parametrize(
    ("matrix", "code", "undefined"),
    [
        ([[0, 4], [0.5, 0]], "cycling", "inertia"),
        ([[0, 2], [0.5, 1]], "never-dies", "net_reproductive_rate"),
        ([[0, 0, 2], [0.5, 0.7, 0], [0, 0.6, 0.8]], "survival-above-one", "from_initial"),
        ([[0, 0], [0, 0]], "no-dominant-group", "intrinsic_rate"),
    ],
)
def test_odd_matrices_get_a_warning_and_nulls(matrix, code, undefined):
    found = analyse(matrix)
    assert code in codes(found)
    assert found[undefined] is None


def test_generation_time_has_its_limit_at_a_growth_rate_of_one():
    assert analyse([[0, 1], [0.5, 0.5]])["generation_time"] == approx(3)


@pytest.mark.parametrize(
    ("inputs", "fault"),
    [
        ({"model": matrix_model([[0, 2], [0.5]])}, "/inputs/model/matrix/1: row 2 has 1 cells"),
        ({"model": matrix_model([[0, 2], [-1, 0]])}, "/inputs/model/matrix/1/0: must be greater"),
        (
            {"model": matrix_model([[0, None], [1, 0]])},
            "/inputs/model/matrix/0/1: must be a number",
        ),
        ({"model": matrix_model([[True]])}, "/inputs/model/matrix/0/0: must be a number"),
        ({"model": matrix_model([[1]], [1, 2])}, "/inputs/model/initial: there are 2 entries"),
        (
            {"model": matrix_model([[1]] * 501)},
            "/inputs/model/matrix: List should have at most 500",
        ),
        ({"model": matrix_model([[1]], scael=2)}, "did you mean 'scale'?"),
        ({"model": "michigan-wolves"}, "did you mean 'michigan-wolf'?"),
        ({"model": "michigan-wolf@2"}, "a preset has only version 1"),
        ({"model": "interior-grizzly"}, "/inputs/model/kind: must be 'matrix'"),
        (
            {"model": "michigan-wolf", "harvest_stage": "age 11"},
            "/inputs/harvest_stage: there is no stage",
        ),
        ({}, "/inputs/model: `model` is required"),
    ],
)
def test_bad_models_are_refused_at_their_place(inputs, fault):
    assert fault in refusal("matrix-analysis", **inputs)


@pytest.mark.parametrize(
    ("harvest", "fault"),
    [
        ({"rate": 2}, "/inputs/overrides/harvest/rate: must be less than or equal to 1, but is 2"),
        ({"rate": [0, -1]}, "/inputs/overrides/harvest/rate/1: must be greater"),
        ({"type": "cull"}, "/inputs/overrides/harvest/type: must be one of 'rate', 'quota'"),
        ({"type": "quota", "animals": 3}, "/inputs/model/harvest/rate: this is left over"),
    ],
)
def test_bad_overrides_are_refused_at_their_place(harvest, fault):
    assert fault in refusal(
        "matrix-analysis", model="yellowstone-grizzly", overrides={"harvest": harvest}
    )
