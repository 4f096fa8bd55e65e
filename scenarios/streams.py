"""Random numbers: one independent stream per seed, purpose, hour and replication."""

import hashlib
import operator

import numpy as np

from scenarios.errors import InputError


def stream(seed: int, purpose: str, hour: int = 0, replication: int = 0) -> np.random.Generator:
    """The same numbers for the same arguments, in any process and whatever else was drawn before."""
    try:
        numbers = [operator.index(number) for number in (seed, hour, replication)]
    except TypeError:
        raise InputError(f"the seed must be a whole number, not {seed!r}") from None
    if numbers[0] < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    digest = hashlib.sha256(repr((*numbers, purpose)).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
