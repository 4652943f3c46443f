"""The point templates: the infrared tracker's kind, taught visible light as well."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from sender.features.model import NAMES, ROW, JetModel
from sender.infrared.tables import jet_model
from tools.jets.guises import SIZE
from tools.jets.judging import with_judgement
from tools.jets.samples import Sample
from tools.jets.training import train

_OPPOSITES = [
    ROW[name.replace("right", "left") if "right" in name else name.replace("left", "right")]
    for name in NAMES
]


def learned(samples: Sequence[Sample], chance: np.random.Generator) -> JetModel:
    both = [*samples, *map(_mirrored, samples)]
    return with_judgement(train(both, chance), both, chance)


def blended(ours: JetModel) -> JetModel:
    """The maps are linear, so they can be averaged. Ours knows beards; the other, lips."""
    other = asdict(jet_model())
    return JetModel(**{name: (each + other[name]) / 2 for name, each in asdict(ours).items()})


def _mirrored(sample: Sample) -> Sample:
    return Sample(
        sample.picture[:, ::-1].copy(),
        SIZE[0] - sample.points[_OPPOSITES].conj(),
        sample.shape[_OPPOSITES] * (-1, 1, 1),
        sample.hidden[_OPPOSITES],
    )
