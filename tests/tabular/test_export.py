import csv
import io

import openpyxl

from service.tabular.export import as_csv, as_xlsx

TEXTS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "{=1}", "a;=1", "plain"]
TABLE = {"=name": TEXTS, "number": [-1.5] * len(TEXTS)}


def test_no_csv_cell_starts_a_formula_and_numbers_stay_numbers():
    header, *rows = csv.reader(io.StringIO(as_csv(TABLE).decode()))
    assert header == ["'=name", "number"]
    assert [row[0] for row in rows] == ["'" + text for text in TEXTS[:6]] + TEXTS[6:]
    assert {row[1] for row in rows} == {"-1.5"}
    assert b'"a;=1"' in as_csv(TABLE)


def test_workbook_text_stays_text():
    sheet = openpyxl.load_workbook(io.BytesIO(as_xlsx({"t": TABLE})))["t"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (t, "s") for t in ["=name", *TEXTS]
    ]
    assert sheet["B2"].value == -1.5
