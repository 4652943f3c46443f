"""Which rows or frames have bright pupils and which dark, worked out anew from every picture."""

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
BROW_TO_NOSE, SEARCHED = (88, 40), 8
"""The part of the face that two exposures are aligned by, and how far, at half a patch's size."""
HABIT = 8.0
"""Grey levels of evidence that it takes to believe that two fields have changed places."""
CONVINCED = 4.0
"""Frames in a row that must show two lights."""
FIRST_LOOKS, RETRY = 8, 5
"""Both scans are tried in this many frames at first, and then in one of this many."""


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
        """Two lights: both pupils changed between the exposures, or the glare on glasses did."""
        changed = [each.outline is not None or each.glare_changed for each in self.differences]
        return sum(changed) == 2


class IlluminationDetector:
    def __init__(self) -> None:
        self._belief: dict[Scan, float] = {"fields": 0.0, "frames": 0.0}
        self._first_field_bright = 0.0
        self._looks = 0

    @property
    def scan(self) -> Scan | None:
        """None while the camera seems to have no rings."""
        best = max(self._belief, key=self._belief.__getitem__)
        return best if self._belief[best] >= CONVINCED else None

    def look(self, capture: InfraredFrame, pupils: Complexes, step: complex) -> EyeObservation:
        """`pupils` is where they are expected, and `step` a pixel of their patches."""
        windows = [SamplingWindow.round(pupil, step, SIZE) for pupil in pupils.tolist()]
        usual, sight = self.scan, None
        if usual in capture.scans:
            sight = self._compare(capture, usual, windows)
            if sight.shows_rings or sight.bright_pupils:
                return sight
        self._looks += 1
        for scan in capture.scans:
            worth_trying = (
                self._belief[scan] > 0 or self._looks < FIRST_LOOKS or self._looks % RETRY == 0
            )
            if scan != usual and worth_trying:
                other = self._compare(capture, scan, windows)
                # One such frame may be a glance between two exposures under a single light.
                likely = scan == "fields" or self._looks < FIRST_LOOKS
                if other.shows_rings and (self.scan == scan or (not usual and likely)):
                    return other
        whole = capture.whole
        return sight or EyeObservation(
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
            self._first_field_bright = clamp(lead, -HABIT, HABIT)
        chosen = forward if lead > 0 else backward
        if scan == "fields" and lead <= 0:
            sight = EyeObservation(first, shifted, [one for one, _ in patches], chosen)
        else:
            sight = EyeObservation(
                second, windows, [each for _, each in patches], chosen, scan == "frames"
            )
        change = 1.0 if sight.shows_rings else -0.05 if scan == self.scan else -0.7
        self._belief[scan] = clamp(self._belief[scan] + change, 0, 3 * CONVINCED)
        return sight


def _alignment(
    first: Exposure, second: Exposure, eyes: list[SamplingWindow]
) -> tuple[complex, float]:
    """How far back the head was in the first exposure, and how much dimmer its light."""
    step, (width, height) = 2 * eyes[0].step, BROW_TO_NOSE
    middle = (eyes[0].corner + eyes[1].corner + eyes[0].step * complex(*SIZE)) / 2
    wide = width + 2 * SEARCHED, height + 2 * SEARCHED
    now, before = (
        exposure.cut(SamplingWindow.round(middle, step, size))
        for exposure, size in ((second, BROW_TO_NOSE), (first, wide))
    )
    # Glare and bright pupils, which differ between the two, must not steer this.
    now, before = (np.minimum(each, 1.25 * each.mean()) for each in (now, before))
    place = peak(cv2.matchTemplate(before, now, cv2.TM_CCOEFF_NORMED)).place
    x, y = int(place.real), int(place.imag)
    gain = (now.mean() + 1) / (before[y : y + height, x : x + width].mean() + 1)
    return (place - (SEARCHED + 0.5) * (1 + 1j)) * step, float(gain)


def _grey(picture: Picture) -> Picture:
    return np.asarray(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), np.uint8)
