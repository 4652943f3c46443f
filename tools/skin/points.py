"""Trains the skin tracker's point model: the infrared tracker's jet model, on visible light."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from sender.trackers.features.model import NAMES, ROW, JetModel
from sender.trackers.infrared.tables import jet_model
from tools.jets.augmentation import SIZE
from tools.jets.confidence import train_confidence
from tools.jets.samples import TrainingSample
from tools.jets.training import train

_OPPOSITES = [
    ROW[name.replace("right", "left") if "right" in name else name.replace("left", "right")]
    for name in NAMES
]


def train_point_model(samples: Sequence[TrainingSample], rng: np.random.Generator) -> JetModel:
    both = [*samples, *map(_mirrored, samples)]
    return train_confidence(train(both, rng), both, rng)


def blend_with_infrared(ours: JetModel) -> JetModel:
    """Averages the two linear models. Ours is better on beards, the infrared one on lips."""
    other = asdict(jet_model())
    return JetModel(**{name: (each + other[name]) / 2 for name, each in asdict(ours).items()})


def _mirrored(sample: TrainingSample) -> TrainingSample:
    return TrainingSample(
        sample.picture[:, ::-1].copy(),
        SIZE[0] - sample.points[_OPPOSITES].conj(),
        sample.shape[_OPPOSITES] * (-1, 1, 1),
        sample.hidden[_OPPOSITES],
    )
