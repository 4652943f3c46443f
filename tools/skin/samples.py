"""Synthesises grey training pictures in visible light, varying shape, expression and camera."""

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
    portraits: Sequence[AnimatedPortrait], count: int, rng: np.random.Generator
) -> Iterator[TrainingSample]:
    """`portraits` are each person at rest, and then grinning."""
    shares = _sampling_weights(portraits[::2])
    for _ in range(count):
        grinning = rng.random() < 0.3
        one, other, third = (
            portraits[2 * n + grinning] for n in rng.choice(len(shares), 3, p=shares)
        )
        expression = random_expression(rng, grinning=grinning)
        if rng.random() < 0.15:
            expression = replace(expression, closure=np.full(2, min(1.0, rng.uniform(0.3, 1.4))))
        yaw, pitch, roll = np.clip(rng.normal(0, (17, 14, 4)), -40, 40)
        face = one.acting(expression, Pose(yaw, pitch, roll, 112, 76, SPAN), SIZE)
        assert one.face.mesh is not None
        assert third.face.mesh is not None
        face = one.reshaped(face, (third.face.mesh - one.face.mesh) * rng.uniform(-0.6, 1.3))
        assert face.mesh is not None
        stretch = np.exp(rng.normal(0, 0.04))
        face = one.reshaped(face, face.mesh * (0, stretch - 1, 0))
        backdrop = rng.uniform(0, 200) * np.exp(0.5 * smooth_noise(rng, rng.integers(2, 14)))
        background = np.dstack([np.clip(backdrop, 0, 255).astype(np.uint8)] * 3)
        colours = one.draw(face, background).astype(np.float32)
        if rng.random() < 0.4:
            share = smoothstep(-0.7, 0.7, smooth_noise(rng, 4))[..., None]
            colours += (other.draw(face, background) - colours) * share
        grey = colours @ rng.dirichlet((3, 6, 1)).astype(np.float32)
        assert face.mesh is not None
        shape = shape_of(face.mesh)
        points = as_complex(face.pose.project(shape))
        hidden = DaylightAugmenter(grey, face, points, rng).apply()
        yield TrainingSample(_simulate_camera(grey, rng), points, shape, hidden)


def _sampling_weights(portraits: Sequence[AnimatedPortrait]) -> Floats:
    """The set has few dark faces, so people with a rarer skin tone are sampled more often."""
    blank, pose = np.zeros((*SIZE, 3), np.uint8), Pose(0, 0, 0, 112, 76, SPAN)
    drawn = (each.draw(each.acting(AnimationParameters(), pose, SIZE), blank) for each in portraits)
    tones = np.log([np.median(picture[CHEEKS]) for picture in drawn])
    rarity = np.exp(-(np.subtract.outer(tones, tones) ** 2) / 0.15**2).sum(axis=1) ** -0.5
    return np.asarray(rarity / rarity.sum())


def _simulate_camera(grey: Floats, rng: np.random.Generator) -> Picture:
    light = rng.uniform(0, 0.3) * smooth_noise(rng, 4) + rng.uniform(0, 0.1) * smooth_noise(rng, 14)
    grey = (np.maximum(grey, 0) / 255) ** np.exp(rng.normal(0, 0.3)) * np.exp(light)
    grey = grey * rng.uniform(25, 190) / np.median(grey[CHEEKS])
    grey = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 0.3 + rng.exponential(0.5))
    noise = rng.uniform(0, 3) * rng.standard_normal(SIZE, np.float32)
    return np.asarray(np.clip(grey + noise, 0, 255), np.uint8)
