"""The distribution of a load, Σ weight · (a binomial or Poisson count), by convolution on a lattice."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scenarios.model import Floats, Indices

NEGLIGIBLE = 1e-13  # A probability that is left out.
_STRAY = 1e-8  # The chance that rounded weights move a load by more than its `blur`.
_FEW_CELLS, _MOST_CELLS = 2**16, 2**21
_FINEST_EXACT, _FINEST_ROUNDED = 20_000, 1_000  # Cells per largest weight, beyond the few cells.
_MOST_DECIMALS = 6
_FACTOR_COST = 40  # A factor of the spectrum costs about as much as this many cells of a direct convolution.
_BLOCK = 2**16  # Factors of the spectrum that are in memory at once.


def deviation_bound(variance: ArrayLike, largest_weight: ArrayLike, chance: float) -> Floats:
    """How far a load can lie above its mean, or below, but for a given chance (Bernstein's inequality)."""
    surprise = -math.log(chance)
    third = np.multiply(largest_weight, surprise / 3)
    return third + np.sqrt(third**2 + np.multiply(variance, 2 * surprise))


@dataclass(frozen=True, eq=False)
class Draws:
    """Independent vehicles: `count[i]` of them add `weight[i]` to a load, each with `chance[i]`.

    If `poisson`, their number is Poisson with the mean `count[i]`.
    """

    weight: Floats
    count: NDArray[Any]
    chance: Floats
    poisson: bool = False

    @property
    def mean(self) -> float:
        return float(np.sum(self.count * self.chance * self.weight))

    @property
    def count_variance(self) -> Floats:
        return self.count * self.chance * (1.0 if self.poisson else 1 - self.chance)

    def deviation(self, chance: float) -> float:
        variance = np.sum(self.count_variance * self.weight**2)
        return float(deviation_bound(variance, np.abs(self.weight).max(), chance))

    def window(self) -> tuple[float, float]:
        """The least and the greatest load that are not negligible."""
        reach = self.deviation(NEGLIGIBLE)
        most = math.inf if self.poisson else float(np.sum(self.count * self.weight))
        return max(self.mean - reach, 0.0), min(self.mean + reach, most)


@dataclass(frozen=True, eq=False)
class Distribution:
    """A load that equals `load[k]` with probability `mass[k]`; `load` ascends.

    Where weights were rounded, the true load lies within `blur` of this one, but for the chance `stray`.
    """

    load: Floats
    mass: Floats
    blur: float = 0.0
    stray: float = 0.0

    def above(self, level: float) -> float:
        """The probability of a load strictly above a level."""
        return float(self.mass[np.searchsorted(self.load, level, "right") :].sum())

    def error_bound(self, level: float) -> float:
        """How far `above` can be from the truth because weights were rounded."""
        most, middle, least = (self.above(level + shift) for shift in (-self.blur, 0.0, self.blur))
        return max(most - middle, middle - least, 0.0) + self.stray

    def mean_excess(self, level: float) -> float:
        first = np.searchsorted(self.load, level, "right")
        return float(np.sum(self.mass[first:] * (self.load[first:] - level)))


def convolve(draws: Draws, base: float = 0.0) -> Distribution:
    """The distribution of `base` plus the load of the draws."""
    base += float(np.sum((draws.count * draws.weight)[(draws.chance == 1) & (not draws.poisson)]))
    open_ = (draws.count_variance > 0) & (draws.weight > 0)
    if not open_.any():
        return Distribution(np.array([base]), np.ones(1))
    draws = Draws(draws.weight[open_], draws.count[open_], draws.chance[open_], draws.poisson)
    step, exact = _lattice(draws)
    cells = replace(draws, weight=np.rint(draws.weight / step))
    first, mass = _lattice_mass(cells)
    load = base + step * np.arange(first, first + len(mass))
    if exact:
        return Distribution(load, mass)
    rounding = replace(draws, weight=draws.weight - step * cells.weight)
    return Distribution(load + rounding.mean, mass, rounding.deviation(_STRAY), 2 * _STRAY)


def _lattice(draws: Draws) -> tuple[float, bool]:
    """The step of the lattice, and whether every weight lies on it."""
    low, high = draws.window()

    def finest(cells_per_weight: int) -> float:
        wanted = min(draws.weight.max() / cells_per_weight, (high - low) / _FEW_CELLS)
        return max(wanted, (high - low) / _MOST_CELLS)

    step = _common_step(draws.weight)
    return (step, True) if step >= finest(_FINEST_EXACT) else (finest(_FINEST_ROUNDED), False)


def _common_step(weight: Floats) -> float:
    """The greatest common divisor of equal or decimal weights; zero for any others."""
    if weight.min() == weight.max():
        return float(weight[0])
    scaled = weight * 10**_MOST_DECIMALS
    whole = np.rint(scaled)
    if whole.max() > 2**53 or np.any(np.abs(scaled - whole) > 1e-14 * scaled):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / 10**_MOST_DECIMALS


def _lattice_mass(draws: Draws) -> tuple[int, Floats]:
    """For whole weights: the least load that matters, and the probabilities from there on."""
    low, high = draws.window()
    first, last = math.floor(low), math.ceil(high)
    if draws.poisson:  # The transform of a compound Poisson load is exp(Σ λ (exp(−i wθ) − 1)).
        size = 1 << (last - first).bit_length()
        rates = np.fft.rfft(np.bincount(draws.weight.astype(np.int64) % size, draws.count_variance, size))
        return first, np.roll(np.fft.irfft(np.exp(rates - rates[0]), size), -first)
    direct_cost = int(draws.count.sum()) * (last + 1)
    if direct_cost > 100 * _FEW_CELLS:
        from scipy.fft import next_fast_len

        size = next_fast_len(last - first + 1, real=True)
        frequencies = _audible_frequencies(draws, size)
        if _FACTOR_COST * len(frequencies) * len(draws.count) < direct_cost:
            spectrum = np.zeros(size // 2 + 1, complex)
            for block in np.array_split(frequencies, 1 + len(frequencies) * len(draws.count) // _BLOCK):
                spectrum[block] = _spectrum(draws, block, size)
            return first, np.roll(np.fft.irfft(spectrum, size), -first)
    return 0, _add_one_by_one(draws, last + 1)


def _add_one_by_one(draws: Draws, size: int) -> Floats:
    mass = np.zeros(size)
    mass[0], used = 1.0, 1
    for row in np.repeat(np.arange(len(draws.count)), draws.count):
        weight, chance = int(draws.weight[row]), draws.chance[row]
        used = min(used + weight, size)
        moved = chance * mass[: max(used - weight, 0)]
        mass[:used] *= 1 - chance
        mass[weight:used] += moved
    return mass


def _audible_frequencies(draws: Draws, size: int) -> Indices:
    """Where the spectrum is not negligible: in a large fleet, at a few dozen frequencies.

    At angle θ its modulus is at most exp(−Σ n p (1 − p) (1 − cos wθ)), and one FFT gives all those sums.
    """
    variance = np.bincount(draws.weight.astype(np.int64) % size, draws.count_variance, size)
    cosines = np.fft.rfft(variance).real
    return np.flatnonzero(cosines[0] - cosines < -math.log(NEGLIGIBLE))


def _spectrum(draws: Draws, frequencies: Indices, size: int) -> np.ndarray:
    """The Fourier transform of the load modulo `size`: Π (1 − p + p exp(−i wθ))^n at θ = 2π f / size."""
    angle = np.outer(frequencies, draws.weight.astype(np.int64)) % size * (2 * np.pi / size)
    drop = 2 * draws.chance * np.sin(angle / 2) ** 2
    with np.errstate(divide="ignore"):  # A fair coin's factor can be zero.
        log_modulus = np.log1p(-np.minimum(2 * (1 - draws.chance) * drop, 1.0)) / 2
    phase = np.arctan2(draws.chance * np.sin(angle), 1 - drop)
    return np.exp(np.sum(draws.count * log_modulus, axis=1) - 1j * np.sum(draws.count * phase, axis=1))
