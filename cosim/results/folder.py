"""A result's folder: what may be written where, and how nothing is lost on the way.

A result is complete exactly when its folder holds summary.json, which lists the files that are ours.
A new result is written whole into a hidden folder first. The earlier one is then kept whole in another,
and only after that do the new files move in, the summary last. Files of the user's stay where they are.
"""

import json
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from scenarios.errors import CosimError, InputError, name_some
from scenarios.files.safely import write_atomically
from scenarios.limits import SETTINGS_BYTES
from scenarios.load import expanded

SUMMARY = "summary.json"
PREVIOUS = ".cosim-previous"  # The result that the present one replaced.
_NEW = ".cosim-new"
_KEEPING = ".cosim-keeping"  # Becomes `PREVIOUS` once it is whole.
_REBUILT = {".html", ".png", ".pdf"}  # `cosim report` draws these anew, so a change is not the user's.
_ENDINGS = {"", ".csv", ".parquet", ".geojson", *_REBUILT}

Files = Mapping[str, int | None]  # Paths within the folder, and their checksums.


def check_out(out: str | os.PathLike[str] | None, *inputs: object, names: Iterable[str] = ()) -> None:
    """Refuse a folder that a result cannot safely go to. Call it before the long work.

    `inputs` that are paths must survive. `names` are those of files to come, without their endings.
    Hidden files do not count, so a folder with nothing else is empty.
    """
    if out is None:
        return
    folder = expanded(out)
    with writable(folder):
        if not folder.exists():
            return
        with locked(folder):
            ours = _our_files(folder)
            _check_replaceable(folder, ours)
            _check_inputs(folder, ours, inputs)
            _check_free(folder, ours, [name + ending for name in names for ending in _ENDINGS])


@contextmanager
def writable(folder: Path) -> Iterator[None]:
    """Refuse a folder that cannot be made or written to, also if that only shows within the block."""
    try:
        _check_writable(folder)
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Results cannot go to {folder}: {getattr(error, 'strerror', error)}.") from error


@contextmanager
def replacing(folder: Path, summary: Mapping[str, Any]) -> Iterator[Path]:
    """Give a hidden folder to fill. If that ends well, its files and `summary` become the result."""
    check_out(folder)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            if _interrupted(folder):
                _move_in(folder)
            yield from _staged(folder, summary)
    except OSError as error:
        raise CosimError(
            f"The results could not be written to {folder}: {error.strerror or error}. "
            "What was there before is whole. Make room, or choose another folder."
        ) from error
    finally:
        for path in created:
            with suppress(OSError):
                path.rmdir()  # Works only if nothing came of it.


def add_to_result(folder: Path, new: Path) -> None:
    """Move the files of `new` into a result. They are listed in its summary first, to count as ours."""
    files, ours = _seal(new), listed_files(folder)
    _check_free(folder, ours, files)
    if files.keys() - ours.keys():
        summary = json.loads((folder / SUMMARY).read_bytes())
        summary["files"] |= files
        write_atomically(folder / SUMMARY, json.dumps(summary, indent=2) + "\n")
    for name in files:
        (folder / name).parent.mkdir(exist_ok=True)
        (new / name).replace(folder / name)


def complete_result(folder: Path) -> Path:
    """Where the last complete result is: in the folder, unless a kill cut its replacement short."""
    return folder / PREVIOUS if _interrupted(folder) and (folder / PREVIOUS).exists() else folder


def changed_files(folder: Path, files: Files) -> list[str]:
    """The files that are no longer as they were written."""
    return [
        name
        for name, written in files.items()
        if written is not None and (folder / name).is_file() and _checksum(folder / name) != written
    ]


def listed_files(folder: Path) -> Files:
    """The files of the result in a folder, its summary first; none if there is no result of ours."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        files = dict(summary["files"]) if {"format", "version", "kind"} <= set(summary) else {}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}
    return {SUMMARY: None, **files} if files and all(_is_within(folder, name) for name in files) else {}


def _is_within(folder: Path, name: object) -> bool:
    if not isinstance(name, str) or "\0" in name or ".." in PurePosixPath(name).parts:
        return False
    return bool(name) and (folder / name).parent.resolve().is_relative_to(folder.resolve())


def _interrupted(folder: Path) -> bool:
    """Whether a complete new result was cut short while it moved in."""
    return not (folder / SUMMARY).exists() and (folder / _NEW / SUMMARY).exists()


def _our_files(folder: Path) -> Files:
    if _interrupted(folder):
        return dict.fromkeys([*listed_files(folder / PREVIOUS), *listed_files(folder / _NEW)])
    return listed_files(folder)


def _check_writable(folder: Path) -> None:
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink()
    )
    if not nearest.is_dir():
        raise InputError(f"Results cannot go to {folder}: {nearest} is not a folder.")
    with tempfile.TemporaryFile(dir=nearest, prefix=".cosim-"):  # Permissions alone do not tell.
        pass


def _check_replaceable(folder: Path, ours: Files) -> None:
    visible = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    if visible and not ours:
        raise InputError(
            f"{folder} holds files that are no result of cosim: {name_some(visible)}. "
            "Choose a new or empty folder."
        )
    if changed := changed_files(folder, ours):
        raise InputError(
            f"The result in {folder} was edited, and replacing it would lose that: {name_some(changed)}. "
            "Choose another folder, or move those files away."
        )


def _check_inputs(folder: Path, ours: Files, inputs: Iterable[object]) -> None:
    replaced = {(folder / name).resolve() for name in ours}
    given = (expanded(each) for each in inputs if isinstance(each, str | os.PathLike))
    for path in (file.resolve() for each in given if ours for file in _with_its_tables(each)):
        if path in replaced or path.is_relative_to((folder / PREVIOUS).resolve()):
            raise InputError(f"Results in {folder} would replace the input {path}. Choose another folder.")


def _with_its_tables(path: Path) -> list[Path]:
    """An input file, or a scenario's settings and every file that they name."""
    path = path / "scenario.toml" if path.is_dir() else path
    if path.suffix != ".toml" or not path.is_file():
        return [path]
    with path.open("rb") as file:
        text = file.read(SETTINGS_BYTES).decode(errors="replace")
    named = (path.parent / name for _, name in re.findall(r"""=\s*(["'])(.+?)\1""", text))
    return [path, *filter(os.path.isfile, named)]


def _check_free(folder: Path, ours: Files, names: Iterable[str]) -> None:
    """Refuse if the user has a file under a name that is needed, or under that of its folder."""
    our_folders = {str(parent) for name in ours for parent in PurePosixPath(name).parents}
    needed = {str(path) for name in names for path in (PurePosixPath(name), *PurePosixPath(name).parents)}
    if taken := sorted(
        name for name in needed - {".", *ours, *our_folders} if os.path.lexists(folder / name)
    ):
        raise InputError(
            f"{folder} holds files that cosim did not write, under names that it needs: {name_some(taken)}. "
            "Choose another folder, or move them away."
        )


def _staged(folder: Path, summary: Mapping[str, Any]) -> Iterator[Path]:
    new = folder / _NEW
    shutil.rmtree(new, ignore_errors=True)
    try:
        new.mkdir()
        yield new
        files = _seal(new)
        ours = listed_files(folder)
        _check_free(folder, ours, [SUMMARY, *files])
        text = json.dumps({**summary, "files": files}, indent=2, allow_nan=False)
        with _interrupts_held():
            _keep_previous(folder, ours)
            write_atomically(new / SUMMARY, text + "\n")
            (folder / SUMMARY).unlink(missing_ok=True)
            _move_in(folder)
    finally:
        shutil.rmtree(folder / _KEEPING, ignore_errors=True)
        if not _interrupted(folder):
            shutil.rmtree(new, ignore_errors=True)


def _seal(new: Path) -> Files:
    """Flush the new files to the disk, and list them."""
    files = {}
    for path in sorted(path for path in new.rglob("*") if path.is_file()):
        with path.open("r+b") as file:
            os.fsync(file.fileno())
        name = path.relative_to(new).as_posix()
        files[name] = None if path.suffix in _REBUILT else _checksum(path)
    return files


def _keep_previous(folder: Path, ours: Files) -> None:
    if not ours:
        shutil.rmtree(folder / PREVIOUS, ignore_errors=True)
        return
    keeping = folder / _KEEPING
    shutil.rmtree(keeping, ignore_errors=True)
    for name in reversed(list(ours)):
        if (folder / name).is_file():
            (keeping / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(folder / name, keeping / name)
            except OSError:  # A file system without hard links.
                shutil.copy2(folder / name, keeping / name)
    shutil.rmtree(folder / PREVIOUS, ignore_errors=True)
    keeping.rename(folder / PREVIOUS)


def _move_in(folder: Path) -> None:
    """Put the new files in the place of the earlier ones. If it is cut short, it can be run again."""
    new = folder / _NEW
    files = listed_files(new)
    for name in listed_files(folder / PREVIOUS).keys() - files.keys():
        (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            (folder / name).parent.rmdir()  # Works only on a subfolder that is now empty.
    for name in reversed(list(files)):
        if (new / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (new / name).replace(folder / name)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make two processes that save to one folder take turns, where the system has locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Let Ctrl-C and a polite kill wait for the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
