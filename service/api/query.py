"""Refusing the query parameters that FastAPI would pass over."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

from fastapi import Request, params

from service.core.schema import suggestion
from service.errors import invalid


def require_known_query(request: Request) -> None:
    if not request.scope["query_string"]:
        return
    known = _parameters(request.scope["route"].endpoint)
    for name in request.query_params:
        values = request.query_params.getlist(name)
        if name not in known and (name, values) != ("f", ["json"]):
            raise invalid(
                f"/query/{name[:60]}", f"there is no such parameter; {suggestion(name, known)}"
            )
        if len(values) > 1 and not known.get(name):
            raise invalid(f"/query/{name}", "this parameter is given twice")


@cache
def _parameters(endpoint: Callable[..., Any]) -> dict[str, bool]:
    """Return an endpoint's query parameters, and whether each may be repeated."""
    found: dict[str, bool] = {}
    for name, hint in get_type_hints(endpoint, include_extras=True).items():
        kind, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        for mark in (mark for mark in marks if isinstance(mark, params.Query)):
            fields = getattr(kind, "model_fields", None)
            kinds = (
                {n: f.annotation for n, f in fields.items()}
                if fields
                else {mark.alias or name: kind}
            )
            found |= {own: "list[" in str(annotation) for own, annotation in kinds.items()}
    return found
