"""Keeps the landmark network on one person: detection, tracking and re-identification."""

import math
from collections import deque
from pathlib import Path

import cv2
import numpy as np

from sender.trackers.webcam.appearance import AppearanceSnapshot, appearance_descriptor
from sender.trackers.webcam.crop import Crop
from sender.trackers.webcam.detector import FaceDetector
from sender.trackers.webcam.flow import MeshFlow
from sender.trackers.webcam.landmarks import LandmarkNetwork, Landmarks
from shared.arrays import Floats, Picture, unit

# Log odds from the landmark network. Portraits that are dim, blurred, small or half hidden score
# 14 or more; lettering and clouds that fool the detector score under 9.
ACQUIRE_LOG_ODDS = 10.0
KEEP_LOG_ODDS = 0.0
"""Once found, a face is kept while it is likelier than not: one in profile scores low."""

FLOW_SECONDS = 0.31
"""Longest time for which optical flow may replace the network."""
SCAN_SECONDS = 0.5
"""Shortest interval between scans for other people."""
LONGEST_SCAN_SECONDS = 5.0
"""Longest interval, while the background does not change."""
BACKGROUND_CELLS = 32
"""Cells along each side of the background's thumbnail."""
MAX_CHANGED_CELLS = 8
"""More changed cells than this start a scan."""
CELL_CHANGE_LEVELS = 30
"""Colour levels by which a cell must differ to count as changed."""
TAKEOVER_SECONDS = 3.0
"""How long the subject may be gone before a bystander can become the subject."""
MATCH_CORRELATION = 0.65
"""A thumbnail that correlates this well with the subject's may be theirs."""
CERTAIN_CORRELATION = 0.86
"""One that correlates this well is never taken for a bystander's."""
CORRELATION_MARGIN = 0.15
"""By how much one match must beat another to overrule it."""
CROP_SLACK = 0.01
"""Dead band of the crop, as a share of its side, so that the mesh's noise is not fed back."""


class SubjectTracker:
    """Follows a face from frame to frame, and tells it from others by a thumbnail."""

    def __init__(self, models: Path, *, flows: bool = True) -> None:
        """Unless it `flows`, the network sees every frame."""
        self._flows = flows
        self._flow: MeshFlow | None = None
        self._models, self._far = models, FaceDetector.far(models)
        self._near: FaceDetector | None = None
        """Held only while a face is searched for, to save memory."""
        self._network = LandmarkNetwork.of(models)
        self._crop: Crop | None = None
        self._appearance: Floats | None = None
        self._bystanders: list[Floats] = []
        self._snapshots: deque[AppearanceSnapshot] = deque(maxlen=2)
        self._last_seen = self._last_scan = self._last_bystander = self._scan_due = -math.inf
        self._background = np.zeros((BACKGROUND_CELLS, BACKGROUND_CELLS, 3), int)
        self.subject_count = 0
        """Goes up when the face followed seems to be a new person's."""

    def __call__(self, picture: Picture, time: float) -> Landmarks | None:
        flow = self._flow if time - self._last_seen < FLOW_SECONDS else None
        if flow and (face := flow(picture)):
            return face
        face = self._follow(picture, time) if self._crop else None
        if face is None:
            self._crop = None
            face = self._search(picture, time)
        elif time - self._last_scan >= SCAN_SECONDS:
            self._last_scan, self._near = time, None
            if self._begins_scan(picture, face, time):
                face = self._scan_bystanders(picture, face, time)
            self._remember(picture, face)
        if face is not None:
            self._crop = _with_dead_band(self._crop, face.crop)
            self._last_seen = time
        self._flow = MeshFlow(picture, face, flow) if face and self._flows else None
        return face

    def faces(self, picture: Picture) -> list[Landmarks]:
        """Every face in the picture. It changes nothing about who is followed."""
        self._near = self._near or FaceDetector.near(self._models)
        crops = self._near(picture)
        crops += [far for far in self._far(picture) if all(far.apart(c) > 0.3 for c in crops)]
        return [face for crop in crops if (face := self._confirm(picture, crop))]

    def _follow(self, picture: Picture, time: float) -> Landmarks | None:
        assert self._crop is not None
        face = self._network(picture, self._crop)
        if face.presence < KEEP_LOG_ODDS:
            return None
        if face.crop.apart(self._crop) > 0.08:  # the network is exact only when centred
            face = self._network(picture, face.crop)
        if any(snapshot.track_has_switched(picture, face.crop) for snapshot in self._snapshots):
            self._bystanders, self._last_bystander = (
                [appearance_descriptor(picture, face.crop)],
                time,
            )
            return None
        if self._bystanders and self._is_bystander(
            appearance_descriptor(picture, face.crop), CORRELATION_MARGIN
        ):
            return None  # someone has stepped in front
        return face if face.presence >= KEEP_LOG_ODDS else None

    def _confirm(self, picture: Picture, crop: Crop) -> Landmarks | None:
        rough = self._network(picture, crop)
        if rough.presence < ACQUIRE_LOG_ODDS:
            return None
        face = self._network(picture, rough.crop)
        return face if face.presence >= ACQUIRE_LOG_ODDS else None

    def _search(self, picture: Picture, time: float) -> Landmarks | None:
        faces = self.faces(picture)
        if time - self._last_seen > TAKEOVER_SECONDS:
            self._bystanders = []
        descriptors = [appearance_descriptor(picture, face.crop) for face in faces]
        candidates = [
            (self._similarity(descriptor), face.crop.side, number)
            for number, (face, descriptor) in enumerate(zip(faces, descriptors, strict=True))
            if not self._is_bystander(descriptor)
        ]
        if not candidates:
            self._bystanders = (
                descriptors or self._bystanders
            )  # their appearance changes as they walk
            return None
        likeness, _, chosen = max(candidates)
        if likeness < MATCH_CORRELATION:
            if self._bystanders:  # more likely half of each than a third person
                return None
            chosen = max(candidates, key=lambda candidate: candidate[1])[2]
            self._appearance = descriptors[chosen]
            self.subject_count += 1
        self._bystanders = descriptors[:chosen] + descriptors[chosen + 1 :] or self._bystanders
        self._last_scan = time
        self._snapshots.clear()
        self._remember(picture, faces[chosen])
        return faces[chosen]

    def _begins_scan(self, picture: Picture, face: Landmarks, time: float) -> bool:
        """Whether a scan for other people is due, as when the background changes. Notes it."""
        fine = cv2.resize(picture, (4 * BACKGROUND_CELLS,) * 2)
        background = cv2.resize(fine, (BACKGROUND_CELLS,) * 2, interpolation=cv2.INTER_AREA).astype(
            int
        )
        cell = np.divide(picture.shape[1::-1], BACKGROUND_CELLS)
        x, y = (
            np.arange(BACKGROUND_CELLS)[:, None] * cell + cell / 2 - (face.crop.x, face.crop.y)
        ).T
        beside = np.maximum(abs(x), abs(y[:, None])) > face.crop.side / 2
        changed = beside & (abs(background - self._background).max(axis=2) > CELL_CHANGE_LEVELS)
        if self._bystanders or changed.sum() > MAX_CHANGED_CELLS or time > self._scan_due:
            self._background, self._scan_due = background, time + LONGEST_SCAN_SECONDS
            return True
        return False

    def _scan_bystanders(self, picture: Picture, face: Landmarks, time: float) -> Landmarks:
        """Notes who else is in view, and returns to the subject if the track has switched."""
        crops = [crop for crop in self._far(picture) if crop.apart(face.crop) > 0.3]
        others = [self._network(picture, crop) for crop in crops[:2]]
        others = [other for other in others if other.presence >= ACQUIRE_LOG_ODDS]
        descriptors = [appearance_descriptor(picture, other.crop) for other in others]
        descriptor = appearance_descriptor(picture, face.crop)
        for number, other in enumerate(others):
            if (
                self._similarity(descriptors[number])
                > max(self._similarity(descriptor), MATCH_CORRELATION) + CORRELATION_MARGIN
            ):
                face, descriptor, descriptors[number], self._crop = (
                    other,
                    descriptors[number],
                    descriptor,
                    None,
                )
                self._snapshots.clear()
        # If the track is on a passer-by, the subject must not be listed as a bystander.
        enough = self._similarity(descriptor) + CORRELATION_MARGIN
        descriptors = [other for other in descriptors if self._similarity(other) < enough]
        if descriptors or time - self._last_bystander > TAKEOVER_SECONDS:
            self._bystanders, self._last_bystander = descriptors, time
        return face

    def _remember(self, picture: Picture, face: Landmarks) -> None:
        self._snapshots.append(
            AppearanceSnapshot(face.crop, descriptor := appearance_descriptor(picture, face.crop))
        )
        if self._appearance is not None and not self._is_bystander(descriptor):
            self._appearance = unit(0.85 * self._appearance + 0.15 * descriptor)

    def _is_bystander(self, descriptor: Floats, margin: float = 0.0) -> bool:
        similarity = self._similarity(descriptor)
        return similarity < CERTAIN_CORRELATION and any(
            descriptor @ each > similarity + margin for each in self._bystanders
        )

    def _similarity(self, descriptor: Floats) -> float:
        return -1.0 if self._appearance is None else float(self._appearance @ descriptor)


def _with_dead_band(crop: Crop | None, wanted: Crop) -> Crop:
    if crop is None:
        return wanted

    def near(held: float, target: float, size: float) -> float:
        return min(max(held, target - CROP_SLACK * size), target + CROP_SLACK * size)

    x, y = near(crop.x, wanted.x, wanted.side), near(crop.y, wanted.y, wanted.side)
    side = near(crop.side, wanted.side, 2 * wanted.side)
    return Crop(x, y, side, near(crop.angle, wanted.angle, 2.0))
