"""Negative training examples: cluttered pictures with no upright face."""

import cv2
import numpy as np

from shared.arrays import Picture
from tools.jets.augmentation import SIZE, smooth_noise


def clutter(portrait: Picture, rng: np.random.Generator) -> Picture:
    """Smooth noise, or a rotated part of `portrait`, under random shapes and strokes."""
    if rng.random() < 0.5:
        centre, degrees = rng.uniform(40, 190, 2).tolist(), rng.uniform(60, 300)
        turn = cv2.getRotationMatrix2D(centre, degrees, np.exp(rng.uniform(-0.7, 1.0)))
        picture = cv2.warpAffine(portrait, turn, SIZE, borderMode=cv2.BORDER_REFLECT)
    else:
        layers = sum(smooth_noise(rng, cells) * rng.uniform(0, 30) for cells in (4, 10, 25, 60))
        picture = np.clip(120 + layers, 0, 255).astype(np.uint8)
    slant = rng.choice([0, 90, rng.uniform(0, 180)])
    for _ in range(int(rng.exponential(25))):
        size = np.exp(rng.uniform(0.7, 5, 2)).tolist()
        box = rng.uniform(0, SIZE[0], 2).tolist(), size, float(slant + rng.normal(0, 12))
        level, edge = rng.uniform(0, 255), int(rng.choice([-1, -1, 1, 3]))
        if rng.random() < 0.5:
            cv2.ellipse(picture, box, level, edge, cv2.LINE_AA)
        else:
            cv2.drawContours(picture, [cv2.boxPoints(box).astype(np.int32)], 0, level, edge)
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), 0.4 + rng.exponential(0.8)), np.uint8)
