"""Independent tasks, run in this process, on local processes, on Dask or on any executor."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from cosim.common.cluster import on_dask
from cosim.common.tasks import call, in_order, pack
from scenarios.errors import CosimError, InputError, check_count

Common = TypeVar("Common")
Task = TypeVar("Task")
Value = TypeVar("Value")

MOST_WORKERS = 1024
_START_S = 2.0  # About what a worker takes to import cosim and load its kernels.
_IDLE_S = 60  # Local workers stay this long, so that the next job finds them ready.
_ATTEMPTS = 3  # How often local workers may die at the same task.
_WORKER_ENVIRONMENT = {
    "NUMBA_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # Files in the user's folder do not shadow modules.
}


@dataclass(frozen=True)
class Machines:
    """Where work runs. It has no effect on any result.

    By default the work starts in this process, and moves to one process per core once it proves long enough
    to repay starting them. `workers` sets their number instead; 1 means this process.
    """

    workers: int | None = None
    scheduler: str | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            check_count("workers", self.workers, most=MOST_WORKERS)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor, not {self.executor!r}.")
        if self.scheduler is not None and (self.executor is not None or self.workers is not None):
            raise InputError("With a scheduler, Dask's workers do the work: leave out workers and executor.")

    def map(
        self, function: Callable[[Common, Task], Value], common: Common, tasks: Iterable[Task]
    ) -> Generator[Value, None, None]:
        """Yield ``function(common, task)`` for each task, in the order of the tasks, wherever they ran.

        Only a few tasks per worker are under way at once, so memory does not grow with their number. The
        tasks of a worker that dies run again. A worker's errors and `CosimWarning`s reach the caller.
        """
        tasks = tasks if isinstance(tasks, Sequence) else list(tasks)
        job = partial(function, common)
        if self.executor is not None:
            return _on_executor(job, tasks, self.executor, self.workers or os.cpu_count() or 1)
        if self.scheduler is not None:
            return on_dask(job, tasks, self.scheduler)
        if self.workers is None:
            return _where_quickest(job, tasks)
        if min(self.workers, len(tasks)) <= 1:
            return (job(task) for task in tasks)
        return _on_processes(job, tasks, min(int(self.workers), len(tasks)))


def batches(replications: int, size: int) -> list[range]:
    """Replications in parts. Their bounds never depend on the workers, and so neither does rounding."""
    return [range(first, min(first + size, replications)) for first in range(0, replications, size)]


def _where_quickest(job: Callable[[Task], Value], tasks: Sequence[Task]) -> Generator[Value, None, None]:
    warm_s = 0.0
    for index, task in enumerate(tasks):
        started = time.perf_counter()
        value = job(task)
        seconds = time.perf_counter() - started
        yield value
        if index == 0 and seconds < 2 * _START_S:
            continue  # The first task also loads kernels, so only a long one tells about the others.
        warm_s += seconds if index else 0.0
        workers = _workers_that_repay(len(tasks) - index - 1, warm_s / index if index else seconds)
        if workers > 1:
            yield from _on_processes(job, tasks[index + 1 :], workers)
            return


def _workers_that_repay(tasks: int, task_s: float) -> int:
    """As many as each get work for twice the time that they take to start."""
    wanted = min(tasks, int(tasks * task_s / (2 * _START_S)))
    if wanted <= 1 or multiprocessing.current_process().daemon:  # A daemon may have no children.
        return 1
    import loky

    return min(wanted, loky.cpu_count())


def _on_processes(
    job: Callable[[Task], Value], tasks: Sequence[Task], workers: int
) -> Generator[Value, None, None]:
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    import loky

    packed = pack(job)
    done, deaths = 0, 0
    while done < len(tasks):
        pool = loky.get_reusable_executor(
            workers, timeout=_IDLE_S, initializer=_start_worker, env=_WORKER_ENVIRONMENT
        )
        try:
            for value in in_order(partial(pool.submit, call, packed), tasks[done:], lambda: workers):
                done, deaths = done + 1, 0
                yield value
        except BrokenExecutor as error:
            deaths += 1
            if deaths == _ATTEMPTS:
                raise CosimError(
                    f"Worker processes died {deaths} times at the same task, most likely for lack of memory. "
                    "Try fewer workers."
                ) from error
        except BaseException:
            if done < len(tasks):
                pool.shutdown(kill_workers=True)
            raise


def _on_executor(
    job: Callable[[Task], Value], tasks: Sequence[Task], executor: Executor, workers: int
) -> Generator[Value, None, None]:
    packed = pack(job)
    try:
        yield from in_order(lambda task: executor.submit(call, packed, task), tasks, lambda: workers)
    except (BrokenExecutor, CancelledError) as error:
        raise CosimError(f"The executor stopped working. Try again with a new one. ({error!r})") from error


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_orphaned, args=(os.getppid(),), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
