"""A summary as a page may show it. Pages are passed on, so they tell nothing of their author's folders."""

import shlex
from collections.abc import Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from scenarios.files.settings import FILE_NAME

_PATHS = {"inputs": ("source", "start"), "options": ("nodes",)}  # Where a summary records what was given.


def without_folders(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The summary with each absolute path that was given cut to its name, also in the command and notes."""
    shown, names = dict(summary), dict[str, str]()

    def cut(given: Any) -> Any:
        if isinstance(given, list):
            return list(map(cut, given))
        return names.setdefault(given, _name(given)) if isinstance(given, str) else given

    for part in _PATHS.keys() & summary.keys():
        shown[part] = {key: cut(each) if key in _PATHS[part] else each for key, each in summary[part].items()}
    for path in sorted(names, key=len, reverse=True):
        if "command" in shown:
            shown["command"] = shown["command"].replace(shlex.quote(path), shlex.quote(names[path]))
        shown["notes"] = [note.replace(path, names[path]) for note in shown.get("notes", [])]
    return shown


def _name(given: str) -> str:
    """``./town`` for ``/home/ann/town``. The dot keeps it from passing for a bundled scenario."""
    for path in (PurePosixPath(given), PureWindowsPath(given)):  # The result may be from another system.
        if path.is_absolute() and path.name:
            return "/".join((".", *path.parts[1:][-2 if path.name == FILE_NAME else -1 :]))
    return given
