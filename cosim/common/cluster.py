"""Tasks on a Dask cluster, whose workers come and go and whose scheduler may be lost."""

from __future__ import annotations

import asyncio
import logging
import math
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

from cosim.common.tasks import call, in_order, pack
from scenarios.errors import CosimError, CosimWarning, InputError

_CONNECT_S = 30
_SILENT_S = 120  # A scheduler that answers nothing for so long is lost, and not just busy.
_RECOUNT_S = 1.0
_RESUME = "A study with --out resumes from its finished parts."


def on_dask(job: Callable[[Any], Any], tasks: Sequence[Any], address: str) -> Generator[Any, None, None]:
    if not tasks:
        return
    client = _connect(address)
    try:
        cluster = _Cluster(client, address, pack(job))
        yield from in_order(
            cluster.submit, tasks, cluster.threads, lambda future: bool(wait([future], _RECOUNT_S).done)
        )
    finally:
        _close(client)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A scheduler needs Dask: install cosim with its extra, ev-cosim[dask].") from error
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Give the address that `dask scheduler` prints."
        ) from error


def _close(client: Any) -> None:
    """Without the tracebacks that Dask logs, or the error that it raises, if the scheduler is gone."""
    from distributed.utils import silence_logging_cmgr

    with suppress(OSError), silence_logging_cmgr(logging.CRITICAL):
        client.close(timeout=_CONNECT_S)


class _Cluster:
    """One job on a cluster that has at least one worker to begin with."""

    def __init__(self, client: Any, address: str, packed: bytes) -> None:
        import dask

        self._client, self._name = client, f"The Dask scheduler at {address!r}"
        self._threads, self._counted_at = 0, -math.inf
        self._group, self._numbers = f"cosim-{uuid.uuid4().hex}", count()
        deadline = time.monotonic() + _CONNECT_S
        while not self.threads():
            if time.monotonic() > deadline:
                raise InputError(f"{self._name} has no workers. Start some with `dask worker`.")
            time.sleep(_RECOUNT_S)
        # As the result of a task, the job travels to each worker once, and outlives a worker that dies.
        with self._connected(), dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            self._job = client.submit(bytes, packed, pure=False)

    def threads(self) -> int:
        """How many tasks can run at once now. It warns when the last worker has gone."""
        if time.monotonic() - self._counted_at >= _RECOUNT_S:
            with self._connected():
                threads = sum(self._client.nthreads(callback_timeout=_SILENT_S).values())
            if self._threads and not threads:
                warnings.warn(
                    f"{self._name} has no workers left. The work waits until `dask worker` starts one, or "
                    f"until Ctrl-C. {_RESUME}",
                    CosimWarning,
                    stacklevel=2,
                )
            self._threads, self._counted_at = threads, time.monotonic()
        return self._threads

    def submit(self, task: bytes) -> Future[bytes]:
        """The answer is fetched as soon as it is there, so a worker that leaves takes none along."""
        number = next(self._numbers)
        with self._connected():
            # Dask deals a group's tasks out to idle workers. Single ones go to those that have the job.
            future = self._client.submit(call, self._job, task, key=(self._group, number), priority=-number)
            return asyncio.run_coroutine_threadsafe(self._fetch(future), self._client.loop.asyncio_loop)

    async def _fetch(self, future: Any) -> bytes:
        from distributed import KilledWorker

        try:
            return bytes(await future)
        except KilledWorker as error:
            raise CosimError(
                "Dask's workers died again and again at the same task, most likely for lack of memory. "
                "Try a larger --memory-limit or fewer threads per worker."
            ) from error
        except Exception as error:
            if future.status == "error":  # The task's own.
                raise
            raise self._lost() from error

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask's error for a lost scheduler depends on the moment at which it went."""
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except Exception as error:
            raise self._lost() from error

    def _lost(self) -> CosimError:
        return CosimError(
            f"{self._name} was lost, or has dropped the work. See that it runs, and try again. {_RESUME}"
        )
