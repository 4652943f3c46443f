"""Detects green, blue and magenta markers by a top-hat filter and connected components."""

from dataclasses import dataclass

import cv2
import numpy as np

from sender.trackers.mirrors.geometry import CameraIntrinsics
from shared.arrays import Complexes, Floats, Indices, Mask, Picture

EDGE_LEVEL = 9
"""Colour level above the surroundings at which a dot ends."""
PEAK_LEVEL = 16
"""Colour level that some pixel of a dot must exceed."""
GREEN_OFFSET = 18
"""Levels added to greenness. Skin is reddish, so a dot seen edge on may only turn it grey."""
BLUE_OFFSET = 30
"""The same for blueness."""
MAX_DOT_SHARE = 1 / 80
"""Of the picture's width. Anything broader is clothing or background."""
FRINGE_DISTANCE_SHARE = 1 / 260
"""Of the picture's width: a faint dot this near a strong one is its colour fringe."""
FRINGE_MASS_SHARE = 0.4
"""Of the strong dot's mass: less than this is faint."""
MARGIN = 0.1
"""Of the picture's height: how far beyond the expected rows to search."""
MOST_DOTS = 400
SEARCH_WIDTH = 1280
"""In pixels. A wider picture is shrunk by a whole factor."""
COST_WEIGHT = 2.0
"""The weight of the cost in step 4 in section 3.2."""


@dataclass(frozen=True, eq=False)
class DetectedDots:
    spots: Complexes
    colours: Indices
    trust: Floats
    """The base variance over each one's own: low for a dot half hidden, or for two run together."""
    vivid: Mask
    """Whether each has the colour itself. A merely grey one may be a tooth or an eye's white."""


def find_dots(
    picture: Picture, lens: CameraIntrinsics, near: Complexes | None = None
) -> DetectedDots:
    """Given spots that they should be `near`, rows far from all of those are passed over."""
    top, height = 0, len(picture)
    if near is not None:
        rows = lens.pixels(near).imag
        top = int(np.clip(rows.min() - MARGIN * height, 0, 0.8 * height))
        picture = picture[
            top : int(np.clip(rows.max() + MARGIN * height, top + height / 5, height))
        ]
    shrink = -(-picture.shape[1] // SEARCH_WIDTH)
    searched = picture
    if shrink > 1:
        small = cv2.resize(
            picture, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA
        )
        searched = np.asarray(small, np.uint8)
    red, green, blue = cv2.split(cv2.GaussianBlur(searched, (3, 3), 0))
    blueness = cv2.addWeighted(blue, 1, cv2.max(red, green), -1, BLUE_OFFSET)
    channels = (
        cv2.addWeighted(green, 1, cv2.max(red, blue), -1, GREEN_OFFSET),
        blueness,
        # Blue that is blurred into skin looks a little magenta.
        cv2.addWeighted(cv2.subtract(cv2.min(red, blue), green), 1, blueness, -0.3, 0),
    )
    found = [
        _blobs(np.asarray(channel, np.uint8), grey)
        for channel, grey in zip(channels, (GREEN_OFFSET, BLUE_OFFSET, 0), strict=True)
    ]
    pixels, masses, vivid = (np.concatenate(parts) for parts in zip(*found, strict=True))
    colours = np.repeat(np.arange(len(channels)), [len(each[0]) for each in found])
    kept = np.argsort(-masses)[:MOST_DOTS]
    # Chroma blur gives a dot a faint fringe of another colour.
    near = np.abs(pixels[kept, None] - pixels[kept]) < FRINGE_DISTANCE_SHARE * searched.shape[1]
    kept = kept[~(near & (FRINGE_MASS_SHARE * masses[kept] > masses[kept, None])).any(axis=1)]
    usual = np.median(masses[kept]) if len(kept) else 1.0
    trust = 1 / (1 + COST_WEIGHT * np.log(masses[kept] / usual) ** 2)
    return DetectedDots(
        lens.spots(pixels[kept] * shrink + 1j * top), colours[kept], trust, vivid[kept]
    )


def _blobs(channel: Picture, grey: int) -> tuple[Complexes, Floats, Mask]:
    """Their middles in pixels, their amounts of colour, and which are vivid."""
    width = channel.shape[1]
    side = max(5, round(width * MAX_DOT_SHARE) | 1)
    raised = np.asarray(
        cv2.morphologyEx(channel, cv2.MORPH_TOPHAT, np.ones((side, side), np.uint8))
    )
    above_edge = raised > EDGE_LEVEL
    count, labels = cv2.connectedComponents(above_edge.view(np.uint8))
    where = np.flatnonzero(above_edge)
    label, level = labels.ravel()[where], raised.ravel()[where]
    weight = level.astype(float) - EDGE_LEVEL
    mass, x, y = (
        np.bincount(label, weight * each, count) for each in (1, where % width, where // width)
    )
    is_dot = np.bincount(label, level > PEAK_LEVEL, count) > 0
    is_dot &= np.bincount(label, minlength=count) < 1.5 * side**2
    mass = mass[is_dot]
    middles = (x[is_dot] + 1j * y[is_dot]) / mass + (0.5 + 0.5j)
    vivid = np.bincount(label, channel.ravel()[where] > grey + EDGE_LEVEL // 2, count) > 0
    return middles, mass.astype(float), vivid[is_dot]
