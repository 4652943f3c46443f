"""Gabor jets (equation 1 of Wei et al.): 18 coefficients at any point of a 128 × 128 picture.

Halving the picture halves the wave number, so one small kernel serves all three frequencies. It is
a Gaussian times a plane wave, and so a product of one filter across and one down.
"""

import math

import cv2
import numpy as np

from shared.arrays import Complexes, Floats, Indices
from shared.jit import jit

SIDE = 128
SIGMA = math.pi
WAVE_NUMBER = math.pi / 2
LEVELS = np.arange(3)
"""Wave numbers π/2, π/4 and π/8."""
DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 180, 30)))
TAPS = 12
"""Length of the kernel in pixels."""
FRACTIONS = 32
"""Subpixel phases of the kernel."""
LANES = 16
"""Floats in a row of filter outputs: eight complex numbers, for SIMD."""
_TOPS = np.array([0, SIDE + 2 * TAPS, SIDE + SIDE // 2 + 4 * TAPS])
"""The first row of each level, with its border, in the atlas that holds them all."""


def _filters(waves: Floats) -> Complexes:
    """Fractions of a pixel × taps × the six waves, and then the bare Gaussian twice."""
    apart = (np.arange(FRACTIONS)[:, None] + 0.5) / FRACTIONS + TAPS // 2 - 1 - np.arange(TAPS)
    phases = WAVE_NUMBER * apart[..., None]
    envelope = WAVE_NUMBER / SIGMA * np.exp(-(phases**2) / (2 * SIGMA**2))
    return np.asarray(envelope * np.exp(1j * phases * np.append(waves, [0, 0])), np.complex64)


def _gains() -> Floats:
    """Levels × directions: undoes the blur that comes before each halving."""
    gains = np.ones((len(LEVELS), len(DIRECTIONS)), np.float32)
    for level in LEVELS[1:]:
        half_wave = WAVE_NUMBER / 2**level * DIRECTIONS / 2
        gains[level] = gains[level - 1] / (np.cos(half_wave.real) * np.cos(half_wave.imag)) ** 4
    return gains


# Real and imaginary parts lie side by side, so that the processor takes a whole row at once.
_ACROSS = _filters(DIRECTIONS.real).view(np.float32)
_DOWN = np.stack([part(_filters(DIRECTIONS.imag)) for part in (np.real, np.imag)], 1).repeat(2, 3)
_GAINS = _gains()


class GaborJets:
    def __init__(self, picture: Floats) -> None:
        self._atlas = np.zeros((_TOPS[-1] + SIDE // 4 + 2 * TAPS, SIDE + 2 * TAPS), np.float32)
        for level in LEVELS:
            picture = np.asarray(cv2.pyrDown(picture) if level else picture, np.float32)
            framed = cv2.copyMakeBorder(picture, TAPS, TAPS, TAPS, TAPS, cv2.BORDER_REPLICATE)
            self._atlas[_TOPS[level] : _TOPS[level] + len(framed), : len(framed)] = framed

    def at(self, points: Complexes, levels: Indices = LEVELS) -> Complexes:
        """Points × levels × directions."""
        jets = np.empty((len(points), len(levels), len(DIRECTIONS)), np.complex64)
        _convolve(self._atlas, points.astype(complex), levels, jets)
        return jets

    def follow(self, wanted: Complexes, guesses: Complexes) -> Complexes:
        """Where the jets `wanted` are now: three displacements a point, from coarse to fine."""
        points = guesses
        for level in LEVELS[::-1]:
            seen = self.at(points, LEVELS[level : level + 1])[:, 0]
            points = points + displacement(wanted[:, level], seen) * 2**level
        return points


@jit(nogil=True)
def _tap(place: float, level: int) -> tuple[int, int]:
    """The first pixel of the atlas that the kernel covers, and which of its fractions fits."""
    inside = min(place, SIDE) if place > 0 else 0.0
    return divmod(int(((inside - 0.5) / 2**level + TAPS // 2 + 1) * FRACTIONS), FRACTIONS)


@jit(nogil=True, fastmath={"contract", "reassoc"})
def _convolve(atlas: Floats, points: Complexes, levels: Indices, jets: Complexes) -> None:
    sums = np.empty((2, LANES), np.float32)
    for point in range(len(points)):
        for number, level in enumerate(levels):
            left, right = _tap(points[point].real, level)
            top, lower = _tap(points[point].imag, level)
            across, down = _ACROSS[right], _DOWN[lower]
            sums[:] = 0
            for y in range(TAPS):
                pixels = atlas[_TOPS[level] + top + y, left:]
                for lane in range(LANES):
                    row = np.float32(0)
                    for x in range(TAPS):
                        row += pixels[x] * across[x, lane]
                    sums[0, lane] += row * down[0, y, lane]
                    sums[1, lane] += row * down[1, y, lane]
            waves = sums.view(np.complex64)
            bias = math.exp(-(SIGMA**2) / 2) * waves[0, len(DIRECTIONS)]
            for wave in range(len(DIRECTIONS)):
                unbiased = waves[0, wave] + 1j * waves[1, wave] - bias
                jets[point, number, wave] = unbiased * _GAINS[level, wave]


def displacement(wanted: Complexes, seen: Complexes) -> Complexes:
    """The move that best explains each point's six phase differences, at the finest level.

    Least squares, weighed by amplitude. Along a bare edge the phases say nothing, so a little
    damping leaves the point where it was.
    """
    products = wanted * seen.conj()
    weights = np.abs(products)
    pull = (weights * np.angle(products)) @ DIRECTIONS / WAVE_NUMBER
    even, skew = 0.52 * weights.sum(axis=1) + 1e-9, 0.5 * weights @ DIRECTIONS**2
    return np.asarray((even * pull - skew * pull.conj()) / (even**2 - np.abs(skew) ** 2))
