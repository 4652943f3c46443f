"""Lip sync from loudness and mean frequency, for when no face is in view."""

import math
from dataclasses import replace

import numpy as np

from receiver.animation.parameters import AnimationParameters
from shared.arrays import Floats, clamp
from shared.audio.samples import BLOCK, SAMPLE_RATE, Samples
from shared.points import POINT, POINT_COUNT

QUIETEST_PEAK = 1500.0
"""RMS of 16-bit samples: a floor on the tracked peak, so that faint noise is not speech."""
PEAK_SECONDS = 4.0
"""Time constant of the tracked peak's decay."""
OPEN_SECONDS = 0.025
"""Time constant of the mouth's opening."""
SHUT_SECONDS = 0.05
"""Time constant of the mouth's closing."""
RANGE_DECIBELS = 24.0
"""The mouth is shut at this level below the peak."""
WIDEST_GAP = 0.13
"""Eye spans between the lips at the peak level."""
ROUND_HERTZ = 450.0
"""Mean frequency at which the lips are fully rounded."""
SPREAD_HERTZ = 1400.0
"""Mean frequency at which the lips are fully spread."""


def _moves(**moves: tuple[float, float]) -> Floats:
    offsets = np.zeros((POINT_COUNT, 2))
    for name, move in moves.items():
        offsets[POINT[name]] = move
    return offsets


_OPEN = WIDEST_GAP * _moves(
    lip_upper=(0, 0.1),
    lip_lower=(0, -0.9),
    lip_lower_left=(0, -0.72),
    lip_lower_right=(0, -0.72),
    mouth_left=(0, -0.27),
    mouth_right=(0, -0.27),
)
_SPREAD = 0.03 * _moves(
    mouth_left=(1, 0),
    mouth_right=(-1, 0),
    lip_upper_left=(0.6, 0),
    lip_upper_right=(-0.6, 0),
    lip_lower_left=(0.6, 0),
    lip_lower_right=(-0.6, 0),
)


class LipSync:
    """Loudness opens the mouth; a bright sound spreads it, and a dull one rounds it."""

    def __init__(self) -> None:
        self._peak, self._shape = QUIETEST_PEAK, np.zeros(2)
        self._has_voice = False

    def moved(self, parameters: AnimationParameters, heard: Samples) -> AnimationParameters:
        """`heard` is the sound since the previous call."""
        if parameters.presence >= 1:
            self._shape, self._has_voice = np.zeros(2), False
            return parameters
        if len(heard) > 1:
            self._analyse(heard[-2 * BLOCK :].astype(float), len(heard) / SAMPLE_RATE)
            self._has_voice = True
        spoken = speaking(parameters, self._shape * (1 - parameters.presence))
        return replace(spoken, speech=self._shape, has_voice=self._has_voice)

    def _analyse(self, samples: Floats, seconds: float) -> None:
        level = float(samples.std()) + 1e-3
        self._peak = max(level, QUIETEST_PEAK, self._peak * math.exp(-seconds / PEAK_SECONDS))
        opening = clamp(1 + 20 * math.log10(level / self._peak) / RANGE_DECIBELS, 0, 1)
        hertz = float(np.diff(samples).std()) / level * SAMPLE_RATE / (2 * math.pi)
        spread = float(np.interp(hertz, [ROUND_HERTZ, SPREAD_HERTZ], [-1, 1])) * opening
        time_constant = OPEN_SECONDS if opening > self._shape[0] else SHUT_SECONDS
        wanted = np.array([opening, spread])
        self._shape = wanted + (self._shape - wanted) * math.exp(-seconds / time_constant)


def speaking(parameters: AnimationParameters, shape: Floats) -> AnimationParameters:
    opening, spread = shape.tolist()
    offsets = parameters.offsets + opening * _OPEN + spread * _SPREAD
    return replace(parameters, offsets=offsets, lip_gap=parameters.lip_gap + opening * WIDEST_GAP)
