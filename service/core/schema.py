"""The base of every parameter set, input and output, and the ways to object to one."""

from collections.abc import Callable, Hashable, Iterable
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Arrays = dict[str, NDArray[Any]]

MAX_YEARS = 10_000
MAX_ANIMALS = 1e15  # whole numbers of animals stay exact in a double

Share = Annotated[float, Field(ge=0, le=1)]
Animals = Annotated[float, Field(ge=0, le=MAX_ANIMALS)]
Year = Annotated[int, Field(ge=-100_000, le=100_000)]
Label = Annotated[str, Field(min_length=1, max_length=200)]

T = TypeVar("T")


def _stopping_at_first_fault(node: Any) -> Any:
    """Pydantic would keep an error for every bad item of a list, which could take gigabytes."""
    if isinstance(node, dict) and node.get("type") == "list":
        node["fail_fast"] = True
    if isinstance(node, dict | list | tuple):
        for part in node.values() if isinstance(node, dict) else node:
            _stopping_at_first_fault(part)
    return node


class Schema(BaseModel):
    """Strict, so that `true` is never read as 1 and a misspelt field is never skipped."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return _stopping_at_first_fault(handler(source))


class Notice(Schema):
    """Something to know before relying on a result."""

    code: str
    """A stable name for this kind of warning."""
    message: str
    """What it means for this result."""


class Interval(Schema):
    """A range of values; a 95% confidence interval unless its field says otherwise."""

    lower: float
    """The lower end, in the unit of the estimate."""
    upper: float
    """The upper end, in the unit of the estimate."""


class InputError(ValueError):
    """A bad value, and the path to it from the object being checked."""

    def __init__(self, detail: str, *path: str | int) -> None:
        super().__init__(detail)
        self.path = path


class ModelError(Exception):
    """Valid inputs turned out to have no answer. The message is for the user."""


def notice(code: str, message: str) -> Notice:
    return Notice(code=code, message=message)


def plain(values: ArrayLike) -> Any:
    """Return Python numbers or nested lists, with None for whatever is not finite."""
    array = np.asarray(values)
    if array.dtype.kind != "f" or (finite := np.isfinite(array)).all():
        return array.tolist()
    boxed = array.astype(object)
    boxed[~finite] = None
    return boxed.tolist()


def listing(items: Iterable[object], most: int = 8) -> str:
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """Say what the user may have meant by an unknown name."""
    names = sorted(known)
    near = get_close_matches(name[:200], names, n=3, cutoff=0.6)
    near = near or [other for other in names if name and name.lower() in other.lower()]
    if near:
        return f"did you mean {listing(map(repr, near))}?"
    return f"the choices are {listing(map(repr, names), 16)}" if names else "there are none"


def require_known(name: str, known: Iterable[str], what: str, *path: str | int) -> None:
    names = list(known)
    if name not in names:
        raise InputError(f"there is no {what} {name!r}; {suggestion(name, names)}", *path)


def require_distinct(
    items: Iterable[T], what: str, *path: str | int, key: Callable[[T], Hashable] | None = None
) -> None:
    seen = set()
    for index, item in enumerate(items):
        value = key(item) if key else item
        if value in seen:
            raise InputError(f"{what} {value!r} is given twice", *path, index)
        seen.add(value)
