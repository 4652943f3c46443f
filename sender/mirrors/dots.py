"""Finding small spots of green, blue and magenta, which no skin has."""

from dataclasses import dataclass

import cv2
import numpy as np

from sender.mirrors.geometry import Lens
from shared.arrays import Complexes, Floats, Indices, Picture

FAINTEST, CLEAR = 9, 16
"""Levels of colour: where a dot's edge ends, and what its middle must pass."""
WARMTH = 20
"""Skin is redder than grey, so a dot seen edge on may only cool it to grey."""
WIDEST = 1 / 80
"""Of the picture's width. Anything broader is clothes or room."""
MOST_DOTS = 400
SEARCH_WIDTH = 1280
COST_WEIGHT = 2.0
"""The weight of the cost in step 4 in section 3.2."""


@dataclass(frozen=True, eq=False)
class Dots:
    spots: Complexes
    colours: Indices
    trust: Floats
    """The base variance over each one's own: low for a dot half hidden, or for two run together."""


def find_dots(picture: Picture, lens: Lens) -> Dots:
    shrink = -(-picture.shape[1] // SEARCH_WIDTH)
    searched = picture
    if shrink > 1:
        small = cv2.resize(
            picture, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA
        )
        searched = np.asarray(small, np.uint8)
    red, green, blue = cv2.split(cv2.GaussianBlur(searched, (3, 3), 0))
    blueness = cv2.addWeighted(blue, 1, cv2.max(red, green), -1, WARMTH)
    inks = (
        cv2.addWeighted(green, 1, cv2.max(red, blue), -1, WARMTH),
        blueness,
        # Blue that is blurred into skin looks a little magenta.
        cv2.addWeighted(cv2.subtract(cv2.min(red, blue), green), 1, blueness, -0.3, 0),
    )
    found = [_blobs(np.asarray(ink, np.uint8)) for ink in inks]
    pixels, masses = (np.concatenate(parts) for parts in zip(*found, strict=True))
    colours = np.repeat(np.arange(len(inks)), [len(each) for each, _ in found])
    kept = np.argsort(-masses)[:MOST_DOTS]
    trust = 1 / (1 + COST_WEIGHT * np.log(masses[kept]) ** 2)
    return Dots(lens.spots(pixels[kept] * shrink), colours[kept], trust)


def _blobs(ink: Picture) -> tuple[Complexes, Floats]:
    """Their middles in pixels, and their amounts of colour against a usual one's."""
    width = ink.shape[1]
    side = max(5, round(width * WIDEST) | 1)
    ink = np.asarray(cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, np.ones((side, side), np.uint8)))
    inked = ink > FAINTEST
    count, labels = cv2.connectedComponents(inked.view(np.uint8))
    where = np.flatnonzero(inked)
    label, level = labels.ravel()[where], ink.ravel()[where]
    weight = level.astype(float) - FAINTEST
    mass, x, y = (
        np.bincount(label, weight * each, count) for each in (1, where % width, where // width)
    )
    is_dot = np.bincount(label, level > CLEAR, count) > 0
    is_dot &= np.bincount(label, minlength=count) < 1.5 * side**2
    mass = mass[is_dot]
    middles = (x[is_dot] + 1j * y[is_dot]) / mass + (0.5 + 0.5j)
    return middles, mass / np.median(mass) if len(mass) else mass
