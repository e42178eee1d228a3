"""Numba decorators. Kernels are serial and release the GIL; parallelism is across chunks."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


@cache
def cache_folder() -> Path:
    # Numba checks only a kernel's own file, so after an upgrade it would keep serving code
    # compiled from the old versions of the functions that the kernel calls.
    core = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(core.rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"core.compiled" in text))
    return Path(numba.config.CACHE_DIR or core / "__pycache__", digest.hexdigest()[:16])


numba.config.CACHE_DIR = str(cache_folder())
_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = _COMMON | {"_nrt": False, "no_cpython_wrapper": True}


def _helper(function: F, **options: bool) -> F:
    compiled = numba.njit(**_INNER, **options)(function)
    template = compiled.get_call_template
    # Numba would compile a copy for every integer constant passed, doubling the first run's wait.
    compiled.get_call_template = lambda args, named: template(
        tuple(numba.types.unliteral(arg) for arg in args), named
    )
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that Python calls, or that allocates arrays."""
    return cast(F, numba.njit(cache=True, **_COMMON)(function))


def lean(function: F) -> F:
    """Compile a helper that only kernels may call. It can allocate nothing."""
    return _helper(function)


def inline(function: F) -> F:
    """Compile a small `lean` helper into each of its callers."""
    return _helper(function, forceinline=True)
