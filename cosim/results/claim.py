"""Keeping a folder for one command while it works, so that two at the same moment never share one."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from cosim.results.folder import locked, writable
from scenarios.errors import InputError

_CLAIM = ".cosim-running"  # Its lock counts, not its presence, so a killed command blocks nobody.


@contextmanager
def claimed(folder: Path, *, new: bool = False) -> Iterator[Path]:
    """Hold a folder, or with `new` the first of NAME, NAME-2, NAME-3 and so on that is not there.

    Folders that were made for it go again if nothing came of them.
    """
    with ExitStack() as stack:
        home = folder.parent if new else folder
        with writable(home):
            for path in (*reversed(home.parents), home):
                if not path.exists():
                    path.mkdir(exist_ok=True)
                    stack.callback(_remove_if_empty, path)
            if new:
                folder = _first_free(folder)
                stack.callback(_remove_if_empty, folder)
            stack.enter_context(_held(folder))
        yield folder


def _first_free(folder: Path) -> Path:
    """Making a folder is the test for its name: of all who try at once, only one succeeds."""
    numbers, candidate = count(2), folder
    while True:
        with suppress(FileExistsError):
            candidate.mkdir()
            return candidate
        candidate = folder.with_name(f"{folder.name}-{next(numbers)}")


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _held(folder: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with ExitStack() as stack:
        with locked(folder):
            claim = stack.enter_context((folder / _CLAIM).open("ab"))
            try:
                fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another command is still working on results for {folder}. "
                    "Choose another folder, or wait until it is done."
                ) from None
            except OSError:  # A file system without locks.
                pass
        try:
            yield
        finally:
            with suppress(OSError), locked(folder):
                (folder / _CLAIM).unlink()
