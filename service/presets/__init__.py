"""The papers' parameter values and series."""

import json
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def _load(folder: str) -> dict[str, dict[str, Any]]:
    paths = sorted((files(__name__) / folder).iterdir(), key=lambda path: path.name)
    return {path.name.removesuffix(".json"): json.loads(path.read_text("utf-8")) for path in paths}


def models() -> dict[str, dict[str, Any]]:
    """Return `description` and `model` by name. The result is shared: do not change it."""
    return _load("models")


def datasets() -> dict[str, dict[str, Any]]:
    """Return `description`, `kind` and `data` by name. The result is shared: do not change it."""
    return _load("datasets")
