"""Reading a sheet of xlsx, xls or ods, in a process of its own.

A tiny workbook can claim billions of cells, and the parser answers that by aborting its process.
"""

import io
import json
import subprocess
import sys
import zipfile
from contextlib import suppress
from datetime import date
from typing import Any

MAX_UNPACKED_BYTES = 300_000_000
MAX_CELLS = 20_000_000
_MEMORY_BYTES = 3_000_000_000
_SECONDS = 120
_DAMAGED = f"the workbook is damaged, has a password, or spans over {MAX_CELLS:,} cells"


class WorkbookError(Exception):
    pass


def read_sheet(content: bytes, sheet: str | None, most_rows: int) -> tuple[str, list[list[Any]]]:
    """Return the sheet's name and its rows of text and numbers."""
    if content.startswith(b"PK"):
        try:
            unpacked = sum(
                part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()
            )
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise WorkbookError(_DAMAGED) from None
        if unpacked > MAX_UNPACKED_BYTES:
            raise WorkbookError(
                f"it unpacks to {unpacked:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}"
            )
    command = [sys.executable, "-P", "-m", __name__, json.dumps([sheet, most_rows])]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise WorkbookError(_DAMAGED) from None
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise WorkbookError(answer["error"])
    return answer["sheet"], answer["rows"]


def _as_text(cell: object) -> str:
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _parse(content: bytes, wanted: str | None, most_rows: int) -> dict[str, Any]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            about.name for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet
        ]
        read = (book.get_sheet_by_name(name) for name in names if wanted in (None, name))
        sheets = [sheet for sheet in read if sheet.end]
    except CalamineError:
        return {"error": _DAMAGED}
    if len(sheets) != 1:
        problem = "several sheets hold something" if sheets else "no such sheet holds anything"
        return {"error": f"{problem}; set `sheet` to one of {', '.join(map(repr, names[:30]))}"}
    height, width = (last + 1 for last in sheets[0].end or (0, 0))
    if height > most_rows or height * width > MAX_CELLS:
        limits = f"the limits are {most_rows:,} rows and {MAX_CELLS:,} cells"
        return {"error": f"the sheet spans {height:,} rows and {width:,} columns; {limits}"}
    return {"sheet": sheets[0].name, "rows": sheets[0].to_python(skip_empty_area=False)}


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has this limit
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    print(json.dumps(_parse(sys.stdin.buffer.read(), *json.loads(sys.argv[1])), default=_as_text))
