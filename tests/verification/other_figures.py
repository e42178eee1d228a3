"""The matrix, trend and two-sex papers' figures beside ours."""

import math

from tests.support.local import run

HEADER = ("Quantity", "Paper", "Wildcast")


def joined(values, digits=0):
    return ", ".join(f"{value:.{digits}f}" for value in values)


def caulfield():
    model = {"model": "yellowstone-grizzly"}
    free, hunted = (run("matrix-projection", **model, overrides=o) for o in ({"harvest": None}, {}))
    analysis = run("matrix-analysis", **model)
    yield HEADER
    yield "Unharvested total in year 14 (Table 3)", "100.689820919", f"{free['total'][14]:.9f}"
    last = hunted["before_harvest"][50], hunted["total"][50]
    yield (
        "Year 50, before and after harvest (Table 6)",
        "104.5846481202, 101.5779410384",
        joined(last, 10),
    )
    yield "Growth rate", "1.0296", f"{analysis['growth_rate']:.7f}"
    yield "Sustainable uniform rate", "0.0288", f"{analysis['sustainable_harvest_rate']:.7f}"


def miller():
    wolves = {"model": "michigan-wolf", "years": 99, "target": 920}
    paths = [
        run("matrix-projection", **wolves, overrides={"fecundity_scale": p / 0.48})
        for p in (0.2, 0.48, 0.75)
    ]
    runs = run(
        "matrix-monte-carlo",
        **wolves | {"years": 21},
        replicates=1_000_000,
        seed=1,
        observed="michigan-wolf-counts",
    )
    yield HEADER
    yield (
        "Intrinsic rate",
        "about 0.30",
        f"{run('matrix-analysis', model='michigan-wolf')['intrinsic_rate']:.4f}",
    )
    yield (
        "Total in 2001 and 2012",
        "269, 929",
        joined([paths[1]["total"][year] for year in (10, 21)], 1),
    )
    yield (
        "Years to 920 at pup survival 0.2, 0.48, 0.75",
        "80, 21, 14",
        joined(path["years_to_target"] for path in paths),
    )
    yield (
        "Mean ± 1.96 SD in 2012",
        "662, 1153",
        joined(end[21] for end in runs["normal_interval"].values()),
    )
    yield (
        "2.5% and 97.5% quantiles in 2012",
        "",
        joined(runs["quantiles"][level][21] for level in ("0.025", "0.975")),
    )
    yield (
        "Counts outside the interval",
        "1994, 1995, 1996",
        joined(runs["observed"]["years_outside"]),
    )
    yield (
        "Slope of log counts",
        "0.29",
        f"{run('count-viability', data='michigan-wolf-counts')['log_slope']:.4f}",
    )


def eberhardt():
    small, large = (
        run("trend-fit", data="yellowstone-monitoring", initial_population=n) for n in (54, 162)
    )
    yield HEADER
    yield (
        "Best Q and chi-square from 54 females",
        "0.040, 20.2",
        joined([small["recruitment"], small["chi_square"]], 3),
    )
    yield "Best Q from 162 females", "0.011", f"{large['recruitment']:.3f}"
    for years, totals, printed in (
        ("1959-72", (59, 45, 160, 78), "17, 13"),
        ("1973-85", (36, 16, 67, 39), "12, 5"),
    ):
        row = dict(
            zip(
                ("year", "adult_females", "subadult_females", "males", "unknown"),
                (0, *totals),
                strict=True,
            )
        )
        shared = list(run("mortality-proration", data=[row])["prorated"].values())
        yield f"Prorated adult and subadult females, {years}", printed, joined(shared[:2])


def gould():
    one, two, extended = (
        f"virginia-black-bear-{name}" for name in ("basic-1", "basic-2", "extended")
    )

    def resting(model, **overrides):
        return run("two-sex-analysis", model=model, overrides=overrides)["equilibria"][-1]

    def threshold(model, vary, ends, years, **overrides):
        return run(
            "two-sex-threshold",
            model=model,
            overrides=overrides,
            vary=vary,
            range=ends,
            years=years,
        )["threshold"]

    yield HEADER
    yield (
        "Model 1 equilibrium",
        "4762.4, 4762.4, 939.3, 2123",
        joined(resting(one)["state"].values(), 1),
    )
    yield (
        "Its eigenvalues",
        "1.0810, 0.8445, 0.7425, 0.4915",
        joined(resting(one)["eigenvalue_moduli"], 4),
    )
    yield (
        "Largest start that dies out",
        "9041",
        f"{threshold(one, 'initial_total', [5000, 15_000], 1000):.1f}",
    )
    fatal = run("two-sex-projection", model=one, overrides={"harvest_growth": {"increases": 1}})
    yield (
        "Extinction after one increase",
        "year 91, counting from 1",
        f"step {fatal['outcome_year']}",
    )
    larger = ({"initial_total": 15_000, "harvest_growth": {"increases": n}} for n in (4, 5))
    steps = [
        run("two-sex-projection", model=one, overrides=o, years=200)["outcome_year"] for o in larger
    ]
    yield "Fatal harvest growth from 15,000", "6 years", f"4 and 5 increases: steps {joined(steps)}"
    swing = run("two-sex-analysis", model=two)["oscillation"]
    yield "Model 2 without harvest: range", "14000, 20000", joined([swing["low"], swing["high"]])
    steady = resting(two, quota={"total": 400, "shares": [0.25] * 4})
    yield (
        "Model 2 with 100 from each class",
        "5712, 5712, 4237, 1321",
        joined(steady["state"].values()),
    )
    quotas = (
        math.ceil(threshold(two, "quota", [0, 1400], 2000, initial_total=n)) for n in (15_000, 1000)
    )
    yield "Smallest fatal quota from 15,000 and from 1,000", "870, 88", joined(quotas)
    living = resting(extended)
    yield (
        "Extended equilibrium; its cubs",
        "11480, 4181",
        joined([living["total"], living["state"]["cub"]], 1),
    )
    holds = ({"hold": held} for held in ([], ["second_year_male"]))
    increases = (
        threshold(extended, "harvest_increases", [0, 21], 400, harvest_growth=hold)
        for hold in holds
    )
    yield (
        "First fatal harvest growth; with second-year males held",
        "12, 18 years",
        f"{joined(increases)} increases",
    )
