"""Writing tables as CSV and xlsx, in which text can never become a formula."""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import xlsxwriter

from service.errors import RequestError

Columns = Mapping[str, Sequence[Any]]
_SHEET_ROWS = 1_048_575
LONGEST_CELL = 32_767


def _rows(table: Columns) -> Iterator[list[Any]]:
    for row in zip(*table.values(), strict=True):
        yield [json.dumps(cell) if isinstance(cell, list | dict) else cell for cell in row]


def _defused(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str) and (
        cell[:1] in ("\t", "\r", "\n") or cell.lstrip()[:1] in tuple("=+-@")
    ):
        return "'" + cell
    return cell


def as_csv(table: Columns) -> bytes:
    text = io.StringIO()
    # Text is quoted so that a spreadsheet that splits on semicolons finds no formula inside it.
    rows = ([_defused(cell) for cell in row] for row in [list(table), *_rows(table)])
    plain, quoting = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        risky = any(isinstance(cell, str) and (";" in cell or "\t" in cell) for cell in row)
        (quoting if risky else plain).writerow(row)
    return text.getvalue().encode()


def as_xlsx(tables: Mapping[str, Columns]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            rows, length = _rows(table), len(next(iter(table.values()), ()))
            for part in range(max(1, -(-length // _SHEET_ROWS))):
                sheet = book.add_worksheet(f"{name} {part + 1}" if part else name)
                sheet.freeze_panes(1, 0)
                for column, header in enumerate(table):
                    sheet.set_column(column, column, min(max(len(header) + 2, 12), 40))
                    sheet.write_string(0, column, header, bold)
                for number, row in enumerate(islice(rows, _SHEET_ROWS), 1):
                    _write_row(sheet, number, row)
    return content.getvalue()


def _write_row(sheet: Any, number: int, row: list[Any]) -> None:
    for column, cell in enumerate(row):
        if isinstance(cell, str):
            if len(cell) > LONGEST_CELL:
                raise RequestError(
                    406, "not-acceptable", "A value is too long for a cell; use CSV."
                )
            sheet.write_string(number, column, cell)
        elif cell is not None:
            sheet.write(number, column, cell)
