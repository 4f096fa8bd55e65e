"""Random numbers: one independent stream per seed, purpose, hour and replication."""

import hashlib
import operator

import numpy as np

from scenarios.errors import check_count


def stream(seed: int, purpose: str, hour: int = 0, replication: int = 0) -> np.random.Generator:
    """The same numbers for the same arguments, in any process and whatever else was drawn before."""
    check_count("seed", seed, least=0)
    numbers = [operator.index(number) for number in (seed, hour, replication)]
    digest = hashlib.sha256(repr((*numbers, purpose)).encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
