"""Synthesises grey training pictures from few portraits, varying shape, light and camera.

Nothing here comes from the infrared simulator, so that it stays a fair test of the model.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from sender.trackers.features.model import NAMES
from sender.trackers.webcam.mean_face import mean_face
from shared.arrays import Complexes, Floats, Mask, Picture, as_complex, smoothstep
from shared.mesh import VERTICES
from shared.pose import Pose
from tools.jets.augmentation import CHEEKS, SIZE, SPAN, Augmenter, smooth_noise
from tools.jets.portraits import AnimatedPortrait, random_expression

SUPPORT_VERTICES = {
    "brow_right": (105, 52),
    "brow_left": (334, 282),
    "nose_base": (2,),
    "chin": (152, 175),
    "temple_right": (234, 227),
    "temple_left": (454, 447),
    "jaw_right": (172, 138),
    "jaw_left": (397, 367),
    "cheek_right": (206,),
    "cheek_left": (426,),
}
assert (*VERTICES, *SUPPORT_VERTICES) == NAMES


@dataclass(frozen=True)
class TrainingSample:
    picture: Picture
    points: Complexes
    shape: Floats
    """The points in head space."""
    hidden: Mask


def shape_of(mesh: Floats) -> Floats:
    support = [mesh[list(vertices)].mean(axis=0) for vertices in SUPPORT_VERTICES.values()]
    return np.concatenate([mean_face().points(mesh), support])


def samples(
    pairs: Sequence[tuple[AnimatedPortrait, AnimatedPortrait]],
    count: int,
    rng: np.random.Generator,
) -> Iterator[TrainingSample]:
    """`pairs` are people at rest and grinning."""
    for _ in range(count):
        grinning = rng.random() < 0.35
        one, other, third = (pairs[n][grinning] for n in rng.choice(len(pairs), 3))
        yaw, pitch, roll = np.clip(rng.normal(0, (17, 14, 0)), -40, 40)
        face = one.acting(
            random_expression(rng, grinning=grinning),
            Pose(yaw, pitch, roll, 112, 76, SPAN),
            SIZE,
        )
        assert one.face.mesh is not None
        assert third.face.mesh is not None
        # Moving the shape toward or away from another person's makes a new identity.
        face = one.reshaped(face, (third.face.mesh - one.face.mesh) * rng.uniform(-0.6, 1.3))
        backdrop = np.dstack([smooth_noise(rng, rng.integers(2, 14))] * 3)
        backdrop = np.clip(rng.uniform(0, 200) * np.exp(0.5 * backdrop), 0, 255).astype(np.uint8)
        colours = one.draw(face, backdrop).astype(np.float32)
        if rng.random() < 0.4:
            share = smoothstep(-0.7, 0.7, smooth_noise(rng, 4))[..., None]
            colours += (other.draw(face, backdrop) - colours) * share
        assert face.mesh is not None
        shape = shape_of(face.mesh)
        points = as_complex(face.pose.project(shape))
        grey = colours @ rng.dirichlet((3, 1, 0.4)).astype(np.float32)
        hidden = Augmenter(grey, face, points, rng).apply()
        yield TrainingSample(_simulate_camera(grey, rng), points, shape, hidden)


def _simulate_camera(grey: Floats, rng: np.random.Generator) -> Picture:
    light = rng.uniform(0, 0.3) * smooth_noise(rng, 4) + rng.uniform(0, 0.1) * smooth_noise(rng, 14)
    grey = (np.maximum(grey, 0) / 255) ** np.exp(rng.normal(0, 0.3)) * np.exp(light)
    grey = grey * rng.uniform(70, 200) / np.median(grey[CHEEKS])
    grey = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 0.3 + rng.exponential(0.6))
    noise = rng.uniform(0, 4) * rng.standard_normal(SIZE, np.float32)
    return np.asarray(np.clip(grey + noise, 0, 255), np.uint8)
