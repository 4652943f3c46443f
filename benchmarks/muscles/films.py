"""Renders clips of the built-in head from scripts of known muscle activations."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from facewire.jobs.training import prompt
from receiver.avatars.head import Head
from receiver.outputs.recording import Recording
from receiver.renderers.software import SoftwareRenderer
from shared.arrays import Floats, Picture, smoothstep
from shared.muscles.anatomy import MUSCLE, MUSCLES, activations_of

SIZE = (400, 320)
FPS = 15
NOISE_LEVELS = 2.0
BROWS = slice(MUSCLE["frontalis_left"], None)
MOUTHS = [step.muscles for step in prompt.STEPS if step.muscles]
MOUTHS = [each for each in MOUTHS if not activations_of(**each)[BROWS].any()]
MOUTHS.append({"zygomatic_right": 0.8})
# The paper's three full-face expressions, and two more.
FULL_FACES = [
    ({"zygomatic": 0.8}, 0),
    ({"digastric": 0.6, "frontalis": 0.9}, 0),
    ({"triangularis": 0.8, "corrugator": 0.9}, 0),
    ({"orbicularis_oris": 0.9}, 1),
]


@dataclass(frozen=True)
class ActivationScript:
    """A row a frame."""

    activations: Floats
    eyes: Floats
    """Gaze yaw and pitch; closure right and left."""
    angles: Floats
    shift: Floats


def imitating(seed: int, lag: float = 0.4) -> ActivationScript:
    """Follows the training prompt with a varying lag, and up to 15% too weakly or strongly."""
    random, count = np.random.default_rng(seed), round((prompt.SECONDS + lag) * FPS)
    times = np.arange(count) / FPS - lag + _smooth_noise(random, count, [0.1])[:, 0]
    steps = [prompt.step_at(time) for time in times]
    gain = 1 + _smooth_noise(random, count, [0.15])
    activations = gain * np.array([prompt.activations_at(time) for time in times])
    eyes = np.array([amount * np.array(step.eyes) for step, amount in steps])
    turns = np.array([amount * np.array(step.turn) for step, amount in steps])
    angles = turns + _smooth_noise(random, count, [3, 3, 2])
    return ActivationScript(
        activations, eyes, angles, _smooth_noise(random, count, [0.1, 0.05, 0.05])
    )


def performing(seed: int, seconds: float, turn: float = 15.0) -> ActivationScript:
    """Mouth, brows and eyes move independently, at any strength, while the head moves."""
    random, count = np.random.default_rng(seed), round(seconds * FPS)
    mouths = [activations_of(**each) for each in MOUTHS]
    brows = [
        activations_of(**{muscle + side: 0.9})
        for muscle in ("frontalis", "corrugator")
        for side in ("", "_left", "_right")
    ]
    lids = [np.array(each, float) for each in ((1, 1), (1, 1), (1, 0), (0, 1))]
    activations = _pulses(random, count, mouths, 0.9) + _pulses(random, count, brows, 1.3)
    closure = _pulses(random, count, lids, 0.6, 1.0) * (np.arange(count) // 9 % 3 == 2)[:, None]
    eyes = np.hstack([_smooth_noise(random, count, [18, 5]), closure])
    angles = _smooth_noise(random, count, [turn, 0.6 * turn, 0.6 * turn])
    return ActivationScript(
        activations, eyes, angles, _smooth_noise(random, count, [0.4, 0.2, 0.3])
    )


def full_faces(seed: int, seconds: float, *, recombined: bool) -> ActivationScript:
    """Each mouth has fixed brows and lids. `recombined` swaps those, and adds winks."""
    random, count = np.random.default_rng(seed), round(seconds * FPS)
    faces = [np.append(activations_of(**muscles), [shut, shut]) for muscles, shut in FULL_FACES]
    if recombined:
        is_mouth = np.arange(len(MUSCLES) + 2) < BROWS.start
        faces = [np.where(is_mouth, a, b) for a in faces for b in faces if a is not b]
        faces += [np.eye(len(is_mouth))[wink] for wink in (-1, -2)]
    controls = _pulses(random, count, faces, 0.9, 0.8)
    eyes = np.hstack([np.zeros((count, 2)), controls[:, -2:]])
    moving = (
        _smooth_noise(random, count, [5, 4, 3]),
        _smooth_noise(random, count, [0.1, 0.05, 0.05]),
    )
    return ActivationScript(controls[:, :-2], eyes, *moving)


def pictures(script: ActivationScript) -> Iterator[Picture]:
    (head, renderer), random = _head_and_renderer(), np.random.default_rng(0)
    grain = NOISE_LEVELS * random.standard_normal((2 * SIZE[1], SIZE[0], 3), np.float32)
    for activations, eyes, angles, shift in zip(*vars(script).values(), strict=True):
        scene = head.scene(
            replace(prompt.muscle_parameters(activations, eyes, angles), shift=shift)
        )
        noise = grain[(row := random.integers(SIZE[1])) : row + SIZE[1]]
        yield np.clip(renderer.draw(scene, SIZE) + noise, 0, 255).astype(np.uint8)


def film(script: ActivationScript, path: Path) -> Path:
    """Writes it as H.264, unless the file exists."""
    if not path.exists():
        with closing(Recording(path, FPS)) as recording:
            for number, picture in enumerate(pictures(script)):
                recording.write(picture, number / FPS)
    return path


@cache
def _head_and_renderer() -> tuple[Head, SoftwareRenderer]:
    return Head("muscles"), SoftwareRenderer()


def _smooth_noise(random: np.random.Generator, count: int, reach: list[float]) -> Floats:
    knots = np.arange(0, count + 2 * FPS, 1.5 * FPS)
    values = random.uniform(-1, 1, (len(knots), len(reach))) * reach
    return np.asarray(CubicSpline(knots, values, bc_type="clamped")(np.arange(count)))


def _pulses(
    random: np.random.Generator,
    count: int,
    shapes: list[Floats],
    seconds: float,
    weakest: float = 0.5,
) -> Floats:
    """Every shape comes and goes in a random order, again and again."""
    number, along = np.divmod(np.arange(count) / round(seconds * FPS), 1)
    rounds = int(number[-1]) // len(shapes) + 1
    order = np.concatenate([random.permutation(len(shapes)) for _ in range(rounds)])
    chosen = np.array(shapes)[order] * random.uniform(weakest, 1, (len(order), 1))
    amount = smoothstep(0.05, 0.4, np.minimum(along, 1 - along))
    return np.asarray(chosen[number.astype(int)] * amount[:, None])
