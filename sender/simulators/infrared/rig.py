"""The lights and the camera: which ring is lit for which rows, exposure, blur and noise."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from sender.simulators.infrared.eyes import SimulatedEyes
from sender.simulators.infrared.occluders import SimulatedGlasses, hand_at
from sender.simulators.infrared.scene import GAMMA, SIZE, SKIN, SMALL, ReflectanceFrame
from shared.arrays import Floats, Picture
from shared.face import FaceState

INNER, OUTER, UNLIT = "inner", "outer", "none"
RIGS = {
    "interlaced": (INNER, OUTER),
    "progressive": (INNER, OUTER),
    "night-vision": (OUTER, OUTER),
    "hello": (OUTER, UNLIT),
}
"""Which ring is lit in even exposures, and which in odd ones."""
AMBIENTS = {"none": 0.0, "room": 0.25, "window": 1.5, "daylight": 6.0}
"""Ambient infrared on the face, relative to the outer ring's."""
STRENGTHS = {INNER: 0.88, OUTER: 1.0, UNLIT: 0.0}
BACKGROUND_ILLUMINATION = 0.1
"""Relative to the face's: the wall is three times as far from the LEDs."""
EXPOSED_SKIN = 0.33
"""Fraction of the full well that lit skin fills."""
LENS_BLUR_PIXELS = 0.6
FULL_WELL_ELECTRONS = 2500.0
READ_NOISE_ELECTRONS = 4.0


@dataclass(frozen=True)
class InfraredConditions:
    rig: str = "interlaced"
    ambient: str = "room"
    glasses: bool = False
    hand: bool = False
    drop: float = 0.0
    """The share of frames that the camera drops. Each drop swaps the rings' phase."""
    seed: int = 0


@dataclass(frozen=True)
class SimulatedInfraredFrame:
    picture: Picture
    """Grey."""
    face: FaceState
    """Ground truth. In an interlaced frame, that of the dark-pupil field."""
    notes: dict[str, str]


class InfraredRigSimulator:
    def __init__(self, conditions: InfraredConditions) -> None:
        self._conditions = conditions
        self._rng = rng = np.random.default_rng(conditions.seed)
        self._ambient = AMBIENTS[conditions.ambient]
        self._eyes, self._glasses = (
            SimulatedEyes.sample(rng, self._ambient),
            SimulatedGlasses.sample(rng),
        )
        x, y = np.meshgrid(*(np.linspace(-1, 1, side) for side in SMALL))
        self._beam = np.exp(-0.3 * (x**2 + y**2))
        self._side_light = self._ambient * (1 + np.tanh(3 * x) * rng.choice([-0.45, 0.45]))
        self._phase = int(rng.integers(2))

    @property
    def has_fields(self) -> bool:
        return self._conditions.rig == "interlaced"

    def film(self, instants: Iterable[list[ReflectanceFrame]]) -> Iterator[SimulatedInfraredFrame]:
        lights = RIGS[self._conditions.rig]
        for count, halves in enumerate(instants):
            each = halves if self.has_fields else halves[-1:]
            if self._rng.random() < self._conditions.drop and count:
                self._phase += 1
                continue
            lit = [lights[(self._phase + number) % 2] for number in range(len(each))]
            self._phase += len(each)
            exposures = [self._exposure(*pair) for pair in zip(each, lit, strict=True)]
            picture = exposures[0].picture
            picture[1::2] = exposures[-1].picture[1::2]
            true = exposures[lit.index(OUTER) if OUTER in lit else 0]
            face = replace(true.face, time=each[-1].face.time)
            yield SimulatedInfraredFrame(picture, face, true.notes | {"lit": "+".join(lit)})

    def _exposure(self, instant: ReflectanceFrame, lit: str) -> SimulatedInfraredFrame:
        face, ring, on_axis = instant.face, STRENGTHS[lit], lit == INNER
        reach = self._beam * (
            BACKGROUND_ILLUMINATION + (1 - BACKGROUND_ILLUMINATION) * instant.person
        )
        light = cv2.resize((ring * reach + self._side_light).astype(np.float32), SIZE)
        radiance: Floats = instant.reflectance * light
        shown, covered = [0.0, 0.0], 0.0
        if face.found:
            shown = self._eyes.paint(
                radiance, face, ring=ring, ambient=self._ambient, on_axis=on_axis
            )
            if self._conditions.glasses:
                clear = self._glasses.glare(radiance, face, ring, on_axis=on_axis)
                shown = [lids * lens for lids, lens in zip(shown, clear, strict=True)]
        if self._conditions.hand and (hand := hand_at(face.time)):
            cover, reflectance = hand
            radiance += (reflectance * (ring + self._ambient) - radiance) * cover
            column, row = np.clip(face.points, 0, np.array(SIZE) - 1).astype(int).T
            covered = float(cover[row, column].mean()) * face.found
        notes = {"pupil_right_shown": shown[0], "pupil_left_shown": shown[1], "covered": covered}
        return SimulatedInfraredFrame(
            self._sensor_output(radiance), face, {k: f"{v:.2f}" for k, v in notes.items()}
        )

    def _sensor_output(self, radiance: Floats) -> Picture:
        """Exposure is set for the lit face, so daylight leaves less range for the LEDs."""
        gain = FULL_WELL_ELECTRONS * EXPOSED_SKIN / (SKIN * (1 + self._ambient))
        electrons = np.asarray(
            cv2.GaussianBlur(radiance, (5, 5), LENS_BLUR_PIXELS) * gain, np.float32
        )
        noise = self._rng.standard_normal(electrons.shape, np.float32)
        electrons += noise * np.sqrt(np.maximum(electrons, 0) + READ_NOISE_ELECTRONS**2)
        levels = np.clip(electrons / FULL_WELL_ELECTRONS, 0, 1) ** (1 / GAMMA)
        return np.asarray(255 * levels + 0.5, np.uint8)
