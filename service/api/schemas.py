"""JSON Schemas of the bodies that handlers read themselves, as a request may write them.

A request may name a model or a dataset where the validated inputs hold the thing itself.
"""

from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service import presets
from service.core.matrix.parameters import Matrix
from service.core.schema import Label, Schema
from service.errors import Problem
from service.processes.catalogue import PROCESSES

_PREFIX = "#/components/schemas/"
_BODIES: list[type[BaseModel]] = []
OVERRIDES = "A JSON Merge Patch on `model`: give only what changes, and null to remove a field."


class MatrixData(Schema):
    """A matrix with the names of its stages."""

    stages: list[Label]
    """A name for each stage."""
    matrix: Matrix
    """Animals next year per animal this year; row = to, column = from."""


def reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _PREFIX + model.__name__}


def json_body(model: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    """Describe a route's body for `openapi_extra`."""
    _BODIES.append(model)
    content = {"application/json": {"schema": reference(model), "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def _or_named(
    field: dict[str, Any], name: dict[str, Any], *others: dict[str, str]
) -> dict[str, Any]:
    about = {key: field.pop(key) for key in ("title", "description", "default") if key in field}
    return about | {"anyOf": [{"type": "string"} | name, *others, *field.get("anyOf", [field])]}


def _kinds_of(field: dict[str, Any], schemas: dict[str, Any]) -> list[str]:
    models = [schemas[each["$ref"].removeprefix(_PREFIX)] for each in field.get("oneOf", [field])]
    return [model["properties"]["kind"]["const"] for model in models]


def _allow_names(
    properties: dict[str, Any], data_kinds: dict[str, str], schemas: dict[str, Any]
) -> None:
    if "model" in properties:
        kinds = _kinds_of(properties["model"], schemas)
        names = [
            name for name, preset in presets.models().items() if preset["model"]["kind"] in kinds
        ]
        named = {"description": "A parameter set: `name` or `name@version`.", "examples": names}
        properties["model"] = _or_named(properties["model"], named) | {"x-model-kinds": kinds}
        properties["overrides"] = {"type": "object", "title": "Overrides", "description": OVERRIDES}
    for field, kind in data_kinds.items():
        names = [name for name, dataset in presets.datasets().items() if dataset["kind"] == kind]
        named = {
            "description": f"The id of a `{kind}` dataset, or a built-in name.",
            "examples": names,
        }
        properties[field] = _or_named(properties[field], named) | {"x-dataset-kind": kind}


def _definitions(*models: type[BaseModel]) -> dict[str, Any]:
    modes: list[Any] = [(model, "validation") for model in models]
    return dict(models_json_schema(modes, ref_template=_PREFIX + "{model}")[1]["$defs"])


def opened(schemas: dict[str, Any]) -> dict[str, Any]:
    """Let answers gain fields in later releases without breaking a generated client."""
    return {
        name: {key: value for key, value in schema.items() if key != "additionalProperties"}
        for name, schema in schemas.items()
    }


def joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    for name in first.keys() & second.keys():
        if first[name]["properties"].keys() != second[name]["properties"].keys():
            raise TypeError(f"Two different schemas are called {name}.")
    return first | second


@cache
def components() -> dict[str, Any]:
    answers = _definitions(*(process.outputs for process in PROCESSES.values()), Problem)
    requests = _definitions(
        *(process.inputs for process in PROCESSES.values()), *_BODIES, MatrixData
    )
    schemas = joined(opened(answers), requests)
    for process in PROCESSES.values():
        _allow_names(schemas[process.inputs.__name__]["properties"], process.data_kinds, schemas)
    matrix = schemas["MatrixModel"]["properties"]
    named = {"description": "The id of a `matrix` or `life-table` dataset."}
    matrix["matrix"] = _or_named(matrix["matrix"], named, reference(MatrixData))
    return schemas


def inlined(schema: Any) -> Any:
    """Return a schema that stands alone, with each reference replaced by what it refers to."""
    if isinstance(schema, list):
        return [inlined(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    own = {
        key: inlined(value) for key, value in schema.items() if key not in ("$ref", "discriminator")
    }
    return (
        inlined(components()[schema["$ref"].removeprefix(_PREFIX)]) | own
        if "$ref" in schema
        else own
    )
