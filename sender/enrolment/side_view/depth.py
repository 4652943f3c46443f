"""Combines a frontal face's x and y with depths measured on a profile photograph."""

from pathlib import Path

import numpy as np

from protocol.avatar.views import AvatarView
from sender.enrolment.side_view.fiducials import (
    FIDUCIALS,
    SideProfile,
    find_profile,
    in_side_view,
    similarity,
)
from sender.enrolment.side_view.silhouette import silhouette
from sender.sources.frame import Frame
from sender.sources.images import read_image
from sender.trackers.neutral import MAX_DEPTH_OFFSET_SPANS
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats
from shared.errors import FacewireError
from shared.mesh_basis import mesh_basis
from shared.points import GENERIC_FACE

VERTICES = [vertex for vertex, *_ in FIDUCIALS.values()]
RBF_WIDTH_SPANS = 0.3
"""Width of the Gaussian that spreads each fiducial's depth to the points round it."""
MIN_YAW_DEGREES = 55.0
"""As the tracker reads it. At less, an ear or a cheek can pass for a nose in the outline."""


def measure_depth(photo: Path, models: Path) -> Floats:
    picture = read_image(photo)
    face = WebcamTracker(models).track(Frame(0.0, picture))
    from_the_side = not face.found or abs(face.pose.yaw) >= MIN_YAW_DEGREES
    if from_the_side and (profile := find_profile(silhouette(picture, models))):
        return depth_pattern(profile)
    raise FacewireError(
        f"no profile was found in {photo}; take it squarely from the side, against a plain wall"
    )


def depth_offsets(profile: SideProfile) -> Floats:
    """How far each fiducial stands out beyond the mean face's, in eye spans."""
    mean = in_side_view(mesh_basis().mean[VERTICES], profile.facing)
    seen = profile.points @ (1, 1j)
    factor, shift = similarity(mean, seen)
    return np.asarray(profile.facing * ((seen - shift) / factor - mean).real)


def depth_pattern(profile: SideProfile) -> Floats:
    """The z of the 22 points, by Gaussian radial basis functions round the fiducials."""
    centres = mesh_basis().mean[VERTICES, :2]

    def kernel(points: Floats) -> Floats:
        return np.asarray(
            np.exp(-((points[:, None] - centres) ** 2).sum(axis=2) / RBF_WIDTH_SPANS**2)
        )

    weights = np.linalg.solve(kernel(centres), depth_offsets(profile))
    deeper = kernel(GENERIC_FACE[:, :2]) @ weights
    return np.asarray(
        GENERIC_FACE[:, 2] + np.clip(deeper, -MAX_DEPTH_OFFSET_SPANS, MAX_DEPTH_OFFSET_SPANS)
    )


def with_depth(portrait: AvatarView, pattern: Floats) -> AvatarView:
    return portrait.with_neutral(np.column_stack([portrait.face.neutral[:, :2], pattern]))
