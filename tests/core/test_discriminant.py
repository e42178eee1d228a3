import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from service.core.age_structure.discriminant import fit, groups_of
from service.core.age_structure.power import critical_value
from service.core.estimates import clustered_interval
from service.core.schema import ModelError


@pytest.fixture
def cases():
    generator = np.random.default_rng(1)
    stable = generator.random(400) < 0.4
    values = generator.normal(size=(400, 6)) @ generator.normal(size=(6, 6))
    return values + np.outer(stable, [1, 0.5, 0, 0, -0.4, 0]), stable


def test_the_function_matches_scikit_learn(cases):
    values, stable = cases
    groups = groups_of(values, stable)
    function = fit(groups, entry_p=1)
    scores = values @ function.weights + function.constant
    theirs = LinearDiscriminantAnalysis().fit(values, stable).coef_[0]
    np.testing.assert_allclose(
        function.weights / np.linalg.norm(function.weights), theirs / np.linalg.norm(theirs)
    )
    within = sum(((scores[group] - scores[group].mean()) ** 2).sum() for group in (stable, ~stable))
    assert within / 398 == pytest.approx(1)
    assert 1 - groups.wilks_lambda(function.weights) == pytest.approx(
        np.corrcoef(scores, stable)[0, 1] ** 2
    )


@pytest.mark.parametrize("entry_p", [0.5, 1e-4])
def test_variables_enter_as_in_forward_regression_on_the_group(cases, entry_p):
    values, stable = cases

    def residual(columns):
        return np.linalg.lstsq(np.column_stack([np.ones(400), values[:, columns]]), stable * 1.0)[
            1
        ][0]

    entered = []
    while rest := [column for column in range(6) if column not in entered]:
        best, freedom = (
            min(rest, key=lambda column: residual([*entered, column])),
            398 - len(entered),
        )
        if (
            stats.f.sf((residual(entered) / residual([*entered, best]) - 1) * freedom, 1, freedom)
            >= entry_p
        ):
            break
        entered.append(best)
    assert fit(groups_of(values, stable), entry_p).entered == entered


def test_collinear_and_constant_variables_are_named_and_left_out(cases):
    values, stable = cases
    function = fit(
        groups_of(np.column_stack([values[:, :2], values[:, :2].sum(1), np.ones(400)]), stable), 1
    )
    assert len(function.entered) == 2
    assert len(function.redundant) == 2
    with pytest.raises(ModelError, match="constant"):
        fit(groups_of(np.ones((400, 2)), stable))


def test_critical_values():
    scores = np.arange(1.0, 100)
    assert critical_value(scores, 0.1, "normal") == pytest.approx(
        50 + 1.2816 * scores.std(ddof=1), abs=0.01
    )
    assert critical_value(scores, 0.1, "empirical") == 90


def test_an_interval_covers_when_samples_come_in_related_groups():
    generator, covered = np.random.default_rng(2), 0
    for _ in range(400):
        interval = clustered_interval(
            generator.binomial(30, generator.beta(2, 2, 40)) * 1.0, np.full(40, 30.0)
        )
        covered += interval.lower <= 0.5 <= interval.upper
    assert 0.93 <= covered / 400 <= 0.99
