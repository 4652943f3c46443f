"""The hue-tint skin model (section 2 of the cylinder paper), as a look-up table.

Hue and tint are both angles round grey. Neither changes with brightness or with saturation, which
are what set dark skin apart from light.
"""

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure
from shared.arrays import Floats, Indices, Picture, smoothstep

BINS = 64
GREY = np.array([[0.8, 0.2, 0.0]])
COLOURLESS = 0.008, 0.02
"""Distances from grey, in r and g of r + g + b = 1, between which a hue comes to count."""


def grey_exposure(picture: Picture) -> Exposure:
    """Mostly the red, which melanin darkens least, so that faces of all tones look most alike."""
    return Exposure(np.asarray(cv2.transform(picture, GREY), np.uint8))


def hue_and_tint(colours: Floats) -> tuple[Indices, Indices, Floats]:
    """Each colour's bins of hue (from HSI) and tint (from TSL), and its distance from grey."""
    red, green, blue = np.moveaxis(colours, -1, 0)
    total = red + green + blue + 3
    r, g = (red + 1) / total - 1 / 3, (green + 1) / total - 1 / 3
    hue = np.arctan2(1.732 * (green - blue), 2 * red - green - blue)
    tint = np.arctan2(g, r)
    hues, tints = (((each / np.pi + 1) * (BINS / 2)).astype(int) % BINS for each in (hue, tint))
    return hues, tints, np.hypot(r, g)


def skin_map(picture: Picture, table: Floats) -> Floats:
    """From 0 to 1 for each pixel, as the camera saw it or with the light's colour taken out."""
    seen = cv2.blur(picture, (3, 3)).astype(np.float32)
    # Shades of grey (Finlayson and Trezzi 2004): the brightest things tend to be white.
    light = np.mean(np.square(np.square(seen[::4, ::4])), axis=(0, 1)) ** 0.25 + 1
    likeness = []
    for colours in (seen, seen * (light.mean() / light)):
        hues, tints, strength = hue_and_tint(colours)
        likeness.append(table[hues, tints] * smoothstep(*COLOURLESS, strength))
    return np.asarray(np.maximum(*likeness), np.float32)
