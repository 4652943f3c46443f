"""Keeping the landmark network on one person."""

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
STILL_A_FACE = 0.0
"""Once found, a face is kept while it is likelier than not: one in profile scores low."""

FLOW_SECONDS = 0.31
SCAN_SECONDS, LONGEST_SCAN_SECONDS = 0.5, 5.0
ROOM_CELLS, FEW_CELLS, ROOM_CHANGE = 32, 8, 30
PATIENCE_SECONDS = 3.0
"""How long our person may be gone before someone who was beside them takes over."""
SAME_LOOK, SURELY_OURS = 0.65, 0.86
CLEARLY_MORE_ALIKE = 0.15
CROP_SLACK = 0.01
"""A crop that chased the mesh's own noise would feed it back, so it gives way by this much."""


class SubjectTracker:
    """Follows a face from frame to frame, and tells it from others by a thumbnail."""

    def __init__(self, models: Path, *, flows: bool = True) -> None:
        """Unless it `flows`, the network sees every frame."""
        self._flows = flows
        self._flow: MeshFlow | None = None
        self._near, self._far = FaceDetector.near(models), FaceDetector.far(models)
        self._network = LandmarkNetwork(models)
        self._crop: Crop | None = None
        self._look: Floats | None = None
        self._bystanders: list[Floats] = []
        self._seats: deque[AppearanceSnapshot] = deque(maxlen=2)
        self._last_seen = self._last_scan = self._last_company = self._scan_due = -math.inf
        self._room = np.zeros((ROOM_CELLS, ROOM_CELLS, 3), int)
        self.people_followed = 0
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
            self._last_scan = time
            if self._wants_scan(picture, face, time):
                face = self._check_company(picture, face, time)
            self._remember(picture, face)
        if face is not None:
            self._crop = _dragged(self._crop, face.crop)
            self._last_seen = time
        self._flow = MeshFlow(picture, face, flow) if face and self._flows else None
        return face

    def faces(self, picture: Picture) -> list[Landmarks]:
        """Every face in the picture. It changes nothing about who is followed."""
        crops = self._near(picture)
        crops += [far for far in self._far(picture) if all(far.apart(c) > 0.3 for c in crops)]
        return [face for crop in crops if (face := self._confirm(picture, crop))]

    def _follow(self, picture: Picture, time: float) -> Landmarks | None:
        assert self._crop is not None
        face = self._network(picture, self._crop)
        if face.presence < STILL_A_FACE:
            return None
        if face.crop.apart(self._crop) > 0.08:  # the network is exact only when centred
            face = self._network(picture, face.crop)
        if any(seat.is_left_behind(picture, face.crop) for seat in self._seats):
            self._bystanders, self._last_company = [appearance_descriptor(picture, face.crop)], time
            return None
        if self._bystanders and self._is_bystander(
            appearance_descriptor(picture, face.crop), CLEARLY_MORE_ALIKE
        ):
            return None  # someone has stepped in front
        return face if face.presence >= STILL_A_FACE else None

    def _confirm(self, picture: Picture, crop: Crop) -> Landmarks | None:
        rough = self._network(picture, crop)
        if rough.presence < ACQUIRE_LOG_ODDS:
            return None
        face = self._network(picture, rough.crop)
        return face if face.presence >= ACQUIRE_LOG_ODDS else None

    def _search(self, picture: Picture, time: float) -> Landmarks | None:
        faces = self.faces(picture)
        if time - self._last_seen > PATIENCE_SECONDS:
            self._bystanders = []
        looks = [appearance_descriptor(picture, face.crop) for face in faces]
        candidates = [
            (self._likeness(look), face.crop.side, number)
            for number, (face, look) in enumerate(zip(faces, looks, strict=True))
            if not self._is_bystander(look)
        ]
        if not candidates:
            self._bystanders = looks or self._bystanders  # their looks change as they walk
            return None
        likeness, _, chosen = max(candidates)
        if likeness < SAME_LOOK:
            if self._bystanders:  # more likely half of each than a third person
                return None
            chosen = max(candidates, key=lambda candidate: candidate[1])[2]
            self._look = looks[chosen]
            self.people_followed += 1
        self._bystanders = looks[:chosen] + looks[chosen + 1 :] or self._bystanders
        self._last_scan = time
        self._seats.clear()
        self._remember(picture, faces[chosen])
        return faces[chosen]

    def _wants_scan(self, picture: Picture, face: Landmarks, time: float) -> bool:
        """Nobody can have come while the room looks as it did at the last scan."""
        fine = cv2.resize(picture, (4 * ROOM_CELLS,) * 2)
        room = cv2.resize(fine, (ROOM_CELLS,) * 2, interpolation=cv2.INTER_AREA).astype(int)
        cell = np.divide(picture.shape[1::-1], ROOM_CELLS)
        x, y = (np.arange(ROOM_CELLS)[:, None] * cell + cell / 2 - (face.crop.x, face.crop.y)).T
        beside = np.maximum(abs(x), abs(y[:, None])) > face.crop.side / 2
        changed = beside & (abs(room - self._room).max(axis=2) > ROOM_CHANGE)
        if self._bystanders or changed.sum() > FEW_CELLS or time > self._scan_due:
            self._room, self._scan_due = room, time + LONGEST_SCAN_SECONDS
            return True
        return False

    def _check_company(self, picture: Picture, face: Landmarks, time: float) -> Landmarks:
        """Note who else is in view, and go back to our person if a passer-by stole the crop."""
        crops = [crop for crop in self._far(picture) if crop.apart(face.crop) > 0.3]
        others = [self._network(picture, crop) for crop in crops[:2]]
        others = [other for other in others if other.presence >= ACQUIRE_LOG_ODDS]
        looks = [appearance_descriptor(picture, other.crop) for other in others]
        look = appearance_descriptor(picture, face.crop)
        for number, other in enumerate(others):
            if (
                self._likeness(looks[number])
                > max(self._likeness(look), SAME_LOOK) + CLEARLY_MORE_ALIKE
            ):
                face, look, looks[number], self._crop = other, looks[number], look, None
                self._seats.clear()
        # If a passer-by holds the crop, our own person must not be filed as company.
        enough = self._likeness(look) + CLEARLY_MORE_ALIKE
        looks = [other for other in looks if self._likeness(other) < enough]
        if looks or time - self._last_company > PATIENCE_SECONDS:
            self._bystanders, self._last_company = looks, time
        return face

    def _remember(self, picture: Picture, face: Landmarks) -> None:
        self._seats.append(
            AppearanceSnapshot(face.crop, look := appearance_descriptor(picture, face.crop))
        )
        if self._look is not None and not self._is_bystander(look):
            self._look = unit(0.85 * self._look + 0.15 * look)

    def _is_bystander(self, look: Floats, margin: float = 0.0) -> bool:
        ours = self._likeness(look)
        return ours < SURELY_OURS and any(look @ each > ours + margin for each in self._bystanders)

    def _likeness(self, look: Floats) -> float:
        return -1.0 if self._look is None else float(self._look @ look)


def _dragged(crop: Crop | None, wanted: Crop) -> Crop:
    if crop is None:
        return wanted

    def near(held: float, target: float, size: float) -> float:
        return min(max(held, target - CROP_SLACK * size), target + CROP_SLACK * size)

    x, y = near(crop.x, wanted.x, wanted.side), near(crop.y, wanted.y, wanted.side)
    side = near(crop.side, wanted.side, 2 * wanted.side)
    return Crop(x, y, side, near(crop.angle, wanted.angle, 2.0))
