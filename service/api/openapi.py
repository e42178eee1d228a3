"""The OpenAPI document: FastAPI's, with the bodies, errors and headers that it cannot see."""

from typing import Any

from fastapi import FastAPI

from service.api.problems import PROBLEM_JSON
from service.api.schemas import components, joined, opened, reference
from service.errors import Problem

_ERRORS = {
    "422": "Invalid input; `errors` points at each place.",
    "4XX": "401: no valid key. 403: not allowed. 404: no such thing of yours. 409: conflict. "
    "410: dismissed. 413: body too large. 429: over a limit; see `Retry-After`.",
    "503": "The database is unavailable; see `Retry-After`.",
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat within 7 days gets the first answer; with another body it is 422.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}


def _complete(path: str, method: str, operation: dict[str, Any]) -> None:
    guarded = path.startswith("/v1")
    for status in _ERRORS if guarded else ["503"] if path == "/readyz" else []:
        operation["responses"][status] = {"$ref": f"#/components/responses/Problem{status}"}
    if guarded:
        operation["security"] = [{"key": []}, {}]
    if method == "post":
        operation["parameters"] = [*operation.get("parameters", []), _IDEMPOTENCY_KEY]


def document_of(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        document = FastAPI.openapi(app)
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                _complete(path, method, operation)
        found = joined(opened(document["components"]["schemas"]), components())
        problem = {"content": {PROBLEM_JSON: {"schema": reference(Problem)}}}
        about = "From `wildcast keys create`. Not needed on loopback until the first key is made."
        document["components"] = {
            "schemas": {
                name: found[name] for name in sorted(found) if "ValidationError" not in name
            },
            "responses": {
                f"Problem{s}": {"description": text} | problem for s, text in _ERRORS.items()
            },
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer", "description": about}},
        }
        app.openapi_schema = document
    return app.openapi_schema
