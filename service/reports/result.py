"""A finished result as a workbook or a self-contained HTML report."""

import base64
import json
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import jinja2

from service.reports.shapes import Chart, Table, flattened
from service.tabular.export import LONGEST_CELL, as_xlsx

_REPORT_ROWS = 120


@dataclass(frozen=True)
class Result:
    title: str
    job_id: str
    finished: str
    outputs: dict[str, Any]
    own_tables: dict[str, Table]
    charts: dict[str, Chart]

    @property
    def figures(self) -> dict[str, Any]:
        """The outputs that are single values, with the two ends of any interval."""
        shown = {
            name: {"lower": value[0], "upper": value[1]}
            if name.endswith("interval") and isinstance(value, list)
            else value
            for name, value in self.outputs.items()
            if name not in ("provenance", "summary")
        }
        return flattened(shown)

    @property
    def tables(self) -> dict[str, Table]:
        figures, warnings = (
            {"summary": self.outputs["summary"]} | self.figures,
            self.outputs["warnings"],
        )
        return self.own_tables | {
            "summary": {"name": list(figures), "value": list(figures.values())},
            "warnings": {
                name: [warning[name] for warning in warnings] for name in ("code", "message")
            },
        }

    def workbook(self) -> bytes:
        provenance = self.outputs["provenance"]
        about = {"job": self.job_id, "finished": self.finished} | flattened(
            provenance | {"inputs": []}
        )
        inputs = json.dumps(provenance["inputs"])
        pieces = [
            inputs[start : start + LONGEST_CELL] for start in range(0, len(inputs), LONGEST_CELL)
        ]
        sheet: Table = {
            "name": [*about, *["inputs"] * len(pieces)],
            "value": [*about.values(), *pieces],
        }
        return as_xlsx(self.tables | {"provenance": sheet})

    def html(self) -> bytes:
        from service.reports.charts import drawn

        images = {
            chart.title: base64.b64encode(drawn(chart, "svg")).decode()
            for chart in self.charts.values()
        }
        tables = [
            (
                name,
                list(table),
                list(islice(zip(*table.values(), strict=True), _REPORT_ROWS)),
                len(next(iter(table.values()), ())),
            )
            for name, table in self.own_tables.items()
        ]
        return _template().render(result=self, images=images, tables=tables).encode()


def _shown(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "–", True: "yes", False: "no"}[value]
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
    return json.dumps(value)[:200] if isinstance(value, list | dict) else str(value)


def _outline(value: Any, indent: str = "") -> str:
    """Write JSON with a line for each field or row, but not for each number."""
    flat, inner = json.dumps(value, ensure_ascii=False), indent + "  "
    if isinstance(value, dict) and len(flat) > 140:
        lines = [
            f"{inner}{json.dumps(name)}: {_outline(part, inner)}" for name, part in value.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and len(flat) > 140 and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _outline(part, inner) for part in value) + f"\n{indent}]"
    return flat


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    environment.filters |= {"shown": _shown, "outline": _outline}
    return environment.get_template("report.html")
