"""What a process says about its results' tables and charts, free of any drawing library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

Values = Sequence[float | None]
Table = dict[str, Sequence[Any]]  # columns by name
INK = -1  # the colour of observations and reference lines; 0 and up index the palette


@dataclass(frozen=True)
class Line:
    label: str
    x: Values
    y: Values
    colour: int = 0
    faint: bool = False


@dataclass(frozen=True)
class Band:
    label: str
    x: Values
    lower: Values
    upper: Values
    colour: int = 0


@dataclass(frozen=True)
class Points:
    label: str
    x: Values
    y: Values
    colour: int = INK


@dataclass(frozen=True)
class Rule:
    """A reference line across the chart, at one x or one y."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Bars:
    """Several layers of bars share their names and stand side by side."""

    label: str
    names: Sequence[str]
    values: Values
    colour: int = 0


@dataclass(frozen=True)
class Pyramid:
    males: Values
    females: Values


@dataclass(frozen=True)
class Grid:
    label: str
    names: Sequence[str]
    values: Sequence[Values]


@dataclass(frozen=True)
class Spans:
    """Stretches of the x axis, each on the row of its name."""

    spans: Sequence[tuple[str, float, float]]


Layer = Line | Band | Points | Rule | Bars | Pyramid | Grid | Spans


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    layers: Sequence[Layer]
    from_zero: bool = True
    percent: bool = False
    log: bool = False


def flattened(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return a record's single values, with those of nested objects under joined names."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}_")
        elif not isinstance(value, list):
            flat[prefix + name] = value
    return flat


def table_of(records: Sequence[BaseModel | dict[str, Any]]) -> Table:
    rows = [flattened(r if isinstance(r, dict) else r.model_dump()) for r in records]
    names = dict.fromkeys(name for row in rows for name in row)
    # An object that is null in some rows must not leave an empty column of its own.
    parents = {name.rpartition("_")[0] for name in names}
    columns = {name: [row.get(name) for row in rows] for name in names}
    return {n: c for n, c in columns.items() if n not in parents or any(v is not None for v in c)}
