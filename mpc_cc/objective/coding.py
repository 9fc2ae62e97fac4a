"""Scores as integers in the same order, for objectives that must see the graph before weighing it.

A code is the bits of a single-precision number, so one outlying score costs the others no digits.
"""

from dataclasses import dataclass

import numpy as np

_LARGEST = 1e30  # Differences of such numbers are still finite in single precision.
_DIGITS = 7


@dataclass(frozen=True)
class Coding:
    """A pair's closeness is (score - origin) / step: the higher, the more alike."""

    origin: float = 0.0
    step: float = 1.0  # negative for distances
    floor: float | None = None  # Pairs of a lower closeness are dropped.

    unit = 0  # Coded blocks have no repulsion, so an arc's value is its code.

    def closeness(self, scores: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return ((scores - self.origin) / self.step).clip(-_LARGEST, _LARGEST)

    def affinity(self, scores: np.ndarray) -> np.ndarray:
        """The codes, under the name by which loading asks an objective."""
        return codes_of(self.closeness(scores))

    def score_at(self, closeness: np.ndarray) -> np.ndarray:
        """Rounded to the digits that a code holds."""
        offsets = np.asarray(closeness, np.float64) * self.step
        sizes = (np.abs(offsets) + abs(self.origin) / 100).clip(1e-290)
        shift = 10 ** (_DIGITS - np.ceil(np.log10(sizes)))
        return np.rint((self.origin + offsets) * shift) / shift


def codes_of(closeness: np.ndarray) -> np.ndarray:
    return _flipped(closeness.astype(np.float32).view(np.int32))


def closeness_of(codes: np.ndarray) -> np.ndarray:
    return _flipped(codes.astype(np.int32, copy=False)).view(np.float32)


def _flipped(bits: np.ndarray) -> np.ndarray:
    """The bits of negative floats run backwards."""
    return bits ^ (bits >> 31 & 0x7FFFFFFF)
