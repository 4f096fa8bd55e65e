"""Writing files so that none is lost or left half written."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from scenarios.errors import InputError, name_some
from scenarios.files.settings import FILE_NAME


def write_atomically(path: Path, text: str) -> None:
    """Write one text file, so that it is either as before or complete."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def refuse_taken(folder: Path, names: Sequence[str]) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Choose another name.")
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder} already holds {name_some(taken)}, which cosim never replaces. Choose a new folder."
        )


def copy_new(staged: Path, folder: Path) -> None:
    """Copy all files or none, with scenario.toml last."""
    names = sorted((path.name for path in staged.iterdir()), key=lambda name: name == FILE_NAME)
    refuse_taken(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    try:
        for name in names:
            with (staged / name).open("rb") as source, (folder / name).open("xb") as target:
                written.append(folder / name)
                shutil.copyfileobj(source, target)
    except BaseException:
        for path in written:
            with suppress(OSError):
                path.unlink()
        raise
