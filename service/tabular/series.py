"""Tables with one row a year: counts, monitoring and mortality."""

from typing import Any

from service.core.schema import listing
from service.tabular import words
from service.tabular.grid import Cell, Row
from service.tabular.numbers import Meaning, looks_numeric
from service.tabular.options import ReadOptions, Report, refusal
from service.tabular.table import Table, has_role, named_columns
from service.tabular.totals import check_total, measure, sum_of

_FIELDS: dict[str, dict[str, Meaning]] = {
    "counts": {"count": "animals"},
    "monitoring": {
        "adult_female_deaths": "animals",
        "litter_size": "rate",
        "females_with_cubs": "animals",
    },
    "mortality": dict.fromkeys(("adult_females", "subadult_females", "males", "unknown"), "tally"),
}


def _with_header(rows: list[Row], report: Report) -> list[Row]:
    """Give a bare list of years and counts the header that it implies."""
    year = words.year_of(rows[0].cells[0])
    if len(rows[0].cells) == 2 and year and year[0] > 1000 and looks_numeric(rows[0].cells[1]):
        report.warn("no-header", "There is no header; the columns are read as year and count.")
        return [Row(0, ["year", "count"]), *rows]
    return rows


def _count_column(table: Table) -> int:
    if (column := table.take("count")) is not None:
        return column
    spare = table.spare_numbers()
    if len(spare) != 1 or words.is_rescaled(table.headers[spare[0]]):
        names = listing(map(table.name, spare or table.free))
        raise table.doubt("count", f"it is not clear which column ({names}) is a count of animals")
    return table.use(spare[0], "count")


def _total_column(table: Table) -> int | None:
    """Find the total of a mortality table, where every other number must have a class."""
    total = next((c for c in table.free if words.is_total(table.headers[c])), None)
    for column in table.spare_numbers():
        if column != total:
            name = table.name(column)
            raise refusal(
                f"{name!r} is no class of deaths; add it to one, or set `ignore={name}`",
                table.header_row,
                column,
            )
    return None if total is None else table.use(total, "total")


def read_series(rows: list[Row], options: ReadOptions, report: Report) -> list[dict[str, Any]]:
    fields, is_counts = _FIELDS[options.kind], options.kind == "counts"
    named = named_columns(options, ["year", *fields, *(["unit"] if is_counts else [])])

    def is_header(cells: list[Cell]) -> bool:
        has_year = has_role(cells, "year", named) or has_role(cells, "date", named)
        return has_year and len(cells) - cells.count("") > 1

    rows = _with_header(rows, report) if is_counts else rows
    table = Table(rows, is_header, f"year and {listing(fields)}", named, options, report)
    year = table.take("year")
    year = table.require("date") if year is None else year
    unit = table.take("unit") if is_counts else None
    columns = [_count_column(table)] if is_counts else [table.require(field) for field in fields]
    measures = dict(zip(columns, fields.values(), strict=True))
    total = _total_column(table) if options.kind == "mortality" else None
    year_of, unit_of, report.layout = table.years(year), table.units(unit), "one row a year"
    data, seen = [], dict[tuple[int, str | None], int]()
    keys = [year] if unit is None else [year, unit]
    for row, values in measure(
        table, keys, measures if total is None else measures | {total: "tally"}
    ):
        key, own = (year_of(row), unit_of(row)), values[: len(columns)]
        if options.unit not in (None, key[1]):
            report.rows.other_units += 1
        elif None in own:
            report.rows.missing += 1
            table.note_missing(row, columns[own.index(None)])
        elif seen.setdefault(key, row.number) != row.number:
            hint = "; name a column that tells them apart with `column=unit:Header`" * is_counts
            raise refusal(f"the year {key[0]} is also in row {seen[key]}{hint}", row.number, year)
        else:
            numbers = [
                int(value) if value.is_integer() else value for value in own if value is not None
            ]
            if total is not None:
                check_total(table, values[-1], sum_of(own), row.number, total)
            record = {"year": key[0], **dict(zip(fields, numbers, strict=True))}
            data.append(record if key[1] is None else record | {"unit": key[1]})
            report.rows.used += 1
    return sorted(data, key=lambda record: record["year"])
