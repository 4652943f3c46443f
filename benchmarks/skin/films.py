"""Rendered clips of heads with known poses, and an occluding hand."""

from dataclasses import dataclass

import numpy as np

from benchmarks.turning import FPS, SIZE, true_states
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.head import Head
from receiver.renderers.software import SoftwareRenderer
from sender.simulators.infrared.occluders import hand_at
from sender.simulators.infrared.scene import EYE_SPAN, EYES_AT, SKIN
from sender.sources.frame import Frame
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.pose import Pose
from tools.jets.portraits import AnimatedPortrait

_SWEEP = 30 * np.sin(np.linspace(0, 2 * np.pi, 40, endpoint=False))
SWEEPS = np.concatenate([np.outer(_SWEEP, axis) for axis in np.eye(3)])
"""Through ±30° in yaw, then pitch, then roll, at up to 140° a second."""


@dataclass(frozen=True)
class RenderedHeadClip:
    frames: list[Frame]
    truth: list[FaceState]


def of_portrait(portrait: AnimatedPortrait, angles: Floats) -> RenderedHeadClip:
    backdrop, (x, y) = np.full((*SIZE[::-1], 3), 120, np.uint8), EYES_AT
    truth = [
        portrait.acting(AnimationParameters(), Pose(yaw, pitch, roll, x, y, EYE_SPAN), SIZE)
        for yaw, pitch, roll in angles
    ]
    return _clip([portrait.draw(face, backdrop) for face in truth], truth)


def of_built_in_head(head: Head, angles: Floats) -> RenderedHeadClip:
    renderer, motion = SoftwareRenderer(), [AnimationParameters(angles=each) for each in angles]
    pictures = [renderer.draw(head.scene(parameters), SIZE) for parameters in motion]
    return _clip(pictures, true_states(head, motion))


def behind_a_hand(clip: RenderedHeadClip) -> RenderedHeadClip:
    """The hand has the colour of the face, which is the hardest case for a tracker of skin."""
    x, y = clip.truth[0].pose.project(np.array([[0.35, -0.35, 0.1]]))[0].astype(int)
    colour = clip.frames[0].picture[y - 4 : y + 4, x - 4 : x + 4].mean(axis=(0, 1))
    pictures = []
    for frame in clip.frames:
        picture = frame.picture.copy()
        if hand := hand_at(frame.time):
            under = hand[0] > 0
            cover, shade = (each[under][:, None] for each in hand)
            mixed = picture[under] * (1 - cover) + cover * colour * shade / (1.2 * SKIN)
            picture[under] = np.minimum(mixed, 255)
        pictures.append(picture)
    return _clip(pictures, clip.truth)


def _clip(pictures: list[Picture], truth: list[FaceState]) -> RenderedHeadClip:
    return RenderedHeadClip(
        [Frame(number / FPS, each) for number, each in enumerate(pictures)], truth
    )
