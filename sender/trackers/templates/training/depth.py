"""Correcting the face's depth from how its skin seems to slide as the head turns."""

import cv2
import numpy as np

from sender.trackers.templates.rectification import SPAN, local_contrast, surface_of
from sender.trackers.templates.training.training_set import TrainingSet
from shared.muscles.anatomy import offsets_of

ROUNDS, MOST_FRAMES = 4, 60
CALM = 0.1
"""A frame whose points are this far from rest, in all, says much less about depth."""
SMOOTHING, LONGEST_STEP = 5.0, 0.04
PRIOR = 30.0
"""The weight of the depth that is already held, so that a head that never turns keeps it."""


def refine_depth(sitting: TrainingSet) -> None:
    rest = sitting.resting
    slides = np.array([pose.slide for pose in sitting.poses])
    slides = (slides - slides[rest]) * (SPAN, -SPAN)
    strains = [np.linalg.norm(offsets_of(each - sitting.fitted[rest])) for each in sitting.fitted]
    calm = np.exp(-((np.array(strains) / CALM) ** 2))
    telling = np.argsort(-calm * np.linalg.norm(slides, axis=1))[:MOST_FRAMES]
    for _ in range(ROUNDS):
        wanted, *sheets = (
            cv2.GaussianBlur(local_contrast(sitting.sheet(number)), (0, 0), 1.0)
            for number in (rest, *telling)
        )
        sums = np.zeros((*wanted.shape, 2))
        for number, sheet in zip(telling, sheets, strict=True):
            down, across = np.gradient((sheet + wanted) / 2)
            # Sampling at a greater depth is sampling further back along the line of sight.
            change, miss = -(across * slides[number, 0] + down * slides[number, 1]), wanted - sheet
            weights = calm[number] / (1 + 4 * miss**2)
            sums += np.dstack([weights * change * miss, weights * change**2])
        pull, weight = cv2.GaussianBlur(sums, (0, 0), SMOOTHING).transpose(2, 0, 1)
        sitting.relief += np.clip(pull / (weight + PRIOR), -LONGEST_STEP, LONGEST_STEP)
        sitting.surface = surface_of(sitting.relief)
