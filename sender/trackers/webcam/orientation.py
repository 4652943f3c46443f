"""Turning the picture of a camera that is upside down or on its side, and has no tag to say so.

A probe looks for faces in all four orientations. The landmark network often takes an inverted
face for an upright one, but with a lower score, so of overlapping readings only the best counts.
Probes must agree for a second. The orientation is then settled, and nothing more is probed, so a
head that tilts later never turns the picture.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import cv2
import numpy as np

from sender.sources.frame import Frame
from sender.trackers.webcam.landmarks import Landmarks
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Picture
from shared.errors import FacewireError
from shared.face import FaceState

log = logging.getLogger("facewire")

MOST_TILT_DEGREES = 25.0
"""A face that is further than this from every quarter turn says nothing about the camera."""
CLEAR_LOG_ODDS = 14.0
"""The landmark network's log odds that a face needs to turn the picture."""
CERTAIN_LOG_ODDS = 22.0
"""Log odds at which an upright face settles it at once. Misread faces score up to about 17."""
AGREEMENT_SECONDS = 1.0
PROBE_SECONDS = 0.25
LONGEST_PROBE_SECONDS = 2.0
"""While probes find nothing, their interval doubles up to this."""
MOST_HELD_BYTES = 400 << 20
"""Of the frames that are read ahead at the start."""

ROTATIONS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


class UprightTracker:
    """The webcam tracker, given frames that are turned so that its person is upright."""

    def __init__(self, tracker: WebcamTracker, make_tracker: Callable[[], WebcamTracker]) -> None:
        self._tracker, self._make_tracker = tracker, make_tracker
        self._quarters: int | None = None
        """Anticlockwise quarter turns, once they are settled."""
        self._vote: int | None = None
        self._vote_since = self._probed = -math.inf
        self._interval, self._had_face = PROBE_SECONDS, False

    def frames(self, frames: Iterator[Frame]) -> Iterator[tuple[Frame, Callable[[], FaceState]]]:
        """Each frame as turned, and a function that tracks it, which another thread may call."""
        for frame in chain(self._read_ahead(frames), frames):
            quarters = self._quarters or 0
            upright = _turned_frame(frame, quarters)
            yield upright, partial(self._track, upright, quarters)

    def _read_ahead(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        """Buffers the first frames while they seem rotated, so that they too come out upright."""
        held: list[Frame] = []
        try:
            for frame in frames:
                held.append(frame)
                if frame.time - self._probed >= PROBE_SECONDS:
                    self._probe(frame)
                is_full = len(held) * frame.picture.nbytes > MOST_HELD_BYTES
                if self._quarters is not None or not self._vote or is_full:
                    break
        except FacewireError:
            yield from held
            raise
        if self._quarters is None and self._vote:  # no more is to be had, as from a photo
            self._settle(self._vote)
        while held:
            yield held.pop(0)

    def _track(self, frame: Frame, quarters: int) -> FaceState:
        no_face = FaceState(frame.time, picture=(frame.picture.shape[1], frame.picture.shape[0]))
        if self._quarters is not None:
            return self._tracker.track(frame) if quarters == self._quarters else no_face
        state = self._tracker.track(frame)
        is_new, self._had_face = state.found and not self._had_face, state.found
        if is_new:
            self._interval = PROBE_SECONDS
        waited = frame.time - self._probed
        if waited >= self._interval or (is_new and waited > 0):
            self._probe(frame)
            if self._quarters:  # it may have learned from a misread face
                self._tracker = self._make_tracker()
        # A face that is about to be turned must not become the portrait.
        return no_face if self._vote else state

    def _probe(self, frame: Frame) -> None:
        vote, is_certain = self._orientation_of(frame.picture)
        if vote != self._vote:
            self._vote, self._vote_since = vote, frame.time
        longer = min(2 * self._interval, LONGEST_PROBE_SECONDS)
        self._probed, self._interval = frame.time, longer if vote is None else PROBE_SECONDS
        if vote is not None and (is_certain or frame.time - self._vote_since >= AGREEMENT_SECONDS):
            self._settle(vote)

    def _settle(self, quarters: int) -> None:
        self._quarters = quarters
        if quarters:
            lying = "upside down" if quarters == 2 else "on its side"
            log.info("The picture is %s, so it is turned upright.", lying)

    def _orientation_of(self, picture: Picture) -> tuple[int | None, bool]:
        """The quarter turns that the picture needs, if a face shows them, and if that is sure."""
        readings: list[_OrientedFace] = []
        for quarters in range(4):
            turned = _turned(picture, quarters)
            readings += [
                _OrientedFace(face, quarters, turned) for face in self._tracker.faces(turned)
            ]
            if any(each.quarters == 0 and each.score >= CERTAIN_LOG_ODDS for each in readings):
                return 0, True
        faces = [one for one in readings if not any(other.overrules(one) for other in readings)]
        clear = [each for each in faces if each.score >= CLEAR_LOG_ODDS]
        votes = {each.quarters for each in clear}
        if 0 in votes or (not clear and any(each.quarters == 0 for each in faces)):
            return 0, False
        return (votes.pop() if len(votes) == 1 else None), False


class _OrientedFace:
    """A face that was found in a picture turned by `quarters`, in terms of the unturned one."""

    def __init__(self, face: Landmarks, quarters: int, turned: Picture) -> None:
        self.score, self._side = face.presence, face.crop.side
        from_centre = complex(face.crop.x - turned.shape[1] / 2, face.crop.y - turned.shape[0] / 2)
        self._place = from_centre * 1j**quarters
        angle = math.degrees(face.crop.angle) + 90 * quarters
        nearest = round(angle / 90)
        self.quarters = nearest % 4 if abs(angle - 90 * nearest) <= MOST_TILT_DEGREES else None

    def overrules(self, other: "_OrientedFace") -> bool:
        overlaps = abs(self._place - other._place) < max(self._side, other._side) / 2
        return overlaps and self.score > other.score


def _turned(picture: Picture, quarters: int) -> Picture:
    return np.asarray(cv2.rotate(picture, ROTATIONS[quarters]), np.uint8) if quarters else picture


def _turned_frame(frame: Frame, quarters: int) -> Frame:
    if not quarters:
        return frame
    stretch = frame.stretch[::-1] if quarters % 2 else frame.stretch
    return replace(frame, picture=_turned(frame.picture, quarters), stretch=stretch, earlier=None)
