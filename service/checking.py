"""Validation whose errors point at the place, in the user's words."""

import json
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from service.core.schema import InputError, suggestion
from service.errors import Fault, InvalidError
from service.pointers import follow, pointer_to

M = TypeVar("M", bound=BaseModel)
_MOST_FAULTS = 20
_TAGS = ("type", "kind")
_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
    "finite_number": "a finite number",
}


@cache
def schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


def _path(error: ErrorDetails, document: Any) -> list[str | int]:
    """Drop the names of union members, which Pydantic mixes into an error's location."""
    path: list[str | int] = []
    location, tagged = error["loc"], False
    for index, part in enumerate(location):
        last = index == len(location) - 1
        if last and error["type"] == "missing":
            return [*path, part]
        is_tag = isinstance(document, dict) and part in (document.get(tag) for tag in _TAGS)
        leads_on = error["input"] is document if last else isinstance(location[index + 1], str)
        if is_tag and leads_on and not tagged:
            tagged = True
            continue
        try:
            document, tagged = follow(document, [str(part)]), False
        except LookupError:
            continue
        path.append(part)
    return path


def _neighbours(model: type[BaseModel], given: Any) -> list[str]:
    """Return the fields of the object that is most like the given one."""
    schema = schema_of(model)
    shapes = [list(s.get("properties", ())) for s in (schema, *schema.get("$defs", {}).values())]
    return max(shapes, key=lambda names: len(set(names) & set(given)))


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) < 60 else text[:57] + "..."


def _fault(error: ErrorDetails, model: type[BaseModel], document: Any, root: str) -> Fault:
    path, kind, context = _path(error, document), error["type"], error.get("ctx", {})
    if isinstance(cause := context.get("error"), InputError):
        path, detail = [*path, *cause.path], str(cause)
    elif kind == "missing":
        detail = f"`{path[-1]}` is required"
    elif kind == "extra_forbidden":
        known = _neighbours(model, follow(document, [str(part) for part in path[:-1]]))
        detail = f"there is no field {str(path[-1])[:200]!r}; {suggestion(str(path[-1]), known)}"
    elif kind in ("union_tag_invalid", "union_tag_not_found"):
        path.append(context["discriminator"].strip("'"))
        choices = context.get("expected_tags")
        detail = f"must be one of {choices}" if choices else f"`{path[-1]}` is required"
    elif kind in _EXPECTED:
        detail = f"must be {_EXPECTED[kind]}, but is {_shown(error['input'])}"
    else:
        detail = error["msg"].replace("Input should", "must").replace(" after validation", "")
        if not isinstance(error["input"], dict | list):
            detail += f", but is {_shown(error['input'])}"
    return Fault(pointer=root + pointer_to(path), detail=detail)


def checked(model: type[M], document: Any, root: str = "") -> M:
    """Validate a document that lies at the pointer `root` of a request."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[: 2 * _MOST_FAULTS]
    found = [(_fault(error, model, document, root), error["type"]) for error in errors]
    # Of a union's complaints, keep those about the member that the user evidently meant.
    faults = [
        fault
        for index, (fault, kind) in enumerate(found)
        if kind not in _EXPECTED
        or not any(
            other.pointer.startswith(fault.pointer + "/")
            or (other.pointer == fault.pointer and (sort not in _EXPECTED or place < index))
            for place, (other, sort) in enumerate(found)
        )
    ]
    raise InvalidError(faults[:_MOST_FAULTS])
