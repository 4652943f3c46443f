"""Counts the faces in a source, to tell the user which one was enrolled."""

from pathlib import Path

from sender.enrolment.bystanders import SAME_FACE_DISTANCE
from sender.enrolment.face_image import FaceImage
from sender.enrolment.portraits import PORTRAIT_EXTENT_SPANS
from sender.trackers.webcam.crop import Crop
from sender.trackers.webcam.detector import MAX_FACES, FaceDetector
from sender.trackers.webcam.landmarks import LandmarkNetwork
from sender.trackers.webcam.subject_tracking import ACQUIRE_LOG_ODDS
from shared.arrays import Picture

SCAN_SECONDS = 0.5
LARGEST_WIDTH_RATIO = 1.1
"""A face is called the largest if it is this many times as wide as every other."""
ORDINALS = "second", "third", "fourth", "fifth"


class FaceCounter:
    def __init__(self, models: Path) -> None:
        self._detectors = FaceDetector.near(models), FaceDetector.far(models)
        self._network = LandmarkNetwork.of(models)
        self._scan_due = float("-inf")
        self._max_count = 0

    def add_frame(self, picture: Picture, time: float) -> None:
        if time >= self._scan_due:
            self._scan_due = time + SCAN_SECONDS
            self._max_count = max(self._max_count, len(self._faces(picture)))

    def which_was_taken(self, portrait: FaceImage, *, is_video: bool) -> str | None:
        """Such as "2 faces; took the largest, on the left". None if no picture had several."""
        pose = portrait.face.pose
        faces = self._faces(portrait.picture)
        # A crop's side is about three eye spans, and its centre a little below the eyes.
        taken = Crop(pose.x, pose.y + 0.4 * pose.scale, 3 * pose.scale)
        if faces and (nearest := min(faces, key=taken.apart)).apart(taken) < SAME_FACE_DISTANCE:
            faces.remove(taken := nearest)
        if (most := max(self._max_count, len(faces) + 1)) == 1:
            return None
        count = f"at least {most}" if most >= MAX_FACES else str(most)
        which = describe(taken, faces) if faces else "the only one in view"
        when = f" at {portrait.face.time:.1f} s" if is_video else ""
        # Segmentation cannot separate people who touch in the picture.
        (left, top), (right, bottom) = portrait.box_round_face(*PORTRAIT_EXTENT_SPANS)
        is_close = any(left < face.x < right and top < face.y < bottom for face in faces)
        beside = ", and someone close beside may show in the portrait" if is_close else ""
        return f"{count} faces; took {which}{when}{beside}"

    def _faces(self, picture: Picture) -> list[Crop]:
        faces: list[Crop] = []
        for crop in (crop for detect in self._detectors for crop in detect(picture)):
            if any(crop.apart(known) < SAME_FACE_DISTANCE for known in faces):
                continue
            face = self._network(picture, crop)
            is_new = all(face.crop.apart(known) >= SAME_FACE_DISTANCE for known in faces)
            if is_new and face.presence >= ACQUIRE_LOG_ODDS:
                faces.append(face.crop)
        return faces


def describe(taken: Crop, others: list[Crop]) -> str:
    """Left and right are the picture's."""
    column = [other for other in others if abs(other.x - taken.x) < taken.side / 3]
    left = sum(other.x < taken.x for other in others if other not in column)
    right = len(others) - len(column) - left
    above = sum(other.y < taken.y for other in column)
    places = [
        _rank(above, len(column) - above, "at the top", "at the bottom", "top"),
        _rank(left, right, "on the left", "on the right", "left"),
    ]
    is_largest = all(taken.side > LARGEST_WIDTH_RATIO * other.side for other in others)
    return ("the largest, " if is_largest else "the one ") + " ".join(filter(None, places))


def _rank(before: int, after: int, first: str, last: str, edge: str) -> str:
    if not before:
        return first if after else ""
    if not after:
        return last
    if before == after or before > len(ORDINALS):
        return "in the middle"
    return f"{ORDINALS[before - 1]} from the {edge}"
