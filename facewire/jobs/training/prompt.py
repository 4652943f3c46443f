"""The animation that the user imitates: model-driven training (Darrell, Essa and Pentland, §5)."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from facewire.files.outputs import check_output
from facewire.settings import PathLike
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.head import Head
from receiver.outputs.recording import VIDEO_FORMATS, Recording
from receiver.renderers.choice import RENDERERS
from shared.arrays import Floats, Picture, smoothstep
from shared.face import UNKNOWN_PICTURE
from shared.muscles.anatomy import activations_of, face_from_activations, offsets_of
from shared.pose import Pose

LEAD_SECONDS = 1.5
STEP_SECONDS = 1.6
EASING = 0.3
"""The share of a step spent easing into its expression, and again out of it."""
SIZE = 480, 480
"""Pixels."""
FPS = 30


@dataclass(frozen=True)
class PromptStep:
    words: str
    muscles: dict[str, float] = field(default_factory=dict)
    eyes: tuple[float, float, float, float] = (0, 0, 0, 0)
    """Gaze yaw and pitch; closure right and left."""
    turn: tuple[float, float, float] = (0, 0, 0)


# A video is matched to these by time alone, so a change here invalidates existing recordings.
STEPS = (
    PromptStep("Open wide", {"digastric": 0.7}),
    PromptStep("Smile, lips shut", {"zygomatic": 0.8}),
    PromptStep("Raise your brows", {"frontalis": 0.8}),
    PromptStep("Kiss", {"orbicularis_oris": 0.9}),
    PromptStep("Grin", {"zygomatic": 0.7, "levator_labii": 0.6, "depressor_labii": 0.6}),
    PromptStep("Frown", {"corrugator": 0.8}),
    PromptStep("Say oh", {"digastric": 0.35, "orbicularis_oris": 0.6}),
    PromptStep("Shut your eyes", eyes=(0, 0, 1, 1)),
    PromptStep("Corners down", {"triangularis": 0.8}),
    PromptStep("Show your lower teeth", {"depressor_labii": 0.8}),
    PromptStep("Smile to your left", {"zygomatic_left": 0.8}),
    PromptStep("Stretch your lips wide", {"risorius": 0.8}),
    PromptStep("Lift your upper lip", {"levator_labii": 0.8}),
    PromptStep("Mouth to your left", {"pterygoid_left": 0.8}),
    PromptStep("Mouth to your right", {"pterygoid_right": 0.8}),
    PromptStep("Press your lips thin", {"orbicularis_marginal": 0.8}),
    PromptStep("Push your chin up", {"mentalis": 0.8}),
    PromptStep("Glance left", eyes=(22, 0, 0, 0)),
    PromptStep("Glance right", eyes=(-22, 0, 0, 0)),
    PromptStep("Turn left", turn=(25, 0, 0)),
    PromptStep("Turn right", turn=(-25, 0, 0)),
    PromptStep("Tip your head back", turn=(0, 15, 0)),
    PromptStep("Bow your head", turn=(0, -15, 0)),
)
SECONDS = LEAD_SECONDS + STEP_SECONDS * len(STEPS)


def step_at(time: float) -> tuple[PromptStep, float]:
    """The current step, and its intensity from 0 to 1."""
    number, along = divmod((time - LEAD_SECONDS) / STEP_SECONDS, 1)
    if not 0 <= number < len(STEPS):
        return PromptStep("Relax, and copy me as in a mirror"), 0.0
    inside = np.array(min(along, 1 - along))
    return STEPS[int(number)], float(smoothstep(0.05, 0.05 + EASING, inside))


def activations_at(time: float) -> Floats:
    step, amount = step_at(time)
    return amount * activations_of(**step.muscles)


def muscle_parameters(activations: Floats, eyes: Floats, angles: Floats) -> AnimationParameters:
    face = face_from_activations(0.0, activations, eyes, Pose(), UNKNOWN_PICTURE)
    return AnimationParameters(
        offsets=offsets_of(activations),
        angles=angles,
        gaze=eyes[:2],
        closure=eyes[2:],
        lip_gap=face.lip_gap or 0.0,
        face=face,
        presence=1.0,
    )


class PromptRenderer:
    def __init__(self) -> None:
        self._head, self._renderer = Head("muscles"), RENDERERS["auto"]()
        self.picture(0.0)  # so that compiling is over before recording starts

    def picture(self, time: float) -> Picture:
        step, amount = step_at(time)
        eyes, angles = amount * np.array(step.eyes), amount * np.array(step.turn)
        scene = self._head.scene(muscle_parameters(activations_at(time), eyes, angles))
        mirrored = np.ascontiguousarray(self._renderer.draw(scene, SIZE)[:, ::-1])
        mirrored[-40:] = 30
        (width, _), _ = cv2.getTextSize(step.words, cv2.FONT_HERSHEY_SIMPLEX, 0.7, 1)
        place, white = ((SIZE[0] - width) // 2, SIZE[1] - 13), (240, 240, 240)
        cv2.putText(
            mirrored, step.words, place, cv2.FONT_HERSHEY_SIMPLEX, 0.7, white, 1, cv2.LINE_AA
        )
        return mirrored

    def close(self) -> None:
        self._renderer.close()


def write_prompt(
    output: PathLike,
    *,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Path:
    """Write the video to imitate, for a user who records themselves outside facewire."""
    path, count = (
        check_output(output, overwrite=force, suffixes=VIDEO_FORMATS),
        round(SECONDS * FPS),
    )
    with closing(PromptRenderer()) as renderer, closing(Recording(path, FPS)) as recording:
        for number in range(count):
            recording.write(renderer.picture(number / FPS), number / FPS)
            if progress:
                progress(number + 1, (number + 1) / count)
    return path
