"""Trains the model's confidence outputs: one for each point, and one for face or no face."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.model import ROW, JetModel
from shared.arrays import Complexes, Floats, smoothstep
from tools.jets.augmentation import SIZE, SPAN
from tools.jets.clutter import clutter
from tools.jets.samples import TrainingSample
from tools.jets.training import from_pupils, ridge

FACE_RIDGE = 0.002
"""L2 penalty of the face classifier, per sample."""
CONFIDENCE_RAMP_SPANS = 0.06, 0.14
"""The errors between which a point's target confidence falls from 1 to 0."""
DECOYS = [
    ("nose_right", "nose_left"),
    ("mouth_right", "mouth_left"),
    ("brow_right", "brow_left"),
    ("eye_right_outer", "eye_right_inner"),
    ("eye_left_inner", "eye_left_outer"),
    ("temple_right", "iris_right"),
    ("iris_left", "temple_left"),
]
"""Pairs of dark spots that the search may take for eyes."""


def train_confidence(
    model: JetModel, samples: Sequence[TrainingSample], rng: np.random.Generator
) -> JetModel:
    """Trained on the model's fits from good starts, from wrong starts, and on clutter."""
    descriptions, targets = [], []
    for sample in samples:
        picture, visible = sample.picture, ~sample.hidden
        start = from_pupils(model, sample, 0.04, rng)
        if (draw := rng.random()) < 0.3:
            picture, visible = clutter(picture, rng), np.zeros_like(visible)
            right = complex(*rng.uniform(0.2, 0.5, 2) * SIZE)
            line = rng.uniform(30, 70) * np.exp(1j * rng.normal(0, 0.3))
            start = model.between_pupils(right, right + line)
        elif draw < 0.55:
            start = _wrong_start(model, sample, rng)
        face, places = model.find(exposure := Exposure(picture), start)
        if draw < 0.55 or rng.random() < 0.5:
            face, places = model.find(exposure, face.window.outside(places))
        descriptions.append(face.describe(places))
        errors = np.abs(face.window.outside(places) - sample.points) / SPAN
        targets.append(smoothstep(*CONFIDENCE_RAMP_SPANS[::-1], errors) * visible)
    features, labels = np.array(descriptions), np.array(targets, np.float32)
    is_face = smoothstep(0.35, 0.75, labels.mean(axis=1))
    return replace(model, trust=np.vstack([ridge(features, labels), _logistic(features, is_face)]))


def _wrong_start(model: JetModel, sample: TrainingSample, rng: np.random.Generator) -> Complexes:
    if rng.random() < 0.5:
        return from_pupils(model, sample, rng.uniform(0.2, 0.6), rng)
    decoy = DECOYS[rng.integers(len(DECOYS))]
    right, left = sample.points[[ROW[name] for name in decoy]]
    inward = (left - right) * rng.uniform(-0.1, 0.25)
    return model.between_pupils(right + inward, left - inward)


def _logistic(features: Floats, labels: Floats) -> Floats:
    """Logistic regression by Newton's method. The last column is the unpenalised intercept."""
    weights = np.zeros(features.shape[1], np.float32)
    penalty = FACE_RIDGE * len(features) * np.append(np.ones(len(weights) - 1), 0)
    for _ in range(7):
        probabilities = expit(features @ weights)
        scaled = features * np.sqrt(probabilities * (1 - probabilities))[:, None]
        slope = features.T @ (labels - probabilities) - penalty * weights
        weights += np.linalg.solve(scaled.T @ scaled + np.diag(penalty), slope)
    return weights
