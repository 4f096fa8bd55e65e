"""Independent tasks, run in this process, on local processes, on Dask or on any executor."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeVar

from cosim.common import __version__
from scenarios.errors import CosimError, CosimWarning, InputError, check_count

Common = TypeVar("Common")
Task = TypeVar("Task")
Value = TypeVar("Value")

MOST_WORKERS = 1024
_START_S = 2.0  # About what a worker takes to import cosim and load its kernels.
_IDLE_S = 60  # Local workers stay this long, so that the next job finds them ready.
_CONNECT_S = 30
_AHEAD = 4  # Tasks handed out per worker. It bounds the results that wait for their turn.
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
            return _on_dask(job, tasks, self.scheduler)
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

    packed = _pack(job)
    done, deaths = 0, 0
    while done < len(tasks):
        pool = loky.get_reusable_executor(
            workers, timeout=_IDLE_S, initializer=_start_worker, env=_WORKER_ENVIRONMENT
        )
        try:
            for value in _in_order(partial(pool.submit, _call, packed), tasks[done:], workers):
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
    packed = _pack(job)
    try:
        yield from _in_order(lambda task: executor.submit(_call, packed, task), tasks, workers)
    except BrokenExecutor as error:
        raise CosimError(f"The executor stopped working. Try again with a new one. ({error})") from error


def _on_dask(
    job: Callable[[Task], Value], tasks: Sequence[Task], scheduler: str
) -> Generator[Value, None, None]:
    if not tasks:
        return
    with _connect(scheduler) as client:
        import dask
        from distributed import KilledWorker

        # As the result of a task, the job travels to each worker once, and outlives a worker that dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            packed = client.submit(bytes, _pack(job), pure=False)
        submit = partial(client.submit, _call, packed, pure=False)
        try:
            yield from _in_order(submit, tasks, sum(client.nthreads().values()))
        except KilledWorker as error:
            raise CosimError(
                "Dask's workers died again and again at the same task, most likely for lack of memory. "
                "Try a larger --memory-limit or fewer threads per worker."
            ) from error


def _connect(scheduler: str) -> Any:
    """A client of a Dask scheduler that has at least one worker."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A scheduler needs Dask: install cosim with its extra, ev-cosim[dask].") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r}. Give the address that `dask scheduler` prints."
        ) from error
    try:
        client.wait_for_workers(1, timeout=_CONNECT_S)
    except TimeoutError as error:
        client.close()
        raise InputError(
            f"The Dask scheduler at {scheduler!r} has no workers. Start some with `dask worker`."
        ) from error
    return client


def _in_order(submit: Callable[[bytes], Future[bytes]], tasks: Sequence[Any], workers: int) -> Iterator[Any]:
    futures = (submit(pickle.dumps(task)) for task in tasks)
    under_way = deque(islice(futures, _AHEAD * max(workers, 1)))
    while under_way:
        value, messages = pickle.loads(under_way.popleft().result())
        under_way.extend(islice(futures, 1))
        for message in messages:
            warnings.warn(message, CosimWarning, stacklevel=2)
        yield value


def _pack(job: Callable[[Any], Any]) -> bytes:
    """A job as bytes, so that it is serialized only once and no executor looks into it."""
    import cloudpickle

    return pickle.dumps((__version__, os.getpid(), cloudpickle.dumps(job)))


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> tuple[Callable[[Any], Any], int]:
    version, caller, job = pickle.loads(packed)
    if version != __version__:
        raise InputError(f"A worker has cosim {__version__}, not {version}. Install one version everywhere.")
    return pickle.loads(job), caller


def _call(packed: bytes, task: bytes) -> bytes:
    """Run one task on a worker. The answer holds its value and its warnings."""
    job, caller = _unpack(packed)
    if caller == os.getpid():  # A thread of the caller, who sees its warnings anyway.
        return pickle.dumps((job(pickle.loads(task)), []))
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CosimWarning)
        value = job(pickle.loads(task))
    return pickle.dumps((value, [str(w.message) for w in caught if w.category is CosimWarning]))


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_orphaned, args=(os.getppid(),), daemon=True).start()


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
