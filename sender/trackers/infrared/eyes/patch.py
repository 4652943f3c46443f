"""One eye's patch in two exposures: the pupil from their difference, and the corneal glint."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from sender.trackers.features.exposure import SATURATED_LEVEL
from sender.trackers.infrared.eyes.blobs import blob_response
from sender.trackers.infrared.eyes.ellipse import Ellipse, fit_ellipse
from shared.arrays import Floats, clamp

SPAN = 128.0
"""A patch's scale, in pixels to the eye span."""
SIZE = (56, 44)
"""A patch's width and height in pixels."""
MIDDLE = complex(*SIZE) / 2
PUPIL_RADII = 1.0, 7.5
"""Least and most, in a patch's pixels: 0.7 to 5.3 mm, since a lid may cover most of a pupil."""
GLARE_LEVEL = 200.0
"""Grey level above which a pixel counts as glare."""
GLINT_PIXELS = 14
"""More saturated pixels than this in a dark-pupil patch are glare, not a glint."""
GLINT_REACH_PIXELS = 4.5
MIN_PUPIL_CONTRAST = 9.0
"""Grey levels by which a pupil stands out of the difference. Noise and motion seldom reach it."""
_X, _Y = np.arange(SIZE[0], dtype=np.float32) + 0.5, np.arange(SIZE[1], dtype=np.float32) + 0.5
KERNEL_3X3 = np.ones((3, 3), np.uint8)
_GLINT_KERNEL = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


@dataclass(frozen=True)
class Peak:
    place: complex
    strength: float
    """In grey levels."""


def gaussian_window(centre: complex, spread: float) -> Floats:
    across, down = ((at - to) / spread for at, to in ((_X, centre.real), (_Y, centre.imag)))
    return np.outer(np.exp(-(down**2) / 2), np.exp(-(across**2) / 2))


def difference_of_gaussians(picture: Floats, size: float) -> Floats:
    return np.asarray(
        cv2.GaussianBlur(picture, (0, 0), size) - cv2.GaussianBlur(picture, (0, 0), 2.2 * size)
    )


def peak(picture: Floats) -> Peak:
    _, strength, _, (x, y) = cv2.minMaxLoc(picture[1:-1, 1:-1])
    round_it = picture[y : y + 3, x : x + 3]

    def vertex(before: float, at: float, after: float) -> float:
        return clamp((before - after) / (2 * min(before + after - 2 * at, -1e-9)), -1, 1)

    aside = complex(vertex(*round_it[1].tolist()), vertex(*round_it[:, 1].tolist()))
    return Peak(complex(x + 1.5, y + 1.5) + aside, strength)


def mean_shift(weights: Floats, start: complex, spread: float) -> complex:
    """The nearest mode of `weights`, by mean shift with a Gaussian kernel."""
    place = start
    for _ in range(8):
        mass = weights * gaussian_window(place, spread)
        if (total := float(mass.sum())) <= 0:
            break
        step = complex(mass.sum(axis=0) @ _X, mass.sum(axis=1) @ _Y) / total - place
        place += 1.4 * step  # a plain step falls well short
        if abs(step) < 0.04:
            break
    return place


class EyePatch:
    def __init__(self, levels: Floats, gain: float = 1.0) -> None:
        """`gain` evens out the two rings' strengths."""
        self._raw, self.levels = levels, levels * np.float32(gain)
        self.glint_removed: Floats = np.asarray(
            cv2.morphologyEx(self.levels, cv2.MORPH_OPEN, _GLINT_KERNEL)
        )
        """With the glint taken out."""
        self.glint_darkened = self.glint_removed - 0.4 * (self.levels - self.glint_removed)
        """With the glint turned dark, since it lies on the pupil more often than not."""

    @cached_property
    def glares(self) -> bool:
        return bool(np.count_nonzero(self._raw > SATURATED_LEVEL) > GLINT_PIXELS)

    @cached_property
    def clear(self) -> Floats:
        """0 on glare and its halo, and 1 elsewhere."""
        return 1 - np.asarray(
            cv2.dilate((self._raw > GLARE_LEVEL).astype(np.uint8), KERNEL_3X3), np.float32
        )

    def glared(self, place: complex, reach: float = 3.0) -> bool:
        """Whether glare lies on or near a pupil there."""
        return self.glares and bool(((1 - self.clear) * gaussian_window(place, reach)).sum() > 8)

    def glint(self, pupil: complex) -> Peak:
        shine = np.asarray(cv2.GaussianBlur(self.levels - self.glint_removed, (3, 3), 0.7))
        best = peak(shine * gaussian_window(pupil, GLINT_REACH_PIXELS))
        core = np.maximum(shine - 0.4 * best.strength, 0)
        return Peak(mean_shift(core, best.place, 2.0), best.strength)

    def pupil(
        self, expected: complex, spread: float, *, radius: float = 0.0, may_shine: bool = False
    ) -> Peak:
        """By mean shift in this patch alone, for when the difference has faded or there is none."""
        sizes = max(1.2, 0.4 * radius), max(1.7, 0.55 * radius)
        small, large = (np.maximum(-blob_response(self.glint_darkened, size), 0) for size in sizes)
        glints = cv2.GaussianBlur(np.maximum(blob_response(self.levels, 1.0), 0), (0, 0), 2.0)
        iris = np.maximum(-blob_response(self.glint_removed, 4.0), 0)
        likely = gaussian_window(expected, spread)
        best, weights = (
            peak((small + 0.5 * large + 2 * glints + 0.2 * iris) * likely),
            small + large,
        )
        if may_shine:
            bright = np.maximum(blob_response(self.glint_removed, 2.2), 0)
            if (shining := peak((1.5 * bright + 2 * glints) * likely)).strength > best.strength:
                best, weights = shining, bright
        core = np.maximum(weights - 0.4 * weights[int(best.place.imag), int(best.place.real)], 0)
        return Peak(mean_shift(core, best.place, 1.8), best.strength)


class PupilDifference:
    """Bright minus dark, for a guess at which of two patches is which."""

    def __init__(self, bright: EyePatch, dark: EyePatch, lit: Floats | None = None) -> None:
        self.bright, self.dark = bright, dark
        self.glare_changed = False
        self.glare_grew = 0.0
        """From -1 to 1. The outer ring is the wider, and so is its image in a pair of glasses."""
        if glare := dark.glares or bright.glares:
            small, large = (float(1 - each.clear.mean()) for each in (bright, dark))
            self.glare_grew = dark.glares * (large - small) / (large + small)
            changed = float(np.abs(bright.clear - dark.clear).mean())
            self.glare_changed = dark.glares and bright.glares and changed > 0.25 * (large + small)
        if lit is None:
            lit = bright.glint_removed - dark.glint_removed
            # A pupil may saturate too, but then only in one of the two.
            if glare and dark.glares == bright.glares:
                lit = lit * bright.clear * dark.clear
            lit = difference_of_gaussians(lit, 1.8)
        self._lit = lit
        # Glare and moving edges differ between the rings too, but are not dark under the outer one.
        self.best = peak(
            np.minimum(lit, 4 - 3 * difference_of_gaussians(dark.glint_darkened, 1.8))
            * _CENTRE_PRIOR
        )

    def reversed(self) -> "PupilDifference":
        return PupilDifference(self.dark, self.bright, -self._lit)

    @property
    def evidence(self) -> float:
        """Evidence that `bright` is the bright-pupil patch, in grey levels."""
        return self.best.strength + 3 * MIN_PUPIL_CONTRAST * self.glare_grew

    @cached_property
    def outline(self) -> Ellipse | None:
        """The pupil's, if the best spot has a pupil's size and shape, and no glare on it."""
        if self.best.strength < MIN_PUPIL_CONTRAST:
            return None
        if self.dark.glared(self.best.place):
            return None
        # The glint is in both pictures, and would leave a hole.
        plain = np.maximum(self.bright.levels - self.dark.levels, 0)
        closed = cv2.morphologyEx(plain, cv2.MORPH_CLOSE, _GLINT_KERNEL)
        filled = np.minimum(np.maximum(self.bright.levels - self.dark.glint_removed, 0), closed)
        ellipse = fit_ellipse(filled, self.best.place, 10.0)
        if ellipse and PUPIL_RADII[0] < math.sqrt(ellipse.major * ellipse.minor) < PUPIL_RADII[1]:
            return ellipse
        return None


def find_pupil_in_glare(
    bright: EyePatch | None, dark: EyePatch, expected: complex, radius: float
) -> Peak:
    """Each pixel outside the glare votes for or against being pupil; a disc filter sums them."""
    round_it = dark.levels[(dark.clear > 0) & (gaussian_window(expected, 6.0) > 0.5)]
    iris = float(np.median(round_it)) + 1 if len(round_it) else 100.0
    votes = 0.7 * (2 * np.clip((iris - dark.levels) / (0.35 * iris), 0, 1) - 1)
    if bright:
        shines = np.clip((bright.levels - dark.levels) / (0.45 * iris), 0, 1)
        votes += (2 * shines * (dark.levels < 1.1 * iris) - 1 - votes) * bright.clear
    votes = dark.clear * votes + 0.15 * (1 - dark.clear)
    disc = np.clip(radius + 0.5 - np.hypot(*np.mgrid[-7:8, -7:8]), 0, 1).astype(np.float32)
    apart = np.add.outer((_Y - expected.imag) ** 2, (_X - expected.real) ** 2)
    return peak(cv2.filter2D(votes, -1, disc) - 0.2 * apart)


_CENTRE_PRIOR = gaussian_window(MIDDLE, 9.0)
