"""The mirror tracker: labels the markers, tracks them, and labels again when they are lost."""

import math
from pathlib import Path

import numpy as np

from sender.sources.frame import Frame
from sender.trackers.mirrors import face_points
from sender.trackers.mirrors.blinks import BlinkGenerator
from sender.trackers.mirrors.calibration.file import read_calibration
from sender.trackers.mirrors.dots import find_dots
from sender.trackers.mirrors.geometry import CameraIntrinsics, normalised_coordinates
from sender.trackers.mirrors.labelling import label_markers
from sender.trackers.mirrors.marker_tracking import MarkerTracker, RigidMarkerModel
from sender.trackers.mirrors.triangulation import RayIntersections, cross
from shared.arrays import Floats, Indices, clamp
from shared.errors import FacewireError
from shared.face import FaceState
from shared.mirrors.markers import LAYOUT, SPAN_MM, Markers
from shared.pose import Pose, rotation_angles
from shared.rigid import Similarity

MAX_STEP_SECONDS = 0.2
SEARCH_SECONDS = 0.09
"""A search costs as much as ten frames, so not every frame has one."""
ABSENT_SECONDS = 3.0
"""After this long with no face, the next one is taken for a new person's."""


class MirrorTracker:
    has_mesh = False

    def __init__(self, calibration: Path) -> None:
        rig = read_calibration(calibration)
        self._path, self._lens, self._mirrors = calibration, rig.lens, rig.mirrors
        self._markers: MarkerTracker | None = None
        self._head: RigidMarkerModel | None = None
        self._filter, self._blinks = face_points.MarkerFilter(), BlinkGenerator()
        self._time = self._searched = self._seen = -math.inf

    def track(self, frame: Frame) -> FaceState:
        now, lens = frame.time, self._lens_for(frame)
        seconds, self._time = clamp(now - self._time, 1e-3, MAX_STEP_SECONDS), now
        step = None
        if self._markers:
            dots = find_dots(frame.picture, lens, self._markers.spots)
            step = self._markers.step(cross(dots, self._mirrors), seconds)
        if step is None and now - self._searched >= SEARCH_SECONDS:
            intersections = cross(find_dots(frame.picture, lens), self._mirrors)
            self._markers, self._searched = self._search(intersections, now), now
            step = self._markers.step(intersections, seconds) if self._markers else None
        if self._markers is None or step is None:
            self._markers = None
            return FaceState(now, picture=lens.size)
        self._seen = now
        return self._state(lens, self._markers.head.span, *step, seconds)

    def _lens_for(self, frame: Frame) -> CameraIntrinsics:
        height, width = frame.picture.shape[:2]
        across, down = self._lens.size
        if abs(height - width * down / across) > 1:
            raise FacewireError(
                f"{self._path} is for pictures of {across}x{down}, and these are {width}x{height}; "
                "run 'facewire calibrate' on footage of this shape"
            )
        return self._lens.scaled((width, height))

    def _search(self, intersections: RayIntersections, now: float) -> MarkerTracker | None:
        if now - self._seen > ABSENT_SECONDS:
            self._head, self._filter = None, face_points.MarkerFilter()
        match = label_markers(intersections, self._head.usual if self._head else LAYOUT * SPAN_MM)
        if match is None:
            return None
        self._head = self._head or RigidMarkerModel(match)
        self._filter.steady.reset()
        return MarkerTracker(self._mirrors, self._head, match.places)

    def _state(
        self,
        lens: CameraIntrinsics,
        span: float,
        places: Floats,
        head: Similarity,
        views: Indices,
        seconds: float,
    ) -> FaceState:
        on_head = head.undo(places)
        markers, resting = self._filter.update(on_head / span, views, seconds)
        eyes = complex(lens.pixels(normalised_coordinates(head.shift)))
        scale = lens.focal * span / float(np.abs(head.shift[2]))
        pose = Pose(*rotation_angles(head.rotation), eyes.real, eyes.imag, scale)
        closure = self._blinks.closure(self._time)
        return FaceState(
            time=self._time,
            found=True,
            picture=lens.size,
            points=pose.project(face_points.points_of(markers)),
            confidence=face_points.confidence_of(views),
            pose=pose,
            closure_left=closure,
            closure_right=closure,
            lip_gap=face_points.lip_gap(markers, resting),
            neutral=face_points.points_of(resting),
            markers=Markers(places, on_head, markers - resting, views),
        )
