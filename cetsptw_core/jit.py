"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])
Records = Any  # a structured array
Record = Any  # one row of a structured array, by reference

# Kernels allocate nothing, so they can do without reference counting, which would dominate their small calls.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def _cache_folder() -> str:
    """A folder for this exact source: numba alone misses a change to a kernel called from another file."""
    digest = hashlib.sha256(repr((_OPTIONS, os.environ.get("NUMBA_BOUNDSCHECK"))).encode())
    package = Path(__file__).parent
    for path in sorted(
        path for folder in ("solver", "routing", "geo") for path in (package / folder).rglob("*.py")
    ):
        source = path.read_bytes()
        if b"cetsptw_core.jit" in source or b"numba" in source:
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cetsptw", appauthor=False)
    return str(Path(root, "kernels-" + digest.hexdigest()[:16]))


_CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function into the kernels that call it. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile and cache a kernel that Python calls. It runs without the interpreter lock."""
    options: dict[str, Any] = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    config: Any = numba.config
    others_folder, config.CACHE_DIR = config.CACHE_DIR, _CACHE_FOLDER
    try:
        compiled.enable_caching()
    except RuntimeError:  # nowhere to write: every process compiles, and says so
        pass
    finally:
        config.CACHE_DIR = others_folder
    return cast(Function, compiled)


def layout(floats: str, integers: str = "", **others: int | np.dtype[Any]) -> np.dtype[Any]:
    """A record type with the named fields. Each of the others is a row of so many floats, or a record."""
    fields: list[Any] = [(name, "f8") for name in floats.split()]
    fields += [(name, "i8") for name in integers.split()]
    fields += [(name, ("f8", kind) if isinstance(kind, int) else kind) for name, kind in others.items()]
    return np.dtype(fields)


def records(count: int, dtype: np.dtype[Any]) -> Records:
    return np.zeros(count, dtype).view(np.recarray)
