"""How kernels are compiled and spread over threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Value = TypeVar("Value")

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that works in arrays its caller allocated.

    It runs without reference counting, which otherwise costs more than the arithmetic of a small kernel
    and makes threads contend for shared arrays. So it can neither allocate nor return an array.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the install folder nor the user's cache folder can be written.
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def subkernel(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call.

    It is inlined into them and gets no entry from Python, which halves both running and compile time.
    """
    return cast(Function, register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def thread_count() -> int:
    """The threads that kernels may use: ``NUMBA_NUM_THREADS`` if set, else the cores available."""
    return int(os.environ.get("NUMBA_NUM_THREADS") or _cores())


def map_threads(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Apply a function that spends its time in kernels to every item, and keep their order."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
