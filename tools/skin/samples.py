"""Grey training pictures in visible light: many faces, looks and cameras out of few portraits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from receiver.animation.parameters import AnimationParameters
from shared.arrays import Floats, Picture, as_complex, smoothstep
from shared.pose import Pose
from tools.jets.augmentation import CHEEKS, SIZE, SPAN, smooth_noise
from tools.jets.portraits import AnimatedPortrait, random_expression
from tools.jets.samples import TrainingSample, shape_of
from tools.skin.augmentation import DaylightAugmenter


def samples(
    sitters: Sequence[AnimatedPortrait], count: int, chance: np.random.Generator
) -> Iterator[TrainingSample]:
    """`sitters` are each person at rest, and then grinning."""
    shares = _even_shares(sitters[::2])
    for _ in range(count):
        grinning = chance.random() < 0.3
        one, other, third = (
            sitters[2 * n + grinning] for n in chance.choice(len(shares), 3, p=shares)
        )
        look = random_expression(chance, grinning=grinning)
        if chance.random() < 0.15:
            look = replace(look, closure=np.full(2, min(1.0, chance.uniform(0.3, 1.4))))
        yaw, pitch, roll = np.clip(chance.normal(0, (17, 14, 4)), -40, 40)
        face = one.acting(look, Pose(yaw, pitch, roll, 112, 76, SPAN), SIZE)
        assert one.face.mesh is not None
        assert third.face.mesh is not None
        face = one.reshaped(face, (third.face.mesh - one.face.mesh) * chance.uniform(-0.6, 1.3))
        assert face.mesh is not None
        stretch = np.exp(chance.normal(0, 0.04))
        face = one.reshaped(face, face.mesh * (0, stretch - 1, 0))
        backdrop = chance.uniform(0, 200) * np.exp(
            0.5 * smooth_noise(chance, chance.integers(2, 14))
        )
        room = np.dstack([np.clip(backdrop, 0, 255).astype(np.uint8)] * 3)
        colours = one.draw(face, room).astype(np.float32)
        if chance.random() < 0.4:
            share = smoothstep(-0.7, 0.7, smooth_noise(chance, 4))[..., None]
            colours += (other.draw(face, room) - colours) * share
        grey = colours @ chance.dirichlet((3, 6, 1)).astype(np.float32)
        assert face.mesh is not None
        shape = shape_of(face.mesh)
        points = as_complex(face.pose.project(shape))
        hidden = DaylightAugmenter(grey, face, points, chance).put_on()
        yield TrainingSample(_photographed(grey, chance), points, shape, hidden)


def _even_shares(sitters: Sequence[AnimatedPortrait]) -> Floats:
    """The set has few dark faces. The rarer a tone, the more often its people sit."""
    blank, pose = np.zeros((*SIZE, 3), np.uint8), Pose(0, 0, 0, 112, 76, SPAN)
    drawn = (each.draw(each.acting(AnimationParameters(), pose, SIZE), blank) for each in sitters)
    tones = np.log([np.median(picture[CHEEKS]) for picture in drawn])
    rarity = np.exp(-(np.subtract.outer(tones, tones) ** 2) / 0.15**2).sum(axis=1) ** -0.5
    return np.asarray(rarity / rarity.sum())


def _photographed(grey: Floats, chance: np.random.Generator) -> Picture:
    light = chance.uniform(0, 0.3) * smooth_noise(chance, 4) + chance.uniform(
        0, 0.1
    ) * smooth_noise(chance, 14)
    grey = (np.maximum(grey, 0) / 255) ** np.exp(chance.normal(0, 0.3)) * np.exp(light)
    grey = grey * chance.uniform(25, 190) / np.median(grey[CHEEKS])
    grey = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 0.3 + chance.exponential(0.5))
    noise = chance.uniform(0, 3) * chance.standard_normal(SIZE, np.float32)
    return np.asarray(np.clip(grey + noise, 0, 255), np.uint8)
