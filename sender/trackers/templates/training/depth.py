"""Refines the face's depth map from the parallax of its skin as the head turns."""

import cv2
import numpy as np

from sender.trackers.templates.rectification import SPAN, local_contrast, surface_of
from sender.trackers.templates.training.training_set import TrainingSet
from shared.muscles.anatomy import offsets_of

ROUNDS = 4
MOST_FRAMES = 60
EXPRESSION_SCALE_SPANS = 0.1
"""A frame whose points are this far from rest, in all, says much less about depth."""
SMOOTHING_PIXELS = 5.0
MAX_STEP_SPANS = 0.04
"""Largest change of depth in a round."""
PRIOR = 30.0
"""The weight of the depth that is already held, so that a head that never turns keeps it."""


def refine_depth(training: TrainingSet) -> None:
    rest = training.resting
    slides = np.array([pose.slide for pose in training.poses])
    slides = (slides - slides[rest]) * (SPAN, -SPAN)
    expressions = [
        np.linalg.norm(offsets_of(each - training.fitted[rest])) for each in training.fitted
    ]
    neutrality = np.exp(-((np.array(expressions) / EXPRESSION_SCALE_SPANS) ** 2))
    informative = np.argsort(-neutrality * np.linalg.norm(slides, axis=1))[:MOST_FRAMES]
    for _ in range(ROUNDS):
        wanted, *faces = (
            cv2.GaussianBlur(local_contrast(training.rectified(number)), (0, 0), 1.0)
            for number in (rest, *informative)
        )
        sums = np.zeros((*wanted.shape, 2))
        for number, rectified in zip(informative, faces, strict=True):
            down, across = np.gradient((rectified + wanted) / 2)
            # Sampling at a greater depth is sampling further back along the line of sight.
            change, residual = (
                -(across * slides[number, 0] + down * slides[number, 1]),
                wanted - rectified,
            )
            weights = neutrality[number] / (1 + 4 * residual**2)
            sums += np.dstack([weights * change * residual, weights * change**2])
        pull, weight = cv2.GaussianBlur(sums, (0, 0), SMOOTHING_PIXELS).transpose(2, 0, 1)
        training.relief += np.clip(pull / (weight + PRIOR), -MAX_STEP_SPANS, MAX_STEP_SPANS)
        training.surface = surface_of(training.relief)
