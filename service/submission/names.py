"""Replacing the names of parameter sets and datasets with what they stand for."""

import json
from typing import Any

from sqlalchemy import Connection

from service import presets
from service.core.schema import suggestion
from service.errors import Fault, InvalidError, invalid
from service.pointers import follow, is_index, parts_of, patched
from service.processes.catalogue import PROCESSES
from service.store import owned, parameter_sets
from service.store.tables import datasets

_MATRIX_KINDS = ("matrix", "life-table")


def find_model(connection: Connection, owner: str, reference: str) -> dict[str, Any]:
    """Return the parameter set `name` or `name@version`, or raise LookupError with a hint."""
    name, pinned, version = reference.partition("@")
    if pinned and not is_index(version):
        raise LookupError("a version is a whole number, as in name@2")
    if preset := presets.models().get(name):
        if pinned and int(version) != 1:
            raise LookupError("a preset has only version 1")
        return preset | {"name": name, "version": 1, "kind": preset["model"]["kind"]}
    if row := parameter_sets.find(connection, owner, name, int(version) if pinned else None):
        return row._asdict()
    if latest := parameter_sets.find(connection, owner, name):
        raise LookupError(f"its latest version is {latest.version}")
    known = [*presets.models(), *(row.name for row in parameter_sets.latest(connection, owner))]
    raise LookupError(suggestion(name, known))


class Resolver:
    """Resolves one request, and remembers where its parts came from."""

    def __init__(self, connection: Connection, owner: str) -> None:
        self.connection, self.owner = connection, owner
        self.sources: dict[str, str] = {}
        self._patches: dict[str, Any] = {}

    def _note(self, pointer: str, source: str) -> None:
        self.sources[pointer.removeprefix("/inputs").removeprefix("/")] = source

    def dataset(self, reference: str, kinds: tuple[str, ...], pointer: str) -> Any:
        found = presets.datasets().get(reference)
        if not found and (row := owned.find(self.connection, datasets, self.owner, reference)):
            found = {"kind": row.kind, "data": json.loads(row.data)}
        if not found:
            own = owned.newest(self.connection, datasets, self.owner, "id", "name", "kind")
            known = [
                name for name, built_in in presets.datasets().items() if built_in["kind"] in kinds
            ]
            named = [row.id for row in own if row.name == reference]
            hint = suggestion(reference, known + [row.id for row in own if row.kind in kinds])
            hint = f"use its id, {named[0]!r}" if named else hint
            raise invalid(pointer, f"there is no dataset {reference[:200]!r}; {hint}")
        if found["kind"] not in kinds:
            raise invalid(pointer, f"this needs a {kinds[0]} dataset, not a {found['kind']} one")
        self._note(pointer, reference)
        return found["data"]

    def _matrix(self, given: Any, pointer: str) -> tuple[Any, Any]:
        """Return the cells and the stage names of a dataset, or of cells given as they are."""
        if isinstance(given, str):
            given = self.dataset(given, _MATRIX_KINDS, pointer)
        if isinstance(given, dict) and set(given) == {"stages", "matrix"}:
            return given["matrix"], given["stages"]
        return given, None

    def _with_matrices(self, model: dict[str, Any], pointer: str) -> dict[str, Any]:
        model = dict(model)
        for field in ("matrix", "fecundity"):
            if field in model:
                model[field], stages = self._matrix(model[field], f"{pointer}/{field}")
                model |= {"stages": stages} if stages and not model.get("stages") else {}
        environment = model.get("environment")
        if isinstance(environment, dict) and isinstance(drawn := environment.get("matrices"), list):
            root = f"{pointer}/environment/matrices"
            matrices = [
                self._matrix(each, f"{root}/{index}")[0] for index, each in enumerate(drawn)
            ]
            model["environment"] = environment | {"matrices": matrices}
        return model

    def model(self, model: Any, overrides: Any, root: str) -> Any:
        if isinstance(model, str):
            try:
                found = find_model(self.connection, self.owner, model)
            except LookupError as hint:
                detail = f"there is no parameter set {model[:200]!r}; {hint}"
                raise invalid(f"{root}/model", detail) from None
            self._note(f"{root}/model", f"{found['name']}@{found['version']}")
            model = found["model"]
        if overrides is not None and isinstance(model, dict):
            if not isinstance(overrides, dict):
                raise invalid(f"{root}/overrides", "must be an object: a JSON Merge Patch")
            self._patches[root] = overrides
            model = patched(model, overrides)
        is_matrix = isinstance(model, dict) and model.get("kind") == "matrix"
        return self._with_matrices(model, f"{root}/model") if is_matrix else model

    def inputs(self, process_id: Any, given: Any, root: str = "/inputs") -> Any:
        """Return the inputs without names. Whatever is malformed is left for validation."""
        process = PROCESSES.get(process_id) if isinstance(process_id, str) else None
        if process is None or not isinstance(given, dict):
            return given
        resolved = {name: value for name, value in given.items() if (name, value) != ("seed", None)}
        if "model" in resolved and "model" in process.inputs.model_fields:
            resolved["model"] = self.model(resolved["model"], resolved.pop("overrides", None), root)
        for name, kind in process.data_kinds.items():
            if isinstance(resolved.get(name), str):
                resolved[name] = self.dataset(resolved[name], (kind,), f"{root}/{name}")
        if process.id == "sweep" and "inputs" in resolved:
            inner = resolved["inputs"] = self.inputs(
                given.get("process"), given["inputs"], f"{root}/inputs"
            )
            if isinstance(inner, dict) and inner.get("seed") is not None:
                resolved.setdefault("seed", inner["seed"])
        return resolved

    def _relocated(self, fault: Fault) -> Fault:
        for root, patch in self._patches.items():
            if fault.pointer.startswith(f"{root}/model/"):
                inside = fault.pointer.removeprefix(f"{root}/model")
                try:
                    follow(patch, parts_of(inside))
                except LookupError:
                    if not fault.detail.startswith("there is no field"):
                        return fault
                    detail = "this is left over from the model: set it to null in `overrides`"
                    return Fault(pointer=fault.pointer, detail=detail)
                return Fault(pointer=f"{root}/overrides{inside}", detail=fault.detail)
        return fault

    def relocated(self, error: InvalidError) -> InvalidError:
        """Point at `overrides` where that is what brought a bad value in."""
        return InvalidError([self._relocated(fault) for fault in error.faults])
