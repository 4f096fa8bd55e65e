"""The errors and the warning that cosim raises on purpose."""

from collections.abc import Sequence
from numbers import Integral
from typing import get_args


class CosimError(Exception):
    """Base of every error that cosim raises on purpose. The message names the cause and what to try."""

    exit_status = 1


class InputError(CosimError, ValueError):
    """A file or an argument cannot be used."""

    exit_status = 2


class InfeasibleError(CosimError):
    """No choice of routes and stations keeps the limits."""

    exit_status = 3


class NotConvergedError(CosimError):
    """The solver stopped before it reached the tolerance."""

    exit_status = 4


class CosimWarning(UserWarning):
    """The result stands, but something about it deserves a look."""


def shortened(text: str, most: int) -> str:
    """At most so many characters, the last three being dots if any were cut."""
    return text if len(text) <= most else f"{text[: most - 3]}..."


def name_some(names: Sequence[object], most: int = 5) -> str:
    """List names for a message: ``a, b, c and 7 more``."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def check_flags(**flags: object) -> None:
    """Refuse what is neither true nor false, such as the text "no", which Python would take for true."""
    for name, value in flags.items():
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, not {value!r}.")


def check_choice(name: str, value: object, literal: object) -> None:
    """Refuse a value that a `Literal` type does not list."""
    if value not in get_args(literal):
        raise InputError(f"{name} must be {' or '.join(get_args(literal))}, not {value!r}.")


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> None:
    """Refuse what is not a whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} on, not {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} must be a whole number up to the {most:,} that cosim takes, not {value!r}.")
