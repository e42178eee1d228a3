"""Tables from fresh declining runs must be called stable about as often as alpha says."""

import numpy as np
import pytest

from service.core.individual.trials import DECLINING, STABLE, constant_quotas, label, run_trials
from tests.support.local import grizzly, run

LEVELS = [list(range(15, 43, 3)), list(range(24, 52, 3))]


def fresh_tables(wanted, count):
    """Draw nine-year tables from the thesis's design at K = 600, which the calibration never
    sees."""
    quotas, tables = constant_quotas(LEVELS, 10), []
    censuses, kills = run_trials(
        grizzly(),
        [0.4, 0.7],
        quotas,
        burn_in=60,
        seed=987,
        first=0,
        count=count,
        years_per_sample=1,
    )
    fits = (label(censuses, [0.4, 0.7], 10) == wanted) & (censuses[..., -1] > 10)
    generator = np.random.default_rng(1)
    for start in range(count):  # one table from each starting population, so they are independent
        table = generator.choice(kills[start][fits[start]])
        cells = np.argwhere(table).tolist()
        tables.append(
            [
                {"year": y, "sex": "MF"[s], "age": a, "count": int(table[y, s, a])}
                for y, s, a in cells
            ]
        )
    return tables


def share_called_stable(wanted, count, alpha):
    verdicts = [
        run(
            "harvest-assessment",
            data=table,
            model="interior-grizzly",
            alpha=alpha,
            replicates=40,
            seed=seed,
        )["verdict"]
        for seed, table in enumerate(fresh_tables(wanted, count))
    ]
    return verdicts.count("stable") / count


@pytest.mark.slow
def test_declining_populations_are_called_stable_at_the_rate_alpha():
    assert share_called_stable(DECLINING, 200, 0.1) == pytest.approx(0.1, abs=0.055)  # 2.6 SE


@pytest.mark.slow
def test_most_stable_populations_are_recognised():
    assert share_called_stable(STABLE, 40, 0.1) > 0.6
