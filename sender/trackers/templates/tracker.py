"""The templates tracker: correlates a face with one person's views, and interpolates muscles."""

import math
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from protocol.messages import ProtocolError
from protocol.templates import (
    CONTROLS,
    MOST_BYTES,
    NewerTemplatesError,
    Templates,
    unpack_templates,
)
from sender.sources.frame import Frame
from sender.trackers.templates.alignment import align_pose, masked_face_vectors
from sender.trackers.templates.rectification import (
    LEFT,
    SPAN,
    TOP,
    FaceRegion,
    half_size_detail,
    local_contrast,
    surface_of,
)
from sender.trackers.templates.search import SMALLEST_FACE, TemplateSearch
from sender.trackers.templates.views import ViewInterpolator
from sender.trackers.visibility import in_view, iris_visibility
from shared.arrays import Floats, Picture, clamp, smoothstep
from shared.errors import FacewireError
from shared.face import FaceState
from shared.kalman import AdaptiveKalman
from shared.muscles.anatomy import MUSCLES, face_from_activations
from shared.points import IRISES
from shared.pose import Pose

ACQUIRE_CORRELATION = 0.5
"""With the best whole-face view: needed to start tracking."""
KEEP_CORRELATION = 0.3
"""Needed to go on."""
OCCLUDED_CORRELATION = 0.15
"""A region whose best view scores less keeps its last values."""
VISIBLE_CORRELATION = 0.35
"""One that scores more is fully trusted."""
SEARCH_SECONDS = 0.15
MAX_STEP_SECONDS = 0.2
ANGLE_NOISE_DEGREES = 0.4
POSITION_NOISE_SPANS = 0.003
CONTROL_NOISE = np.array([0.015] * len(MUSCLES) + [0.03, 1.0, 1.0] * 2)[:, None]
"""Of each activation (0 to 1), then of each eye's closure (0 to 1) and gaze (degrees)."""
LOWEST = np.array([0.0] * len(MUSCLES) + [0.0, -40.0, -30.0] * 2)
HIGHEST = np.array([1.0] * len(MUSCLES) + [1.0, 40.0, 30.0] * 2)


def read_templates(path: Path) -> Templates:
    try:
        with path.open("rb") as file:
            return unpack_templates(file.read(MOST_BYTES + 1))
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check the name") from error
    except NewerTemplatesError as error:
        raise FacewireError(f"{path} is of a newer format ({error}); update facewire") from error
    except ProtocolError as error:
        raise FacewireError(
            f"cannot use {path}: {error}; make one with 'facewire train'"
        ) from error


class TemplateTracker:
    has_mesh = False

    def __init__(self, calibration: Path) -> None:
        self._templates = templates = read_templates(calibration)
        self._surface, self._face_views = (
            surface_of(templates.relief),
            masked_face_vectors(templates.looks),
        )
        self._search = TemplateSearch(templates.looks)
        self._networks = [ViewInterpolator(region) for region in templates.regions]
        windows = np.array([region.window for region in templates.regions])
        in_rectified = (templates.neutral[:, 1::-1] - (TOP, LEFT)) * (-SPAN, SPAN)
        middles = windows.reshape(-1, 2, 2).mean(axis=2)
        self._region_of_point = np.linalg.norm(in_rectified[:, None] - middles, axis=2).argmin(
            axis=1
        )
        groups = np.zeros(CONTROLS, int)
        for number, region in enumerate(templates.regions):
            groups[region.drives] = number
        self._control_filter = AdaptiveKalman(groups)
        self._pose_filter = AdaptiveKalman(np.array([0, 1]))
        self._controls: Floats = np.zeros(CONTROLS)
        self._pose: Pose | None = None
        self._is_tracking = False
        self._time = self._searched = -math.inf

    def track(self, frame: Frame) -> FaceState:
        size = frame.picture.shape[1], frame.picture.shape[0]
        seconds, self._time = clamp(frame.time - self._time, 1e-3, MAX_STEP_SECONDS), frame.time
        if (found := self._find(frame)) is None:
            self._pose_filter.reset()
            self._control_filter.reset()
            return FaceState(frame.time, picture=size)
        pose, rectified = found
        trust = self._read(local_contrast(rectified))
        controls = self._control_filter.update(self._controls[:, None], CONTROL_NOISE, seconds)
        activations, eyes = controls[: len(MUSCLES), 0], controls[len(MUSCLES) :].reshape(2, 3)
        visible = iris_visibility(eyes[:, 0])
        gaze = (visible + 1e-3) @ eyes[:, 1:] / (visible + 1e-3).sum()
        noise = np.array([[ANGLE_NOISE_DEGREES], [POSITION_NOISE_SPANS * pose.scale]])
        steady = self._pose_filter.update(np.reshape(astuple(pose), (2, 3)), noise, seconds)
        pose = Pose(*steady.ravel().tolist())
        neutral = self._templates.neutral
        state = face_from_activations(
            frame.time, activations, np.append(gaze, eyes[:, 0]), pose, size, neutral
        )
        confidence = trust[self._region_of_point] * in_view(state.points, pose, size)
        confidence[IRISES] *= visible
        return replace(state, confidence=confidence)

    def _find(self, frame: Frame) -> tuple[Pose, Floats] | None:
        """Where the face last was is tried first, and the whole picture now and then."""
        score, best = -1.0, None
        if self._pose:
            score, best = self._fit(frame.picture, self._pose)
        needed = KEEP_CORRELATION if self._is_tracking else ACQUIRE_CORRELATION
        if score < ACQUIRE_CORRELATION and frame.time - self._searched >= SEARCH_SECONDS:
            self._searched = frame.time
            if (other := self._searched_for(frame.picture)) and other[0] >= ACQUIRE_CORRELATION:
                score, best = other
        self._is_tracking = score >= needed
        if best is None or not self._is_tracking:
            return None
        self._pose = best[0]
        return best

    def _searched_for(self, picture: Picture) -> tuple[float, tuple[Pose, Floats]] | None:
        """The search's guesses are rough, so the one that fits best is fitted again."""
        fits = [self._fit(picture, guess) for guess in self._search(picture)]
        return self._fit(picture, max(fits, key=lambda fit: fit[0])[1][0]) if fits else None

    def _fit(self, picture: Picture, guess: Pose) -> tuple[float, tuple[Pose, Floats]]:
        region = FaceRegion(picture, guess)
        pose = align_pose(region, self._surface, self._templates.stages, guess)
        rectified = region.rectified(self._surface, pose)
        score = float(
            (self._face_views @ masked_face_vectors(half_size_detail(rectified)[None])[0]).max()
        )
        return score if pose.scale > 0.8 * SMALLEST_FACE else -1.0, (pose, rectified)

    def _read(self, rectified: Floats) -> Floats:
        """Updates the motor state, and gives how far each region was believed."""
        readings = [network(rectified) for network in self._networks]
        trust = smoothstep(
            OCCLUDED_CORRELATION, VISIBLE_CORRELATION, np.array([score for _, score in readings])
        )
        for network, (values, _), share in zip(self._networks, readings, trust, strict=True):
            drives = network.region.drives
            values = np.clip(values, LOWEST[drives], HIGHEST[drives])
            self._controls[drives] += share * (values - self._controls[drives])
        return trust
