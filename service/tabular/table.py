"""A table under a header: which column plays which role, and which rows are data."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TypeVar

from service.core.schema import listing, suggestion
from service.errors import invalid
from service.tabular import words
from service.tabular.grid import Cell, Row, quoted, set_aside, text_of
from service.tabular.numbers import is_missing, looks_numeric
from service.tabular.options import ReadOptions, Report, refusal
from service.tabular.workbook import MAX_CELLS

T = TypeVar("T")
_HEADER_SEARCH = 60


def named_columns(options: ReadOptions, roles: Sequence[str]) -> dict[str, str]:
    named = {}
    for choice in options.column:
        role, colon, header = choice.partition(":")
        if not colon or role not in roles:
            raise invalid("/query/column", f"write role:Header, with a role of {listing(roles)}")
        named[role] = header.strip().lower()
    return named


def has_role(cells: Sequence[Cell], role: str, named: dict[str, str]) -> bool:
    if role in named:
        return any(text_of(cell).lower() == named[role] for cell in cells)
    return any(words.likeness(cell, role) for cell in cells)


class Table:
    def __init__(
        self,
        rows: list[Row],
        is_header: Callable[[list[Cell]], bool],
        needs: str,
        named: dict[str, str],
        options: ReadOptions,
        report: Report,
    ) -> None:
        self.options, self.report, self.named = options, report, named
        candidates = rows[: 1 if options.header_row else _HEADER_SEARCH]
        start = next((i for i, row in enumerate(candidates) if is_header(row.cells)), None)
        if start is None:
            widest = max(candidates, key=lambda row: len(row.filled))
            raise refusal(
                f"no row is a header with {needs}; row {widest.number} has "
                f"{listing(map(quoted, widest.filled))}. Name columns with `column=role:Header`, "
                "or set `separator` or `header_row`"
            )
        for row in rows[:start]:
            if sum(map(looks_numeric, row.filled)) > max(1, len(row.filled) / 2):
                raise refusal(
                    "these numbers lie above the header; set `header_row` to skip them", row.number
                )
        set_aside(rows[:start], report, "above the header")
        self.header_row, self.body = rows[start].number, rows[start + 1 :]
        report.header_row, report.rows.header = self.header_row or None, int(self.header_row > 0)
        self.headers = self._aligned([text_of(cell) for cell in rows[start].cells])
        self.free = [i for i in range(len(self.headers)) if self.headers[i] or any(self.cells(i))]
        self.ignored = {self._called(header, "ignore") for header in options.ignore}
        self.free = [column for column in self.free if column not in self.ignored]
        self._drop_notes(rows[start].cells)

    def _aligned(self, headers: list[str]) -> list[str]:
        """Make the header and all rows equally long."""
        firsts = [text_of(row.cells[0]) for row in self.body]
        if all(len(row.cells) == len(headers) + 1 and row.cells[-1] != "" for row in self.body):
            # R's write.table gives its row names no header, but a split number looks the same.
            numbered = firsts == [str(i + 1) for i in range(len(firsts))]
            if numbered or (
                self.report.separator in ("tab", "space") and words.year_of(headers[0])
            ):
                headers = ["", *headers]
        for row in self.body if self.report.separator in (",", "space") else ():
            if any(cell != "" for cell in row.cells[len(headers) :]) and not _is_note(row.filled):
                raise refusal(
                    "it has more cells than the header; is a number split in two?", row.number
                )
        width = max([len(headers), *(len(row.cells) for row in self.body)])
        if width * len(self.body) > MAX_CELLS:
            raise refusal(f"the table has more than {MAX_CELLS:,} cells")
        for row in self.body:
            row.cells.extend([""] * (width - len(row.cells)))
        return headers + [""] * (width - len(headers))

    def _drop_notes(self, header: list[Cell]) -> None:
        repeats = [row for row in self.body if row.cells[: len(header)] == header]
        self.report.rows.header += len(repeats)
        self.body = (
            [row for row in self.body if row.cells[: len(header)] != header]
            if repeats
            else self.body
        )
        end = len(self.body)
        while end and _is_note(self.body[end - 1].filled):
            end -= 1
        set_aside(self.body[end:], self.report, "a note below the table")
        del self.body[end:]
        if not self.body:
            raise refusal("there are no rows below this header", self.header_row)

    def name(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"

    def cells(self, column: int) -> Iterable[Cell]:
        return (row.cells[column] for row in self.body)

    def _called(self, header: str, option: str) -> int:
        found = [i for i in self.free if self.name(i).lower() == header.strip().lower()]
        if len(found) != 1:
            hint = "there are several" if found else suggestion(header, map(self.name, self.free))
            raise invalid(f"/query/{option}", f"no single column is called {header[:60]!r}; {hint}")
        return found[0]

    def use(self, column: int, role: str) -> int:
        self.free.remove(column)
        self.report.columns[role] = self.name(column)
        return column

    def take(self, role: str) -> int | None:
        """Find a role's column among those that have none yet."""
        if role in self.named:
            return self.use(self._called(self.named[role], "column"), role)
        unnamed = [i for i in self.free if self.name(i).lower() not in self.named.values()]
        likeness = {i: words.likeness(self.headers[i], role) for i in unnamed}
        best = [i for i, score in likeness.items() if 0 < score == max(likeness.values())]
        if len(best) > 1:
            raise self.doubt(role, f"{listing(map(self.name, best))} could each be the {role}")
        return self.use(best[0], role) if best else None

    def require(self, role: str) -> int:
        if (column := self.take(role)) is None:
            raise self.doubt(role, f"no column is known as the {role}")
        return column

    def doubt(self, role: str, detail: str) -> Exception:
        return refusal(
            f"{detail}; say which is with `column={role}:Header`", self.header_row or None
        )

    def is_row_numbers(self, column: int) -> bool:
        """Tell the row names of R and pandas, which have no header or a made-up one."""
        if words.simplified(self.headers[column]) not in ("", "x", "1", "unnamed 0") or column:
            return False
        return all(text_of(cell).isdigit() or words.is_total(cell) for cell in self.cells(column))

    def spare_numbers(self) -> list[int]:
        """Return the unread columns of numbers, other than those known not to be animals."""
        spare = []
        for column in self.free:
            values = [
                cell for cell in set(self.cells(column)) if not is_missing(cell, self.options)
            ]
            numeric = sum(map(looks_numeric, values)) > len(values) / 2
            if (
                numeric
                and not words.is_other_number(self.headers[column])
                and not self.is_row_numbers(column)
            ):
                spare.append(column)
        return spare

    def parsed(
        self, column: int, parse: Callable[[Cell], T | None], what: str
    ) -> Callable[[Row], T]:
        """Return a reader of a column that parses each distinct cell once."""
        remembered = cache(parse)

        def read(row: Row) -> T:
            if (value := remembered(row.cells[column])) is None:
                raise refusal(f"{quoted(row.cells[column])} is not {what}", row.number, column)
            return value

        return read

    def years(self, column: int) -> Callable[[Row], int]:
        def parse(cell: Cell) -> int | None:
            year, written = words.year_of(cell) or (None, "year")
            if written != "year":
                meaning = "its first year" if written == "season" else "its calendar year"
                self.report.warn(
                    f"year-from-{written}",
                    f"A {written} such as {quoted(cell)} counts as {meaning}.",
                )
            return year

        return self.parsed(column, parse, "a year")

    def note_missing(self, row: Row, column: int) -> None:
        self.report.missing_cells += 1
        self.report.leave_out(row.number, self.name(column), text_of(row.cells[column]), "missing")
        message = "Missing values are left out, not read as 0. `left_out` lists them."
        self.report.warn("missing-values", message)

    def units(self, column: int | None) -> Callable[[Row], str | None]:
        """Return a reader of the management unit, whose spellings may differ in case."""
        first_spelling: dict[str, str] = {}
        for cell in dict.fromkeys(self.cells(column)) if column is not None else ():
            first_spelling.setdefault(text_of(cell).lower(), text_of(cell))
        if (wanted := self.options.unit) is not None:
            if wanted.lower() not in first_spelling:
                hint = suggestion(wanted, first_spelling.values())
                raise invalid("/query/unit", f"there is no unit {wanted[:60]!r}; {hint}")
            first_spelling[wanted.lower()] = wanted
        if column is None:
            return lambda row: None

        def parse(cell: Cell) -> str | None:
            return first_spelling[text_of(cell).lower()] if 0 < len(text_of(cell)) <= 200 else None

        return self.parsed(
            column, parse, f"a unit's name; to pool the units, set `ignore={self.name(column)}`"
        )


def _is_note(filled: list[Cell]) -> bool:
    readings = (looks_numeric, words.year_of, words.age_of, words.sex_of)
    is_data = any(reading(cell) for cell in filled for reading in readings)
    return words.is_summary(filled[0]) or not is_data
