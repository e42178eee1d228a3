"""Harris's tables beside ours."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from service.core.individual.trials import DECLINING, STABLE
from tests.support.local import run
from tests.verification.fresh_tables import share_called_stable
from tests.verification.other_figures import joined

PRESETS = ("interior-grizzly", "interior-grizzly-printed")
REGULATIONS = ["DDALL", "DM", "ADM", "DMADM"]
STABILITY = json.loads(Path(__file__).with_name("harris_stability.json").read_text())


def percents(shares):
    return joined(100 * share for share in shares)


def life_history():
    def both(**overrides):
        inputs = {"overrides": overrides, "years": 75, "replicates": 1000, "seed": 1}
        return [
            run("individual-simulation", model=name, **inputs)["life_history"] for name in PRESETS
        ]

    lives = both(regulation="DM", capacity_spread=1)
    yield "Quantity", "Thesis", "Calibrated", "Printed rates"
    for title, printed, name, part in (
        ("Litters of 1, 2, 3 (%; Table 3)", "19, 55, 26", "litter_size", slice(1, 4)),
        (
            "Intervals of 2 to 5 years (%; Table 4)",
            "14, 63, 20, 2",
            "breeding_interval",
            slice(2, 6),
        ),
        ("First births at 5 to 8 (%; Table 5)", "65, 26, 9, 1", "first_birth_age", slice(5, 9)),
    ):
        yield title, printed, *(percents(life[f"{name}_distribution"][part]) for life in lives)
    means = ("litter_size", "breeding_interval", "first_birth_age")
    yield (
        "Their means",
        "2.07, 3.09, 5.50",
        *(joined([life[name] for name in means], 2) for life in lives),
    )
    yield "Cubs' share (%)", "16.4", *(f"{100 * life['cub_fraction']:.1f}" for life in lives)
    yield (
        "Lag of the cubs' highest autocorrelation",
        3,
        *(np.argmax(life["cub_autocorrelation"][1:]) + 1 for life in lives),
    )
    for capacity, name, scale, title, printed in (
        (50, "size_cv", 100, "CV of size (%; Table 6)", "11.3, 13.5"),
        (100, "size_cv", 100, "CV of size (%; Table 6)", "7.8, 10.2"),
        (100, "mean_size", 1, "Mean size (Table 7)", "100.8, 95.4"),
        (600, "mean_size", 1, "Mean size", "about 603, not given"),
    ):
        pairs = zip(
            both(capacity=capacity, capacity_spread=1), both(capacity=capacity), strict=True
        )
        ours = (joined([scale * life[name] for life in pair], 1) for pair in pairs)
        yield f"{title}, K = {capacity}: constant, variable", printed, *ours


@cache
def _curves(index, regulation):
    block = STABILITY[index]
    design = {
        "cross_sections": [block["cross_section"]],
        "horizons": [block["horizon"]],
        "harvests": block["harvests"],
    }
    overrides = {"capacity": block["capacity"], "regulation": regulation}
    return [
        run("sustained-yield", model=name, overrides=overrides, **design, replicates=400, seed=1)[
            "curves"
        ][0]
        for name in PRESETS
    ]


def _side_by_side(values, digits):
    return " / ".join("–" if value is None else f"{value:.{digits}f}" for value in values)


def crossings():
    yield "Table", "K", "Start", "Years", *REGULATIONS
    for index, block in enumerate(STABILITY):
        (first, second, *_), cells = block["harvests"], []
        for regulation in REGULATIONS:
            thesis = first + (second - first) * (
                sum(block["percent_stable"][regulation]) / 100 - 0.5
            )
            curves = _curves(index, regulation)
            cells.append(
                _side_by_side([thesis, *(curve["crossing"] for curve in curves)], 1)
                + "+" * (not curves[1]["bracketed"])
            )
        yield (
            block["table"],
            block["capacity"],
            f"{block['cross_section']} K",
            block["horizon"],
            *cells,
        )


def stability():
    yield "Table", "Start", "Harvest", *REGULATIONS
    for index, block in enumerate(STABILITY):
        for level, harvest in enumerate(block["harvests"]):
            cells = []
            for regulation in REGULATIONS:
                ours = [curve["stable_probability"][level] for curve in _curves(index, regulation)]
                shares = [
                    block["percent_stable"][regulation][level],
                    *(p and 100 * p for p in ours),
                ]
                cells.append(_side_by_side(shares, 0))
            yield block["table"], f"{block['cross_section']} K", harvest, *cells


def yield_shares():
    yield "K", "Years", *REGULATIONS
    for index, printed in (
        (5, (9.9, 8.1, 11.2, 9.6)),
        (7, (8.9, 7.2, 9.7, 8.8)),
        (3, (8.2, 6.2, 8.8, 7.1)),
    ):
        ours = [
            [100 * c["crossing"] / c["mean_size"] for c in _curves(index, each)]
            for each in REGULATIONS
        ]
        cells = (
            _side_by_side([thesis, *own], 1) for thesis, own in zip(printed, ours, strict=True)
        )
        yield STABILITY[index]["capacity"], STABILITY[index]["horizon"], *cells


def _power(capacity=600, regulations=tuple(REGULATIONS), **inputs):
    shared = {
        "model": "interior-grizzly",
        "overrides": {"capacity": capacity},
        "replicates": 500,
        "seed": 1,
    }
    return run("discriminant-power", **shared, regulations=list(regulations), **inputs)


def published_index():
    published = {"function": "harris-1984"}
    yield "Quantity (%)", "Thesis", "Wildcast"
    for title, printed, inputs in (
        ("K = 600, 3 years (Table 20)", "49, 49, 37, 58", {}),
        (
            "K = 600, 1 year (Table 21)",
            "13, 16, 16, 22",
            {"years_per_sample": 1, "median": "interpolated"},
        ),
        (
            "K = 200, 3 years (Table 22)",
            "15, 23, 23, 26",
            {"capacity": 200, "median": "interpolated"},
        ),
        (
            "K = 200, 1 year (Table 23)",
            "17, 20, 19, 23",
            {"capacity": 200, "years_per_sample": 1, "median": "interpolated"},
        ),
    ):
        ours = (_power(regulations=(each,), **published, **inputs)["power"] for each in REGULATIONS)
        yield f"Power by regulation, {title}", printed, percents(ours)
    found = _power(regulations=("DMADM",), **published)
    yield (
        "Power by period (Table 24)",
        "58, 63, 64",
        percents(row["power"] for row in found["by_period"]),
    )
    yield (
        "Power from 0.4 K and 0.7 K (Table 25)",
        "73, 51",
        percents(row["power"] for row in found["by_cross_section"]),
    )
    alone = {row["name"]: row["power"] for row in found["by_variable"]}
    names = ("MFALL", "MFAD", "FSUBAD", "MMED", "M58JUV", "MXBAR", "MSUBAD")
    yield (
        f"Power of {', '.join(names)} alone (Table 27)",
        "42, 39, 15, 14, 10, 4, 0",
        percents(map(alone.get, names)),
    )
    near = {"cross_sections": [0.95], "harvests": list(range(24, 52, 3))}
    near = _power(regulations=("DM",), **published, **near)
    full = {"cross_sections": [1], "harvests": [10, 20, 40, 50]}
    full = _power(regulations=("DMADM",), **published, **full)
    for title, printed, rates in (
        ("at the cut-off 0.85 (Table 28)", "52, 10", _power(**published)["at_published_cutoff"]),
        (
            "of the whole-run rule, DM (Table 31)",
            "54, 5",
            _power(regulations=("DM",), **published)["whole_run"],
        ),
        ("at 0.85, from 0.95 K (Table 30)", "70, 41", near["at_published_cutoff"]),
        ("at 0.85, from K (Table 32)", "73, 21", full["at_published_cutoff"]),
        ("of the whole-run rule, from K (Table 33)", "70, 10", full["whole_run"]),
    ):
        yield (
            f"Power and Type I error {title}",
            printed,
            percents([rates["power"], rates["type_i_error"]]),
        )
    yield (
        "Canonical correlation of a fitted function",
        "53",
        percents([_power()["canonical_correlation"]]),
    )


def fitted_index():
    yield "Years of data", "Features", "K = 600", "K = 200"
    for periods in (1, 3):
        for features in ("thesis", "extended"):
            found = [
                _power(k, periods=periods, features=features, critical_method="empirical")
                for k in (600, 200)
            ]
            yield (
                3 * periods,
                f"`{features}`",
                *(f"{each['power']:.0%} at {each['type_i_error']:.0%}" for each in found),
            )


def assessment():
    near_capacity = {"sections": [0.95], "levels": [list(range(30, 58, 3))]}
    yield (
        "Fresh nine-year tables, K = 600",
        "`cross_sections`",
        "Tables",
        "Called stable at alpha = 0.1",
    )
    for title, wanted, count, assumed, design in (
        ("Declining, from 0.4 K and 0.7 K", DECLINING, 400, (0.4, 0.7), {}),
        ("Stable, from 0.4 K and 0.7 K", STABLE, 100, (0.4, 0.7), {}),
        ("Declining, from 0.95 K", DECLINING, 100, (0.4, 0.7), near_capacity),
        ("Declining, from 0.95 K", DECLINING, 100, (0.95,), near_capacity),
    ):
        share = share_called_stable(wanted, count, assumed, **design)
        yield title, ", ".join(map(str, assumed)), count, f"{share:.1%}"
