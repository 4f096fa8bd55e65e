"""Tasks on their way to a worker and back. The worker may be someone else's, and is left as it was."""

from __future__ import annotations

import os
import pickle
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from cosim.common import __version__
from scenarios.errors import CosimWarning, InputError

_AHEAD = 4  # Tasks handed out per worker. It bounds the results that wait for their turn.
_INTERPRETER = uuid.uuid4()  # Processes on two machines can have the same id.


def in_order(
    submit: Callable[[bytes], Future[bytes]],
    tasks: Sequence[Any],
    workers: Callable[[], int],
    is_ready: Callable[[Future[bytes]], bool] = lambda future: True,
) -> Iterator[Any]:
    """The tasks' values. The workers are counted anew after each, and whenever `is_ready` says no."""
    futures = (submit(pickle.dumps(task)) for task in tasks)
    under_way = deque[Future[bytes]]()
    for _ in tasks:
        while True:
            under_way.extend(islice(futures, max(_AHEAD * max(workers(), 1) - len(under_way), 0)))
            if is_ready(under_way[0]):
                break
        value, messages = pickle.loads(under_way.popleft().result())
        for message in messages:
            warnings.warn(message, CosimWarning, stacklevel=2)
        yield value


def pack(job: Callable[[Any], Any]) -> bytes:
    """A job as bytes, so that it is serialized only once and no executor looks into it."""
    import cloudpickle

    return pickle.dumps((__version__, (_INTERPRETER, os.getpid()), cloudpickle.dumps(job)))


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> tuple[Callable[[Any], Any], object]:
    version, caller, job = pickle.loads(packed)
    if version != __version__:
        raise InputError(f"A worker has cosim {__version__}, not {version}. Install one version everywhere.")
    return pickle.loads(job), caller


def call(packed: bytes, task: bytes) -> bytes:
    """Run one task on a worker. The answer holds its value and its warnings."""
    from scenarios.compiled import one_thread

    job, caller = _unpack(packed)
    if caller == (_INTERPRETER, os.getpid()):  # A thread of the caller, who sees its warnings anyway.
        return pickle.dumps((job(pickle.loads(task)), []))
    with one_thread(), _WARNINGS.collected() as messages:
        value = job(pickle.loads(task))
    return pickle.dumps((value, messages))


class _Warnings:
    """Each thread's own `CosimWarning`s.

    Python's warning settings belong to the whole process. So the first task to start changes them, and the
    last to end puts them back.
    """

    def __init__(self) -> None:
        self._lock, self._settings = threading.Lock(), ExitStack()
        self._by_thread: dict[int, list[str]] = {}

    @contextmanager
    def collected(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._by_thread:
                self._settings.enter_context(warnings.catch_warnings(action="always", category=CosimWarning))
                warnings.showwarning = partial(self._show, warnings.showwarning)
            messages = self._by_thread[threading.get_ident()] = []
        try:
            yield messages
        finally:
            with self._lock:
                del self._by_thread[threading.get_ident()]
                if not self._by_thread:
                    self._settings.close()

    def _show(self, as_before: Callable[..., None], message: object, category: type, *where: object) -> None:
        if category is CosimWarning and threading.get_ident() in self._by_thread:
            self._by_thread[threading.get_ident()].append(str(message))
        else:
            as_before(message, category, *where)


_WARNINGS = _Warnings()
