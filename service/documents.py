"""Reading JSON strictly: what could be stored wrongly, or read two ways, is refused."""

import json
from typing import Any

from service.errors import invalid
from service.pointers import pointer_to

MAX_DEPTH = 32
_TOO_DEEP = f"the JSON is nested more than {MAX_DEPTH} levels deep"


class _RefusedError(Exception):
    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.path: list[str | int] = []


class _Repeated(str):
    """Stands for the value of a field that was given twice."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        found[name] = _Repeated() if name in found else value
    return found


def _check_text(text: str) -> None:
    if isinstance(text, _Repeated):
        raise _RefusedError("this field is given twice")
    if "\0" in text:
        raise _RefusedError("text must not hold a NUL character")
    if not text.isascii() and text.encode(errors="replace").decode() != text:
        raise _RefusedError("text must not hold half of a surrogate pair")


def _cleaned(value: Any, depth: int) -> Any:
    if isinstance(value, str):
        _check_text(value)
    elif isinstance(value, float | int):
        if not abs(value) < 1e300:
            raise _RefusedError("must be a finite number, under 1e300")
        # R and spreadsheets write the whole number 50 as 50.0.
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            return int(value)
    elif value is not None:
        if depth == MAX_DEPTH:
            raise _RefusedError(_TOO_DEEP)
        for key in value if isinstance(value, dict) else range(len(value)):
            if isinstance(key, str):
                _check_text(key)
            try:
                value[key] = _cleaned(value[key], depth + 1)
            except _RefusedError as error:
                error.path.insert(0, key)
                raise
    return value


def read_json(content: bytes | str, root: str = "") -> Any:
    try:
        return _cleaned(json.loads(content, object_pairs_hook=_object), 0)
    except _RefusedError as error:
        raise invalid(root + pointer_to(error.path), str(error)) from None
    except RecursionError:
        raise invalid(root, _TOO_DEEP) from None
    except ValueError as error:
        raise invalid(root, f"this is not valid JSON: {error}") from None
