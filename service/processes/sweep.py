import json
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from service.checking import checked, schema_of
from service.core.schema import (
    Arrays,
    InputError,
    ModelError,
    Notice,
    Schema,
    notice,
    require_known,
)
from service.errors import InvalidError
from service.pointers import follow, parts_of, replaced
from service.processes.contract import CHUNK_SECONDS, Outputs, Process, RandomInputs, Round, Task
from service.processes.models import MODELS
from service.processes.output_pointers import dead_end, sample_dead_end, schema_dead_end
from service.reports.shapes import Chart, Layer, Line, Points, Table

MOST_POINTS = 10_000
_MOST_CHECKED_BYTES = 100_000_000  # every point's inputs are validated before the job is accepted
_PROBE_SECONDS = 0.5
Pointer = Annotated[str, Field(pattern="^/", max_length=500)]


class Axis(Schema):
    """One input that varies."""

    pointer: Pointer
    """A JSON Pointer into `inputs`, once names, overrides and defaults are resolved."""
    values: list[Any] = Field(min_length=1, max_length=MOST_POINTS)
    """The values to put there."""


class SweepInputs(RandomInputs):
    process: str
    """The id of the process to run."""
    inputs: dict[str, Any]
    """Its inputs. Every run uses the same seed: the one given here, or else the sweep's."""
    vary: list[Axis] = Field(min_length=1, max_length=8)
    """The axes of the grid. The last one changes fastest."""
    collect: list[Pointer] = Field(min_length=1, max_length=100)
    """JSON Pointers into each run's outputs."""

    @property
    def inner(self) -> Process[Any, Any]:
        require_known(self.process, MODELS, "process to sweep called", "process")
        return MODELS[self.process]

    @property
    def size(self) -> int:
        return math.prod(len(axis.values) for axis in self.vary)

    def places(self, point: int) -> list[int]:
        return [int(i) for i in np.unravel_index(point, [len(axis.values) for axis in self.vary])]

    def values(self, point: int) -> list[Any]:
        return [axis.values[i] for axis, i in zip(self.vary, self.places(point), strict=True)]

    @cached_property
    def base(self) -> dict[str, Any]:
        """The inputs with their defaults. A required one may be left to its axis."""
        required = [name for name, f in self.inner.inputs.model_fields.items() if f.is_required()]
        varied = {a.pointer[1:]: a.values[0] for a in self.vary if a.pointer[1:] in required}
        given = {"seed": self.seed} | varied | self.inputs
        return dict(checked(self.inner.inputs, given, "/inputs/inputs").model_dump())

    def at(self, point: int) -> Any:
        document = self.base
        for index, (axis, value) in enumerate(zip(self.vary, self.values(point), strict=True)):
            try:
                document = replaced(document, parts_of(axis.pointer), value)
            except LookupError as error:
                detail = f"{axis.pointer} leads nowhere: {dead_end(*error.args)}"
                raise InputError(detail, "vary", index, "pointer") from None
        try:
            return checked(self.inner.inputs, document)
        except InvalidError as error:
            inside = (error.faults[0].pointer + "/").startswith
            index = next((i for i, a in enumerate(self.vary) if inside(a.pointer + "/")), 0)
            detail = f"with the values {json.dumps(self.values(point))[:200]}, {error}"
            raise InputError(detail, "vary", index, "values", self.places(point)[index]) from None

    @cached_property
    def costs(self) -> list[float]:
        """Check the whole grid, and estimate each point. Workers never need this."""
        most = min(MOST_POINTS, max(_MOST_CHECKED_BYTES // len(json.dumps(self.base)), 1))
        if self.size > most:
            raise InputError(f"the grid has {self.size:,} points; the limit is {most:,}", "vary")
        for index, axis in enumerate(self.vary):
            if any(
                (other.pointer + "/").startswith(axis.pointer + "/") for other in self.vary[:index]
            ):
                raise InputError("this would overwrite an earlier axis", "vary", index, "pointer")
        costs, years = [], []
        for point in range(self.size):
            inputs = self.at(point)
            costs.append(self.inner.seconds(inputs))
            years.append(getattr(inputs, "years", 0))
        self._check_collect(
            max(years) or None, probe=self.inner.quick and costs[0] < _PROBE_SECONDS
        )
        return costs

    def _check_collect(self, years: int | None, *, probe: bool) -> None:
        outputs: type[Outputs] = self.inner.outputs
        sample = self.inner.execute(self.at(0)).model_dump() if probe else None
        for index, pointer in enumerate(self.collect):
            why = schema_dead_end(schema_of(outputs), parts_of(pointer), years)
            if why := why or (sample and sample_dead_end(sample, parts_of(pointer))):
                raise InputError(f"{pointer} leads nowhere: {why}", "collect", index)


class SweepRow(Schema):
    """One point of the grid."""

    values: list[Any]
    """Its inputs, in the order of `vary`."""
    outputs: list[Any]
    """Its outputs, in the order of `collect`; null where this run has none."""
    warnings: list[str]
    """The codes of this run's warnings. The sweep's own `warnings` explain each."""


class SweepOutputs(Outputs):
    varied: list[str]
    """The pointers of `vary`."""
    collected: list[str]
    """The pointers of `collect`."""
    rows: list[SweepRow]
    """Every point of the grid."""


def _record(inputs: SweepInputs, result: Outputs | ModelError) -> dict[str, Any]:
    """Keep what a row needs of one run."""
    if isinstance(result, ModelError):
        return {"outputs": [None] * len(inputs.collect), "warnings": {"run-failed": str(result)}}
    document, warnings, outputs = (
        result.model_dump(),
        {w.code: w.message for w in result.warnings},
        [],
    )
    for pointer in inputs.collect:
        try:
            outputs.append(follow(document, parts_of(pointer)))
        except LookupError as error:
            outputs.append(None)
            warnings["output-missing"] = f"{pointer} is null, since {dead_end(*error.args)}."
    return {"outputs": outputs, "warnings": warnings}


def _gathered(records: list[dict[str, Any]]) -> list[Notice]:
    messages: dict[str, list[str]] = {}
    for record in records:
        for code, message in record["warnings"].items():
            messages.setdefault(code, []).append(message)
    return [
        notice(code, f"In {len(texts):,} of {len(records):,} runs; the first says: {texts[0]}")
        for code, texts in messages.items()
    ]


def _next_round(batches: list[list[int]], rounds: dict[int, Round], done: dict[str, Any]) -> Round:
    tasks: list[Task] = [{"points": batch} for batch in batches]
    tasks += [{"point": point, "task": task} for point, own in rounds.items() for task in own.tasks]
    pending = [[point, len(own.tasks), own.carry] for point, own in rounds.items()]
    share = min((own.share for own in rounds.values()), default=1)
    return Round(tasks, {"batches": len(batches), "pending": pending, "done": done}, share)


class Sweep(Process[SweepInputs, SweepOutputs]):
    """Run any other process over a grid of inputs, on shared random numbers, and collect chosen
    outputs into one table."""

    id = "sweep"
    title = "Parameter sweep"
    question = "How does the answer change with the inputs?"
    example: ClassVar[dict[str, Any]] = {
        "process": "matrix-projection",
        "inputs": {"model": "michigan-wolf", "years": 100, "target": 920},
        "vary": [{"pointer": "/model/fecundity_scale", "values": [0.5, 0.75, 1, 1.25, 1.5]}],
        "collect": ["/years_to_target"],
    }
    inputs = SweepInputs
    outputs = SweepOutputs

    def seconds(self, inputs: SweepInputs) -> float:
        return sum(inputs.costs)

    def plan(self, inputs: SweepInputs) -> Round:
        """Batch the small runs; a large one keeps its own chunks."""
        batches: list[list[int]] = []
        rounds, load = {}, math.inf
        for point, cost in enumerate(inputs.costs):
            if cost > CHUNK_SECONDS and not inputs.inner.quick:
                rounds[point] = inputs.inner.plan(inputs.at(point))
                continue
            if load + cost > CHUNK_SECONDS:
                batches.append([])
                load = 0
            batches[-1].append(point)
            load += cost
        return _next_round(batches, rounds, {})

    def run(self, inputs: SweepInputs, task: Task) -> Arrays:
        if "task" in task:
            return inputs.inner.run(inputs.at(task["point"]), task["task"])
        records = {}
        for point in task["points"]:
            try:
                records[point] = _record(inputs, inputs.inner.execute(inputs.at(point)))
            except ModelError as error:
                records[point] = _record(inputs, error)
        return {"records": np.frombuffer(json.dumps(records).encode(), np.uint8)}

    def merge(
        self, inputs: SweepInputs, carry: dict[str, Any], parts: Iterable[Arrays]
    ) -> SweepOutputs | Round:
        stream: Iterator[Arrays] = iter(parts)
        done, rounds = dict(carry["done"]), {}
        for part in islice(stream, carry["batches"]):
            done |= json.loads(part["records"].tobytes())
        for point, count, inner_carry in carry["pending"]:
            own = islice(stream, count)
            try:
                step = inputs.inner.merge(inputs.at(point), inner_carry, own)
            except ModelError as error:
                step = error
            for _ in own:  # the next point's parts start after all of this one's
                pass
            if isinstance(step, Round):
                rounds[point] = step
            else:
                done[str(point)] = _record(inputs, step)
        if rounds:
            return _next_round([], rounds, done)
        records = [done[str(point)] for point in range(inputs.size)]
        return SweepOutputs(
            summary=f"The table holds {inputs.size:,} runs of {inputs.process}, on one seed.",
            warnings=_gathered(records),
            varied=[axis.pointer for axis in inputs.vary],
            collected=inputs.collect,
            rows=[
                SweepRow(
                    values=inputs.values(point), outputs=own["outputs"], warnings=[*own["warnings"]]
                )
                for point, own in enumerate(records)
            ],
        )

    def tables(self, outputs: SweepOutputs) -> dict[str, Table]:
        rows = outputs.rows
        table: Table = {
            name: [row.values[i] for row in rows] for i, name in enumerate(outputs.varied)
        }
        for index, name in enumerate(outputs.collected):
            table[f"output {name}" if name in table else name] = [
                row.outputs[index] for row in rows
            ]
        return {"rows": table | {"warnings": [" ".join(row.warnings) for row in rows]}}

    def charts(self, outputs: SweepOutputs) -> dict[str, Chart]:
        indices = range(len(outputs.collected))
        return {f"output-{index + 1}": _chart(outputs, index) for index in indices[:12]}


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) else None


def _chart(outputs: SweepOutputs, index: int) -> Chart:
    """Draw a series against its index, or a single number against the first axis."""
    name, rows, layers = outputs.collected[index], outputs.rows, list[Layer]()
    title = f"{name} by {', '.join(outputs.varied)}"
    if any(isinstance(row.outputs[index], list) for row in rows):
        for colour, row in enumerate(rows[:100]):
            series = [_number(value) for value in row.outputs[index] or []]
            label = json.dumps(row.values)[1:-1][:40] if len(rows) <= 9 else ""
            layers.append(
                Line(label, range(len(series)), series, colour if label else 0, not label)
            )
        return Chart(title, "Index (years from the start, for a series)", name, layers)
    groups: dict[str, list[SweepRow]] = {}
    for row in rows:
        groups.setdefault(json.dumps(row.values[1:])[1:-1], []).append(row)
    numeric = all(_number(row.values[0]) is not None for row in rows)
    for colour, (label, own) in enumerate(islice(groups.items(), 100)):
        x = [_number(row.values[0]) if numeric else place for place, row in enumerate(own)]
        y = [_number(row.outputs[index]) for row in own]
        layers.append(Line(label[:40] if len(groups) <= 9 else "", x, y, colour))
        layers += [Points("", x, y, colour)] if len(own) <= 30 else []
    axis = outputs.varied[0] if numeric else f"Position in the values of {outputs.varied[0]}"
    return Chart(title, axis, name, layers, from_zero=False)
