"""Harvest tables from simulated runs that no calibration has seen, and the verdicts on them."""

import numpy as np

from service.core.individual.trials import constant_quotas, label, run_trials
from tests.support.local import grizzly, run

THESIS_LEVELS = [list(range(15, 43, 3)), list(range(24, 52, 3))]


def fresh_tables(wanted, count, sections=(0.4, 0.7), levels=THESIS_LEVELS):
    """Yield nine-year tables at K = 600, one from each starting population."""
    options = {"burn_in": 60, "seed": 987, "first": 0, "count": count, "years_per_sample": 1}
    censuses, kills = run_trials(grizzly(), list(sections), constant_quotas(levels, 10), **options)
    fits = (label(censuses, list(sections), 10) == wanted) & (censuses[..., -1] > 10)
    generator = np.random.default_rng(1)
    for start in range(count):
        table = generator.choice(kills[start][fits[start]])
        cells = np.argwhere(table).tolist()
        yield [
            {"year": y, "sex": "MF"[s], "age": a, "count": int(table[y, s, a])} for y, s, a in cells
        ]


def share_called_stable(wanted, count, assumed=(0.4, 0.7), **design):
    inputs = {
        "model": "interior-grizzly",
        "alpha": 0.1,
        "replicates": 40,
        "cross_sections": list(assumed),
    }
    tables = enumerate(fresh_tables(wanted, count, **design))
    verdicts = [
        run("harvest-assessment", data=table, seed=seed, **inputs)["verdict"]
        for seed, table in tables
    ]
    return verdicts.count("stable") / count
