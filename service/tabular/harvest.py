"""Harvest tables: one row per animal, counts, or wide with ages, sexes or years across."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from service.core.observations import MAX_ROWS
from service.core.schema import listing
from service.errors import invalid
from service.tabular import words
from service.tabular.grid import Cell, Row, text_of
from service.tabular.numbers import is_missing
from service.tabular.options import ReadOptions, Report, refusal
from service.tabular.table import Table, has_role, named_columns
from service.tabular.totals import check_total, measure, sum_of
from service.tabular.words import Age

_ROLES = ("year", "sex", "age", "count", "unit")
Key = tuple[int, str, Age | str, str | None]


class Heading(NamedTuple):
    """What a column of counts says about its animals."""

    year: int | None = None
    sex: str | None = None
    age: Age | str | None = None


def _heading(header: Cell) -> Heading | None:
    year = words.year_of(header)
    if year and year[0] > 1000 and year[1] != "date":
        return Heading(year=year[0])
    found = Heading(None, *words.sex_and_age_of(header))
    return found if any(found) and not words.is_total(header) else None


def _is_header(cells: list[Cell], named: dict[str, str]) -> bool:
    headings = [found for cell in cells[1:] if (found := _heading(cell))]
    roles = [role for role in (*_ROLES, "date") if has_role(cells, role, named)]
    if "age" in roles and (len(roles) > 1 or headings):
        return True
    years = [heading.year for heading in headings if heading.year]
    if len(years) > 1 and not words.age_of(cells[0]) and not words.year_of(cells[0]):
        return max(years) - min(years) < 200
    is_labelled = bool(roles) or cells[0] == ""
    return is_labelled and sum(heading.age is not None for heading in headings) > 1


def _wide_columns(table: Table, has_age: bool) -> dict[int, Heading]:
    found = {
        c: h
        for c in table.free
        if not table.is_row_numbers(c) and (h := _heading(table.headers[c]))
    }
    if has_age:  # then "Unknown" beside "Male" and "Female" is a sex
        found = {
            c: Heading(sex="U") if h == Heading(age=Age(None)) else h for c, h in found.items()
        }
        found = {column: heading for column, heading in found.items() if heading.age is None}
    for role in ("year", "age"):
        lacking = [column for column, heading in found.items() if getattr(heading, role) is None]
        if lacking and any(getattr(h, role) not in (None, Age(None)) for h in found.values()):
            name = table.name(lacking[0])
            detail = f"{name!r} has no {role}, unlike the others; add one, or set `ignore={name}`"
            raise refusal(detail, table.header_row, lacking[0])
    seen: dict[Heading, int] = {}
    for column, heading in found.items():
        if seen.setdefault(heading, column) != column:
            detail = (
                f"{table.name(column)!r} repeats column {seen[heading] + 1}; a header must be "
                "one row"
            )
            raise refusal(detail, table.header_row, column)
        table.use(column, f"count of {table.name(column)}")
    return found


def _unnamed_key(table: Table, role: str) -> int:
    """Take the first column as the one label that a wide table's rows still lack."""
    column = table.free[0] if table.free else None
    # The corner of a wide table is empty, R's "X", or names both axes, as "age/year" does.
    if column is None or not re.fullmatch(r"[Xx]?|.+[/\\].+", table.headers[column]):
        raise table.doubt(
            role, f"no column is the {role}" + (", and `year` is not set" if role == "year" else "")
        )
    if role == "year" and any(
        0 < (words.year_of(cell) or (0,))[0] < 1000 for cell in table.cells(column)
    ):
        raise table.doubt(role, "no column is the year, and `year` is not set")
    message = f"The first column is read as the {role}. Check that it is not R's row numbers."
    table.report.warn("unnamed-column", message)
    return table.use(column, role)


def _count_column(table: Table) -> int | None:
    if table.options.one_animal_per_row:
        return None
    column, settle = table.take("count"), "or set `one_animal_per_row=true`"
    if column is not None:
        values = [text_of(cell) for cell in table.cells(column)]
        numbered = len(values) > 3 and values == [str(i + 1) for i in range(len(values))]
        if (
            numbered
            and "count" not in table.named
            and words.likeness(table.headers[column], "count") < 2
        ):
            raise table.doubt(
                "count", f"{table.name(column)!r} may number the rows; count by it, {settle}"
            )
    elif spare := table.spare_numbers():
        names = listing(map(table.name, spare))
        labels = [
            c
            for c in range(len(table.headers))
            if c not in spare and len(set(table.cells(c))) < len(table.body)
        ]
        # Rows of single animals repeat; rows of counts do not.
        if (
            len({tuple(row.cells[c] for c in labels) for row in table.body}) > 0.9 * len(table.body)
            or len(table.body) < 10
        ):
            raise refusal(
                f"{names} may be a count; name it with `column=count:Header`, {settle}",
                table.header_row,
            )
        table.report.warn("no-count-column", f"Each row counts as one animal; {names} is not read.")
    return column


def _age_reader(table: Table, column: int) -> Callable[[Row], Age | str]:
    def parse(cell: Cell) -> Age | str | None:
        return Age(None) if is_missing(cell, table.options) else words.age_of(cell)

    read = table.parsed(
        column, parse, 'an age such as 3, 2.5, "10+", "5-9", "yearling" or "not aged"'
    )
    open_ended, age_to = table.take("open_ended"), table.take("age_to")
    if open_ended is None and age_to is None:
        return read

    def with_pooling(row: Row) -> Age | str:
        """Read the two columns in which this service itself writes pooled classes."""
        text = text_of(row.cells[column])
        if open_ended is not None and text_of(row.cells[open_ended]).lower() in ("true", "1"):
            text += "+"
        elif age_to is not None and not is_missing(row.cells[age_to], table.options):
            text += f"-{text_of(row.cells[age_to])}"
        return read(Row(row.number, [text] * (column + 1)))

    return with_pooling


def _stage_ages(ages: set[Age | str], options: ReadOptions, report: Report) -> dict[Age | str, Age]:
    """Give ages to the words whose meaning depends on the species."""
    numbered = {age.youngest for age in ages if isinstance(age, Age)} - {None}
    vague = {"subadult"} & ages or ({"juvenile"} & ages if 1 not in numbered else set())
    if vague and options.adult_age is None:
        raise refusal(f"{vague.pop()!r} needs `adult_age`, the youngest age that counts as adult")
    adult = options.adult_age or (1 if numbered == {0} else 2)
    if "adult" in ages:
        report.warn("adult-age", f'"Adult" is read as {adult} and older; `adult_age` changes that.')
    elif options.adult_age and not vague:
        raise invalid("/query/adult_age", 'the file has no age called "adult"')
    if any(age and age >= 99 for age in numbered):
        report.warn(
            "very-old", "Some ages are 99 or more. If that is a code, list it in `missing`."
        )
    young = min(next(age for age in (0, 1, 2) if age not in numbered or age == 2), adult - 1)
    stages: dict[Age | str, Age] = {
        "adult": Age(adult, open_ended=True),
        "subadult": Age(young, adult - 1 if adult - 1 > young else None),
        "juvenile": Age(0, adult - 1 if adult > 1 and 1 not in numbered else None),
    }
    return {age: age if isinstance(age, Age) else stages[age] for age in ages}


def _records(counts: dict[Key, int], options: ReadOptions, report: Report) -> list[dict[str, Any]]:
    ages, records = _stage_ages({key[2] for key in counts}, options, report), []
    for (year, sex, written, unit), count in counts.items():
        age = ages[written]
        extra = {"open_ended": age.open_ended, "age_to": age.oldest, "unit": unit}
        record = {"year": year, "sex": sex, "age": age.youngest, "count": count}
        records.append(record | {name: value for name, value in extra.items() if value})
    return sorted(
        records, key=lambda r: (r["year"], r.get("unit", ""), r["sex"], r["age"] is None, r["age"])
    )


def _whole_file(table: Table, role: str, sources: Iterable[object]) -> None:
    if getattr(table.options, role) is not None and any(source is not None for source in sources):
        raise invalid(f"/query/{role}", f"the file gives the {role} itself")


class Layout:
    """Where a table keeps each animal's year, sex, age and unit."""

    def __init__(self, table: Table) -> None:
        options, report = table.options, table.report
        year, sex, age, unit = (table.take(role) for role in ("year", "sex", "age", "unit"))
        self.headings = _wide_columns(table, age is not None)
        across = [
            role
            for role in Heading._fields
            if any(getattr(h, role) for h in self.headings.values())
        ]
        _whole_file(table, "year", [year, *(h.year for h in self.headings.values())])
        _whole_file(table, "sex", [sex, *(h.sex for h in self.headings.values())])
        if twice := [
            role
            for role, column in (("year", year), ("sex", sex))
            if column is not None and role in across
        ]:
            raise refusal(
                f"the {twice[0]} is both a column and in the headers; use `ignore`",
                table.header_row,
            )
        if year is None and "year" not in across and options.year is None:
            year = table.take("date")
            year = _unnamed_key(table, "year") if year is None else year
        if age is None and "age" not in across:
            age = _unnamed_key(table, "age")
        if sex is None and "sex" not in across and options.sex is None:
            report.warn(
                "no-sex", "The file gives no sex, so every animal is U. Set `sex` to M or F."
            )
        self.keys = [column for column in (year, sex, age, unit) if column is not None]
        self.year = (lambda row: options.year or 0) if year is None else table.years(year)
        self.age = (lambda row: Age(None)) if age is None else _age_reader(table, age)
        self.unit = table.units(unit)
        self.sex: Callable[[Row], str] = lambda row: options.sex or "U"
        if sex is not None:
            what = "a sex such as M, female or U"
            self.sex = table.parsed(
                sex, lambda c: "U" if is_missing(c, options) else words.sex_of(c), what
            )
        self.total = self._total(table) if self.headings else None
        report.layout = f"{' and '.join(across)} across the columns"
        if not self.headings:
            count = _count_column(table)
            self.headings = {} if count is None else {count: Heading()}
            report.layout = "one row per animal" if count is None else "one row per count"

    @staticmethod
    def _total(table: Table) -> int | None:
        """Find a wide table's total. Any other spare number could be animals that go uncounted."""
        totals = [column for column in table.free if words.is_total(table.headers[column])]
        for column in table.spare_numbers():
            if column not in totals[-1:]:
                name = table.name(column)
                detail = f"{name!r} is no age, sex or year; rename it, or set `ignore={name}`"
                raise refusal(detail, table.header_row, column)
        if "count" in table.named or table.options.one_animal_per_row:
            raise refusal(
                "this table has its counts across, so it has no count column", table.header_row
            )
        return table.use(totals[-1], "total") if totals else None


def read_harvest(rows: list[Row], options: ReadOptions, report: Report) -> list[dict[str, Any]]:
    named, needs = named_columns(options, _ROLES), "year and age, or with ages or years across"
    table = Table(rows, lambda cells: _is_header(cells, named), needs, named, options, report)
    layout, counts = Layout(table), dict[Key, int]()
    columns = [*layout.headings, *([] if layout.total is None else [layout.total])]
    headings = [*layout.headings.items()] or [(0, Heading())]
    for row, values in measure(table, layout.keys, dict.fromkeys(columns, "tally")):
        year, sex, age, unit = layout.year(row), layout.sex(row), layout.age(row), layout.unit(row)
        if options.unit not in (None, unit):
            report.rows.other_units += 1
            continue
        own = values[: len(headings)]
        if layout.total is not None:
            check_total(table, values[-1], sum_of(own), row.number, layout.total)
        for (column, heading), value in zip(headings, own, strict=True):
            if value is None:
                table.note_missing(row, column)
                continue
            key = (heading.year or year, heading.sex or sex, heading.age or age, unit)
            if columns and key in counts:
                report.warn(
                    "rows-added",
                    f"Rows of one year, sex and age (as row {row.number}) are added up.",
                )
            counts[key] = counts.get(key, 0) + int(value)
        if own.count(None) == len(own):
            report.rows.missing += 1
        else:
            report.rows.used += 1
        if len(counts) > MAX_ROWS:
            raise refusal(f"it has more than {MAX_ROWS:,} counts")
    return _records(counts, options, report)
