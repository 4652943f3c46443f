"""Teaches the model to judge its own fits: each point's, and whether there is a face at all."""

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
MISPLACED = 0.06, 0.14
"""In eye spans: the errors between which trust in a point should fall from 1 to 0."""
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
    model: JetModel, samples: Sequence[TrainingSample], chance: np.random.Generator
) -> JetModel:
    """Learned from what the model makes of good starts, of wrong ones, and of clutter."""
    descriptions, deserved = [], []
    for sample in samples:
        picture, shows = sample.picture, ~sample.hidden
        start = from_pupils(model, sample, 0.04, chance)
        if (luck := chance.random()) < 0.3:
            picture, shows = clutter(picture, chance), np.zeros_like(shows)
            right = complex(*chance.uniform(0.2, 0.5, 2) * SIZE)
            line = chance.uniform(30, 70) * np.exp(1j * chance.normal(0, 0.3))
            start = model.between_pupils(right, right + line)
        elif luck < 0.55:
            start = _wrong_start(model, sample, chance)
        face, places = model.find(exposure := Exposure(picture), start)
        if luck < 0.55 or chance.random() < 0.5:
            face, places = model.find(exposure, face.window.outside(places))
        descriptions.append(face.describe(places))
        misses = np.abs(face.window.outside(places) - sample.points) / SPAN
        deserved.append(smoothstep(*MISPLACED[::-1], misses) * shows)
    seen, wanted = np.array(descriptions), np.array(deserved, np.float32)
    is_face = smoothstep(0.35, 0.75, wanted.mean(axis=1))
    return replace(model, trust=np.vstack([ridge(seen, wanted), _logistic(seen, is_face)]))


def _wrong_start(model: JetModel, sample: TrainingSample, chance: np.random.Generator) -> Complexes:
    if chance.random() < 0.5:
        return from_pupils(model, sample, chance.uniform(0.2, 0.6), chance)
    decoy = DECOYS[chance.integers(len(DECOYS))]
    right, left = sample.points[[ROW[name] for name in decoy]]
    inward = (left - right) * chance.uniform(-0.1, 0.25)
    return model.between_pupils(right + inward, left - inward)


def _logistic(seen: Floats, wanted: Floats) -> Floats:
    """Newton's method. The last column of `seen` is the constant, which is left free."""
    weights = np.zeros(seen.shape[1], np.float32)
    penalty = FACE_RIDGE * len(seen) * np.append(np.ones(len(weights) - 1), 0)
    for _ in range(7):
        chances = expit(seen @ weights)
        scaled = seen * np.sqrt(chances * (1 - chances))[:, None]
        slope = seen.T @ (wanted - chances) - penalty * weights
        weights += np.linalg.solve(scaled.T @ scaled + np.diag(penalty), slope)
    return weights
