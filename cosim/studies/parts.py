"""The finished parts of a study, kept on disk so that an interrupted study can resume.

They lie in a hidden folder of the study's `out`: inputs.json says what they were computed from, and each
part is an .npz file of plain arrays. Nothing is pickled.
"""

import hashlib
import json
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import CosimError, CosimWarning, InputError, name_some
from scenarios.files.safely import write_atomically

FORMAT = 1
FOLDER = ".cosim-parts"
_INPUTS = "inputs.json"
_STAMP = "_inputs"  # The array in each part that ties it to its inputs.

# Parts can be mixed only if they were drawn alike. A stage whose parts change in a release takes a new name,
# so that it alone is computed again. NumPy's distributions may change from one version to the next.
_MAKERS = {"cosim version": "0.1.0", "numpy version": np.__version__}

_LATER_PARTS = ("groups", "buses", "lines", "hourly_groups", "hourly_buses", "shared_margin_kwh")
_LATER_FIELDS = {
    "bus": -1,
    "name": "",
    "credit": "",
    "reported_roads": "all",
    "geometry": "",
    "parking": True,
    "stay_min": 0,
    "station_time": False,
    "warm_up": False,
    "demand": "fixed",
}

Part = dict[str, NDArray[Any]]


class Parts:
    """The parts in one folder. Those of other `inputs`, which are plain JSON values, are refused."""

    def __init__(self, out: Path, inputs: Mapping[str, Any]) -> None:
        self.folder = out / FOLDER
        self._inputs = json.loads(json.dumps({**inputs, **_MAKERS}))
        self._stamp = fingerprint(self._inputs)
        self._check_inputs()

    def __contains__(self, name: str) -> bool:
        return self._path(name).exists()

    def read(self, name: str) -> Part | None:
        """A finished part, or None if its file is damaged."""
        try:
            with self._path(name).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                part = dict(arrays)
            stamp = str(part.pop(_STAMP))
        except (OSError, ValueError, EOFError, KeyError, TypeError, NotImplementedError, BadZipFile):
            warnings.warn(f"{self._path(name)} is damaged, and is computed again.", CosimWarning, 2)
            return None
        if stamp != self._stamp:
            raise self._refusal(f"a part of other inputs, {self._path(name).name}")
        return part

    def write(self, name: str, part: Part) -> None:
        partial = self.folder / f".{name}.{os.getpid()}"
        try:
            if not (self.folder / _INPUTS).exists():
                self.folder.mkdir(parents=True, exist_ok=True)
                write_atomically(self.folder / _INPUTS, json.dumps({"format": FORMAT, **self._inputs}))
            arrays: dict[str, Any] = part | {_STAMP: np.array(self._stamp)}
            with partial.open("wb") as file:
                np.savez(file, **arrays)
            partial.replace(self._path(name))
        except OSError as error:
            raise CosimError(
                f"The study's parts could not be written to {self.folder}: {error.strerror or error}. "
                "Make room, and run it again to resume."
            ) from error

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        with suppress(OSError):
            self.folder.parent.rmdir()  # Works only if the study left nothing else.

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.npz"

    def _check_inputs(self) -> None:
        if not (self.folder / _INPUTS).exists():
            return
        try:
            stored = dict(json.loads((self.folder / _INPUTS).read_bytes()))
        except (OSError, ValueError, TypeError, RecursionError) as error:
            raise self._refusal(f"parts whose {_INPUTS} cannot be read") from error
        if (found := stored.pop("format", None)) != FORMAT:
            raise self._refusal(f"parts in format {found}, and this version of cosim reads format {FORMAT}")
        if changed := [name for name in self._inputs | stored if stored.get(name) != self._inputs.get(name)]:
            raise self._refusal(f"an unfinished study whose inputs differ in: {name_some(changed)}")

    def _refusal(self, what: str) -> InputError:
        return InputError(
            f"{self.folder.parent} holds {what}. Run that study again to finish it, choose another folder, "
            f"or delete {self.folder} to start afresh."
        )


def fingerprint(value: Any) -> str:
    """A digest of the contents of nested dataclasses, mappings, sequences, arrays and plain values."""
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(len(piece).to_bytes(8, "little") + piece)
    return digest.hexdigest()


def _counts(name: str, value: Any) -> bool:
    """A field that came after the first release counts only once it is used, so older digests still hold."""
    if name in _LATER_PARTS:
        return value is not None and len(value) > 0
    return name[0] != "_" and not (name in _LATER_FIELDS and np.all(value == _LATER_FIELDS[name]))


def _pieces(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        yield from _pieces(
            {
                field.name: getattr(value, field.name)
                for field in fields(value)
                if _counts(field.name, getattr(value, field.name))
            }
        )
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype.str} {value.shape}".encode()
        yield value.tobytes()
    else:
        yield json.dumps(value.tolist() if isinstance(value, np.ndarray | np.generic) else value).encode()
