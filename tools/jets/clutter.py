"""Pictures with no upright face in them, in which the model will try hard to see one."""

import cv2
import numpy as np

from shared.arrays import Picture
from tools.jets.augmentation import SIZE, smooth_noise


def clutter(portrait: Picture, chance: np.random.Generator) -> Picture:
    """Clouds, or a part of `portrait` turned over, under a heap of shapes and strokes."""
    if chance.random() < 0.5:
        centre, degrees = chance.uniform(40, 190, 2).tolist(), chance.uniform(60, 300)
        turn = cv2.getRotationMatrix2D(centre, degrees, np.exp(chance.uniform(-0.7, 1.0)))
        picture = cv2.warpAffine(portrait, turn, SIZE, borderMode=cv2.BORDER_REFLECT)
    else:
        layers = sum(
            smooth_noise(chance, cells) * chance.uniform(0, 30) for cells in (4, 10, 25, 60)
        )
        picture = np.clip(120 + layers, 0, 255).astype(np.uint8)
    slant = chance.choice([0, 90, chance.uniform(0, 180)])
    for _ in range(int(chance.exponential(25))):
        size = np.exp(chance.uniform(0.7, 5, 2)).tolist()
        box = chance.uniform(0, SIZE[0], 2).tolist(), size, float(slant + chance.normal(0, 12))
        level, edge = chance.uniform(0, 255), int(chance.choice([-1, -1, 1, 3]))
        if chance.random() < 0.5:
            cv2.ellipse(picture, box, level, edge, cv2.LINE_AA)
        else:
            cv2.drawContours(picture, [cv2.boxPoints(box).astype(np.int32)], 0, level, edge)
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), 0.4 + chance.exponential(0.8)), np.uint8)
