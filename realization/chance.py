"""Counter-based random numbers: each is a function of what it is for, and of nothing drawn before.

A driver's numbers on one day are a SplitMix64 sequence (Steele, Lea and Flood). It starts at a hash of the
seed, the hour, the replication and the driver's id. Number 0 is for how many vehicles come, and each vehicle
has the next two.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandas.util import hash_array

from scenarios.compiled import subkernel
from scenarios.model import Labels

Keys = NDArray[np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_MOST_AT_ONCE = 256.0  # A Poisson mean whose odds of nobody are far from underflow.


def driver_keys(ids: Labels) -> Keys:
    return hash_array(ids, categorize=False)


def day_keys(seed: int, hour: int, replications: range) -> Keys:
    digest = hashlib.sha256(repr((int(seed), int(hour))).encode()).digest()
    numbers = np.arange(replications.start, replications.stop, dtype=np.uint64)
    return _mixed(np.frombuffer(digest, "<u8")[:1] + _GOLDEN * numbers)


@subkernel
def uniform(key: Any, number: int) -> float:
    """In [0, 1). `key` is the sum of a day's and a driver's."""
    return np.int64(_mixed(key + _GOLDEN * np.uint64(number)) >> np.uint64(11)) * 2.0**-53


@subkernel
def poisson(key: Any, mean: float) -> int:
    """By inversion, so that with a higher mean the same vehicles come, and perhaps more."""
    count, piece = 0, 0
    while mean > 0.0:
        part, level = min(mean, _MOST_AT_ONCE), uniform(key, -piece)
        mean, piece = mean - part, piece + 1
        if level < 1.0 - part:  # Most rows of a large population end here, without an exponential.
            continue
        came, mass = 0, math.exp(-part)
        while level >= mass > 0.0:
            level, came = level - mass, came + 1
            mass *= part / came
        count += came
    return count


@subkernel
def _mixed(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return bits ^ (bits >> np.uint64(31))
