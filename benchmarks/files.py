"""Time and memory of reading a harvest file, at two sizes."""

import io
import tracemalloc
from functools import partial

import xlsxwriter

from benchmarks.timing import best
from tests.support.files import read


def animals(count):
    yield "Tag", "Year", "Sex", "Age", "Unit"
    for tag in range(count):
        yield (
            f"B-{tag:012}",
            1990 + tag % 31,
            ("Male", "Female")[tag % 2],
            tag % 23 + 0.5,
            f"Management unit {tag % 7}",
        )


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def as_xlsx(rows):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return content.getvalue()


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def reading():
    for name, write in (("CSV", as_csv), ("xlsx", as_xlsx)):
        works = [partial(read, write(animals(count)), "harvest") for count in (50_000, 500_000)]
        small, large = best(*works, rounds=2)
        yield f"{name}, 500,000 rows against 50,000: time", f"{large / small:.1f} × ({large:.1f} s)"
        if name == "CSV":  # a workbook is parsed in another process, which this cannot trace
            small, large = map(peak_megabytes, works)
            yield (
                f"{name}, 500,000 rows against 50,000: memory",
                f"{large / small:.1f} × ({large:.0f} MB)",
            )


MEASURES = (reading,)
