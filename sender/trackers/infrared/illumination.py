"""Detects which fields or frames have bright pupils and which dark, from the pictures alone."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from sender.sources.frame import Frame
from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.infrared.eyes.ellipse import Ellipse
from sender.trackers.infrared.eyes.patch import SIZE, EyePatch, PupilDifference, peak
from shared.arrays import Complexes, Picture, clamp

Scan = Literal["fields", "frames"]
ALIGN_SIZE = (88, 40)
"""The region by which two exposures are aligned, in pixels at half a patch's scale."""
ALIGN_RANGE = 8
"""The largest shift that is searched, in the same pixels."""
FIELD_ORDER_HYSTERESIS = 8.0
"""Grey levels of evidence needed to conclude that the two fields have swapped."""
CONFIRM_FRAMES = 4.0
"""Consecutive frames that must show both LED rings before a scan is accepted."""
INITIAL_TRIAL_FRAMES = 8
"""Both scans are tried in this many frames at first."""
RETRY_INTERVAL_FRAMES = 5
"""After that, in one frame of this many."""


class InfraredFrame:
    """One frame, and the ways in which it may hold two exposures."""

    def __init__(self, frame: Frame) -> None:
        self._grey, self._earlier = _grey(frame.picture), frame.earlier
        self.whole = Exposure(self._grey)
        self.scans: list[Scan] = ["fields"] if len(self._grey) > 1 else []
        if frame.earlier is not None and frame.earlier.shape == frame.picture.shape:
            self.scans.append("frames")

    def pair(self, scan: Scan) -> tuple[Exposure, Exposure]:
        if scan == "fields":
            return Exposure(self._grey, 0), Exposure(self._grey, 1)
        assert self._earlier is not None
        return Exposure(_grey(self._earlier)), self.whole


@dataclass(frozen=True)
class EyeObservation:
    """What a frame shows of two eyes, the person's right one first."""

    exposure: Exposure
    """The one to read features from: the dark-pupil field, or the whole frame."""
    windows: list[SamplingWindow]
    patches: list[EyePatch]
    """Cut from `exposure` by `windows`."""
    differences: list[PupilDifference]
    """Empty if the camera seems to have no rings."""
    may_shine: bool = False
    """Whether the pupils in `exposure` may be bright ones."""

    @property
    def outlines(self) -> list[Ellipse | None]:
        return [each.outline for each in self.differences] or [None, None]

    @property
    def bright_pupils(self) -> int:
        return sum(each is not None for each in self.outlines)

    @property
    def shows_rings(self) -> bool:
        """Whether both eyes changed between the exposures, in the pupil or in glare on glasses."""
        changed = [each.outline is not None or each.glare_changed for each in self.differences]
        return sum(changed) == 2


class IlluminationDetector:
    def __init__(self) -> None:
        self._belief: dict[Scan, float] = {"fields": 0.0, "frames": 0.0}
        self._first_field_bright = 0.0
        self._trials = 0

    @property
    def scan(self) -> Scan | None:
        """None while the camera seems to have no rings."""
        best = max(self._belief, key=self._belief.__getitem__)
        return best if self._belief[best] >= CONFIRM_FRAMES else None

    def look(self, capture: InfraredFrame, pupils: Complexes, step: complex) -> EyeObservation:
        """`pupils` is where they are expected, and `step` a pixel of their patches."""
        windows = [SamplingWindow.round(pupil, step, SIZE) for pupil in pupils.tolist()]
        usual, observation = self.scan, None
        if usual in capture.scans:
            observation = self._compare(capture, usual, windows)
            if observation.shows_rings or observation.bright_pupils:
                return observation
        self._trials += 1
        for scan in capture.scans:
            worth_trying = (
                self._belief[scan] > 0
                or self._trials < INITIAL_TRIAL_FRAMES
                or self._trials % RETRY_INTERVAL_FRAMES == 0
            )
            if scan != usual and worth_trying:
                other = self._compare(capture, scan, windows)
                # One such frame may be a saccade between two exposures under a single light.
                likely = scan == "fields" or self._trials < INITIAL_TRIAL_FRAMES
                if other.shows_rings and (self.scan == scan or (not usual and likely)):
                    return other
        whole = capture.whole
        return observation or EyeObservation(
            whole, windows, [EyePatch(whole.cut(each)) for each in windows], []
        )

    def _compare(
        self, capture: InfraredFrame, scan: Scan, windows: list[SamplingWindow]
    ) -> EyeObservation:
        first, second = capture.pair(scan)
        shift, gain = _alignment(first, second, windows)
        shifted = [SamplingWindow(each.corner + shift, each.step, each.size) for each in windows]
        patches = [
            (EyePatch(first.cut(there), gain), EyePatch(second.cut(here)))
            for there, here in zip(shifted, windows, strict=True)
        ]
        forward = [PupilDifference(one, other) for one, other in patches]
        backward = [each.reversed() for each in forward]
        lead = sum(a.evidence - b.evidence for a, b in zip(forward, backward, strict=True))
        if scan == "fields":
            lead += self._first_field_bright
            self._first_field_bright = clamp(lead, -FIELD_ORDER_HYSTERESIS, FIELD_ORDER_HYSTERESIS)
        chosen = forward if lead > 0 else backward
        if scan == "fields" and lead <= 0:
            observation = EyeObservation(first, shifted, [one for one, _ in patches], chosen)
        else:
            observation = EyeObservation(
                second, windows, [each for _, each in patches], chosen, scan == "frames"
            )
        change = 1.0 if observation.shows_rings else -0.05 if scan == self.scan else -0.7
        self._belief[scan] = clamp(self._belief[scan] + change, 0, 3 * CONFIRM_FRAMES)
        return observation


def _alignment(
    first: Exposure, second: Exposure, eyes: list[SamplingWindow]
) -> tuple[complex, float]:
    """The head's shift in the first exposure, and the gain that matches it to the second."""
    step, (width, height) = 2 * eyes[0].step, ALIGN_SIZE
    middle = (eyes[0].corner + eyes[1].corner + eyes[0].step * complex(*SIZE)) / 2
    wide = width + 2 * ALIGN_RANGE, height + 2 * ALIGN_RANGE
    now, before = (
        exposure.cut(SamplingWindow.round(middle, step, size))
        for exposure, size in ((second, ALIGN_SIZE), (first, wide))
    )
    # Glare and bright pupils, which differ between the two, must not steer this.
    now, before = (np.minimum(each, 1.25 * each.mean()) for each in (now, before))
    place = peak(cv2.matchTemplate(before, now, cv2.TM_CCOEFF_NORMED)).place
    x, y = int(place.real), int(place.imag)
    gain = (now.mean() + 1) / (before[y : y + height, x : x + width].mean() + 1)
    return (place - (ALIGN_RANGE + 0.5) * (1 + 1j)) * step, float(gain)


def _grey(picture: Picture) -> Picture:
    return np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), np.uint8)
