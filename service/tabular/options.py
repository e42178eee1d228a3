"""What a user can say about a file, and what the reader says back."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from service.core.schema import Notice, Schema, notice
from service.errors import InvalidError, invalid

Kind = Literal["matrix", "life-table", "counts", "harvest", "monitoring", "mortality"]
_MOST_LISTED = 1000
_OWN_OPTIONS = {
    "sex": ("harvest",),
    "year": ("harvest",),
    "adult_age": ("harvest",),
    "one_animal_per_row": ("harvest",),
    "unit": ("harvest", "counts"),
    "census": ("life-table",),
    "last_age": ("life-table",),
    "rows": ("matrix",),
    **dict.fromkeys(
        ("column", "ignore", "totals"),
        ("life-table", "counts", "harvest", "monitoring", "mortality"),
    ),
}


class ReadOptions(BaseModel):
    """Only `kind` is always needed. An error names the option that would settle it."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    kind: Kind
    """What the file holds."""
    name: str | None = Field(None, min_length=1, max_length=200)
    """A name to list it under. Default: the uploaded file's."""
    encoding: str | None = Field(None, max_length=40)
    """The text encoding. Default: by byte-order mark, else UTF-8, else cp1252."""
    separator: Literal[",", ";", "|", "tab", "space"] | None = None
    """What separates the cells. Default: detected."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark; the other one then separates thousands. Default: detected."""
    sheet: str | None = None
    """The name of the sheet, if a workbook has several."""
    header_row: int | None = Field(None, ge=1)
    """The row on which the table starts, counted from 1. Default: detected."""
    column: list[str] = []
    """`role:Header`, to say which column plays a role, as in `count:Bears`. Repeatable."""
    ignore: list[str] = []
    """The header of a column to leave out. Repeatable."""
    missing: list[str] = []
    """A further code for a missing value, such as `-9`. Repeatable."""
    totals: Literal["check", "ignore"] = "check"
    """Whether "Total" rows and columns must agree with their parts. They are never counted."""
    unit: str | None = None
    """Keep only this management unit."""
    sex: Literal["M", "F", "U"] | None = None
    """The sex of all animals, for a harvest table that gives none."""
    year: int | None = Field(None, ge=0, le=9999)
    """The year of all animals, for a harvest table that gives none."""
    adult_age: int | None = Field(None, ge=1, le=50)
    """The youngest age, in years, that "adult" means. Default: 2, or 1 if the only other age
    is 0."""
    one_animal_per_row: bool = False
    """Confirms that a harvest table has no count column."""
    census: Literal["pre-breeding", "post-breeding"] | None = None
    """For a life table: whether animals are counted just before or just after births."""
    last_age: Literal["open", "closed"] | None = None
    """For a life table: whether survivors of the last age stay in it, or die."""
    rows: Literal["to", "from"] | None = None
    """For a matrix: whether its rows are the stages that animals go to (usual) or come from."""

    def require_relevant(self) -> None:
        for option, kinds in _OWN_OPTIONS.items():
            if (
                self.kind not in kinds
                and getattr(self, option) != type(self).model_fields[option].default
            ):
                raise invalid(f"/query/{option}", f"this does not apply to a {self.kind} file")


class RowCounts(Schema):
    """What became of every row of the file. The parts add up to `total`."""

    total: int = 0
    """Rows in the file."""
    used: int = 0
    """Rows that gave data."""
    header: int = 0
    """The header, and repeats of it."""
    notes: int = 0
    """Titles above the table, comments, and notes below it."""
    empty: int = 0
    """Rows with nothing in them."""
    totals: int = 0
    """"Total" rows."""
    missing: int = 0
    """Rows whose values are all missing."""
    other_units: int = 0
    """Rows outside the chosen `unit`."""


class LeftOut(Schema):
    """A cell or row with something in it that is not in the data."""

    row: int
    """Its row in the file, from 1."""
    column: str | None
    """Its column's header; null for a whole row."""
    value: str
    """What it holds."""
    reason: str
    """Why it is left out."""


class Report(Schema):
    """How a file was read."""

    format: str
    """`text`, `workbook` or `json`, told by content."""
    encoding: str | None = None
    """The text encoding."""
    separator: str | None = None
    """The separator of cells."""
    decimal: str | None = None
    """The decimal mark, if any number needed one."""
    sheet: str | None = None
    """The workbook's sheet."""
    header_row: int | None = None
    """The header's row, from 1."""
    layout: str = ""
    """The table's shape, in words."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The header of the column that plays each role."""
    ignored_columns: list[str] = Field(default_factory=list)
    """Columns that were not read."""
    rows: RowCounts = Field(default_factory=RowCounts)
    """What became of every row."""
    missing_cells: int = 0
    """Values that were missing. They are left out, never read as 0."""
    totals_checked: int = 0
    """"Total" cells that agreed with their parts."""
    left_out: list[LeftOut] = Field(default_factory=list)
    """The first 1,000 missing values and note rows."""
    warnings: list[Notice] = Field(default_factory=list)
    """Readings to confirm before relying on the data."""

    def warn(self, code: str, message: str) -> None:
        if all(warning.code != code for warning in self.warnings):
            self.warnings.append(notice(code, message))

    def leave_out(self, row: int, column: str | None, value: str, reason: str) -> None:
        if len(self.left_out) < _MOST_LISTED:
            self.left_out.append(LeftOut(row=row, column=column, value=value[:200], reason=reason))


def refusal(detail: str, row: int | None = None, column: int | None = None) -> InvalidError:
    """Refuse a file, at a row counted from 1 and a column counted from 0."""
    if row is None:
        return invalid("/file", detail)
    if column is None:
        return invalid(f"/file/{row}", f"row {row}: {detail}")
    return invalid(f"/file/{row}/{column + 1}", f"row {row}, column {column + 1}: {detail}")
