"""Finding small spots of green, blue and magenta, which no skin has."""

from dataclasses import dataclass

import cv2
import numpy as np

from sender.trackers.mirrors.geometry import CameraIntrinsics
from shared.arrays import Complexes, Floats, Indices, Mask, Picture

FAINTEST, CLEAR = 9, 16
"""Levels of colour: where a dot's edge ends, and what its middle must pass."""
GREEN_WARMTH, BLUE_WARMTH = 18, 30
"""Skin is redder than grey, so a dot seen edge on may only cool it to grey."""
WIDEST = 1 / 80
"""Of the picture's width. Anything broader is clothes or room."""
RIM, FAINT_SHARE = 1 / 260, 0.4
MARGIN = 0.1
MOST_DOTS = 400
SEARCH_WIDTH = 1280
COST_WEIGHT = 2.0
"""The weight of the cost in step 4 in section 3.2."""


@dataclass(frozen=True, eq=False)
class DetectedDots:
    spots: Complexes
    colours: Indices
    trust: Floats
    """The base variance over each one's own: low for a dot half hidden, or for two run together."""
    vivid: Mask
    """Whether each is beyond grey. One that is not may be a tooth, or the white of an eye."""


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
    blueness = cv2.addWeighted(blue, 1, cv2.max(red, green), -1, BLUE_WARMTH)
    inks = (
        cv2.addWeighted(green, 1, cv2.max(red, blue), -1, GREEN_WARMTH),
        blueness,
        # Blue that is blurred into skin looks a little magenta.
        cv2.addWeighted(cv2.subtract(cv2.min(red, blue), green), 1, blueness, -0.3, 0),
    )
    found = [
        _blobs(np.asarray(ink, np.uint8), grey)
        for ink, grey in zip(inks, (GREEN_WARMTH, BLUE_WARMTH, 0), strict=True)
    ]
    pixels, masses, vivid = (np.concatenate(parts) for parts in zip(*found, strict=True))
    colours = np.repeat(np.arange(len(inks)), [len(each[0]) for each in found])
    kept = np.argsort(-masses)[:MOST_DOTS]
    # Video blurs colour, and so rims a dot with a faint one of another ink.
    near = np.abs(pixels[kept, None] - pixels[kept]) < RIM * searched.shape[1]
    kept = kept[~(near & (FAINT_SHARE * masses[kept] > masses[kept, None])).any(axis=1)]
    usual = np.median(masses[kept]) if len(kept) else 1.0
    trust = 1 / (1 + COST_WEIGHT * np.log(masses[kept] / usual) ** 2)
    return DetectedDots(
        lens.spots(pixels[kept] * shrink + 1j * top), colours[kept], trust, vivid[kept]
    )


def _blobs(ink: Picture, grey: int) -> tuple[Complexes, Floats, Mask]:
    """Their middles in pixels, their amounts of colour, and which are vivid."""
    width = ink.shape[1]
    side = max(5, round(width * WIDEST) | 1)
    raised = np.asarray(cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, np.ones((side, side), np.uint8)))
    inked = raised > FAINTEST
    count, labels = cv2.connectedComponents(inked.view(np.uint8))
    where = np.flatnonzero(inked)
    label, level = labels.ravel()[where], raised.ravel()[where]
    weight = level.astype(float) - FAINTEST
    mass, x, y = (
        np.bincount(label, weight * each, count) for each in (1, where % width, where // width)
    )
    is_dot = np.bincount(label, level > CLEAR, count) > 0
    is_dot &= np.bincount(label, minlength=count) < 1.5 * side**2
    mass = mass[is_dot]
    middles = (x[is_dot] + 1j * y[is_dot]) / mass + (0.5 + 0.5j)
    vivid = np.bincount(label, ink.ravel()[where] > grey + FAINTEST // 2, count) > 0
    return middles, mass.astype(float), vivid[is_dot]
