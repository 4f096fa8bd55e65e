"""How kernels are compiled and spread over threads."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Value = TypeVar("Value")

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_ROOT = Path(__file__).parent.parent
_OUR_IMPORT = re.compile(r"^from ((?:cosim|realization|scenarios)[\w.]*) import ([\w, ]*)", re.MULTILINE)
_ONE_THREAD = ContextVar("one_thread", default=False)


class _Cache(FunctionCache):
    """numba's cache sees a change only in a kernel's own file. This one sees all that the file imports."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _stamp(Path(function.__code__.co_filename))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged file raises whatever unpickling it runs into. Compile again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # A full disk costs the next run its time, and not this one its result.
            super().save_overload(sig, data)


@cache
def _stamp(file: Path) -> list[bytes]:
    """The digests of a source file, and of all of ours that it imports, directly or not."""
    files = [file]
    for each in files:
        files += [other for other in _source(each)[1] if other not in files]
    return [_source(each)[0] for each in files]


@cache
def _source(file: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and our own files that it imports."""
    text, imported = file.read_bytes() if file.is_file() else b"", []
    for module, names in _OUR_IMPORT.findall(text.decode(errors="replace")):
        home = _ROOT.joinpath(*module.split("."))
        stems = (
            [home / name for name in ("__init__", *names.split(", ")) if name] if home.is_dir() else [home]
        )
        imported += [stem.with_suffix(".py") for stem in stems]
    return hashlib.sha256(text).digest(), list(dict.fromkeys(imported))


def kernel(function: Function) -> Function:
    """Compile a function that works in arrays its caller allocated.

    It runs without reference counting, which otherwise costs more than the arithmetic of a small kernel
    and makes threads contend for shared arrays. So it can neither allocate nor return an array.
    """
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache folder can be written.
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Like `kernel`, for a function that kernels call. From Python it is the plain function.

    It is inlined into them and gets no entry from Python, which halves both running and compile time.
    """
    return cast(Function, register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def thread_count() -> int:
    """The threads that kernels may use: ``NUMBA_NUM_THREADS`` if set, else the cores available."""
    return int(os.environ.get("NUMBA_NUM_THREADS") or (1 if _ONE_THREAD.get() else _cores()))


@contextmanager
def one_thread() -> Iterator[None]:
    """Within the block, count one core as available, as befits one worker among many."""
    before = _ONE_THREAD.set(True)
    try:
        yield
    finally:
        _ONE_THREAD.reset(before)


def map_threads(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Apply a function that spends its time in kernels to every item, and keep their order."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
