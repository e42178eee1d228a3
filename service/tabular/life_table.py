"""A life table, turned into the Leslie matrix of a birth-pulse population."""

from itertools import pairwise
from typing import Any

import numpy as np

from service.core.matrix.parameters import MAX_STAGES
from service.errors import invalid
from service.tabular import words
from service.tabular.grid import Cell, Row, quoted
from service.tabular.options import ReadOptions, Report, refusal
from service.tabular.table import Table, has_role, named_columns
from service.tabular.totals import measure

_SURVIVALS = ("survival", "survivorship", "mortality")


def _whole_age(cell: Cell) -> words.Age | None:
    age = words.age_of(cell)
    return (
        age if isinstance(age, words.Age) and age.youngest is not None and not age.oldest else None
    )


def _survival_column(table: Table) -> tuple[str, int]:
    for role in sorted(_SURVIVALS, key=lambda role: role not in table.named):
        if (column := table.take(role)) is not None:
            return role, column
    raise table.doubt("survival", "no column is survival (px), survivorship (lx) or mortality (qx)")


def _yearly_survival(
    table: Table, role: str, column: int, rows: list[Row], values: list[float]
) -> list[float]:
    """Return the chance of living from each age to the next."""
    if role == "survivorship":
        for row, (before, after) in zip(rows[1:], pairwise(values), strict=True):
            if after > before:
                raise refusal("survivorship cannot rise with age", row.number, column)
        return [after / before if before else 0 for before, after in pairwise([*values, 0])]
    for row, value in zip(rows, values, strict=True):
        if value > 1:
            raise refusal(
                f"{quoted(row.cells[column])} is above 1, so it is no yearly {role}",
                row.number,
                column,
            )
    if (
        role == "survival"
        and role not in table.named
        and values[0] == 1
        and values == sorted(values)[::-1]
    ):
        name = table.name(column)
        raise refusal(
            f"{name!r} falls from 1, so it may be survival from birth; set "
            f"`column=survivorship:{name}` if so, or `column=survival:{name}` if it is yearly"
        )
    return [1 - value for value in values] if role == "mortality" else values


def _leslie(
    survival: list[float], fecundity: list[float], *, before: bool, open_ended: bool
) -> list[list[float]]:
    matrix = np.diag(survival[:-1], -1).astype(float)
    matrix[-1, -1] = survival[-1] if open_ended else 0
    if before:  # the youngest animals counted are nearly a year old
        matrix = matrix[1:, 1:]
        matrix[0] += survival[0] * np.array(fecundity[1:])
    else:  # a mother must live through the year to give birth
        matrix[0] = np.array(survival) * [*fecundity[1:], fecundity[-1] if open_ended else 0]
    return list(matrix.tolist())


def read_life_table(rows: list[Row], options: ReadOptions, report: Report) -> dict[str, Any]:
    if options.census is None:
        detail = "set `census` to pre-breeding or post-breeding: when are the animals counted?"
        raise invalid("/query/census", detail)
    named = named_columns(options, ["age", "fecundity", *_SURVIVALS])

    def is_header(cells: list[Cell]) -> bool:
        return has_role(cells, "age", named) and any(
            has_role(cells, r, named) for r in ("fecundity", *_SURVIVALS)
        )

    table = Table(rows, is_header, "age, survival and fecundity", named, options, report)
    age, births, (role, lives) = (
        table.require("age"),
        table.require("fecundity"),
        _survival_column(table),
    )
    data = measure(table, [age], {lives: "rate", births: "rate"})
    age_of = table.parsed(age, _whole_age, "an age in years")
    data.sort(key=lambda pair: age_of(pair[0]).youngest or 0)
    if not 2 <= len(data) <= MAX_STAGES:
        raise refusal(f"a life table needs 2 to {MAX_STAGES} ages, and this has {len(data)}")
    is_open = options.last_age == "open" or (
        age_of(data[-1][0]).open_ended and not options.last_age
    )
    for expected, (row, values) in enumerate(data):
        last = expected == len(data) - 1
        if age_of(row).youngest != expected or (age_of(row).open_ended and not last):
            raise refusal(
                f"age {expected} should come here: ages must run from 0 in single years",
                row.number,
                age,
            )
        if values[0] is None and last and not is_open and role != "survivorship":
            values[0] = float(role == "mortality")  # nobody is followed past the last age
        for column, value in zip((lives, births), values, strict=True):
            if value is None:
                raise refusal(
                    f"{quoted(row.cells[column])} is a missing value; write 0 for none",
                    row.number,
                    column,
                )
    used = [row for row, _ in data]
    survival = _yearly_survival(table, role, lives, used, [values[0] or 0 for _, values in data])
    fecundity = [values[1] or 0 for _, values in data]
    if fecundity[0]:
        raise refusal("age 0 is the newborn, whose fecundity must be 0", used[0].number, births)
    if is_open and role == "survivorship":
        raise refusal("an open last age needs a yearly survival column, not survivorship")
    if survival[-1] and not is_open and not options.last_age:
        raise refusal(
            "animals survive the last age; set `last_age` to open (they stay in it) or closed "
            "(they die)"
        )
    before = options.census == "pre-breeding"
    report.rows.used, report.layout = len(data), f"one row an age, for a {options.census} census"
    report.warn(
        "one-sex", "Fecundity is taken as daughters per female. If it counts all young, halve it."
    )
    stages = [f"age {i}{'+' * (is_open and i == len(data) - 1)}" for i in range(before, len(data))]
    return {
        "stages": stages,
        "matrix": _leslie(survival, fecundity, before=before, open_ended=is_open),
    }
