"""The two views joined: heights from the front, depths from the side."""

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
SPREAD = 0.3
"""In eye spans: how far round it a point's own depth is felt."""
LEAST_TURN = 55.0
"""Degrees, as the tracker reads them. An ear or a cheek can pass for a nose in an outline."""


def measure_depth(photo: Path, models: Path) -> Floats:
    picture = read_image(photo)
    face = WebcamTracker(models).track(Frame(0.0, picture))
    from_the_side = not face.found or abs(face.pose.yaw) >= LEAST_TURN
    if from_the_side and (profile := find_profile(silhouette(picture, models))):
        return depth_pattern(profile)
    raise FacewireError(
        f"no profile was found in {photo}; take it squarely from the side, against a plain wall"
    )


def deeper_than_usual(profile: SideProfile) -> Floats:
    """How far each fiducial stands out beyond the mean face's, in eye spans."""
    usual = in_side_view(mesh_basis().mean[VERTICES], profile.facing)
    seen = profile.points @ (1, 1j)
    factor, shift = similarity(usual, seen)
    return np.asarray(profile.facing * ((seen - shift) / factor - usual).real)


def depth_pattern(profile: SideProfile) -> Floats:
    """The z of the 22 points, by Gaussian radial basis functions round the fiducials."""
    centres = mesh_basis().mean[VERTICES, :2]

    def nearness(points: Floats) -> Floats:
        return np.asarray(np.exp(-((points[:, None] - centres) ** 2).sum(axis=2) / SPREAD**2))

    weights = np.linalg.solve(nearness(centres), deeper_than_usual(profile))
    deeper = nearness(GENERIC_FACE[:, :2]) @ weights
    return np.asarray(
        GENERIC_FACE[:, 2] + np.clip(deeper, -MAX_DEPTH_OFFSET_SPANS, MAX_DEPTH_OFFSET_SPANS)
    )


def with_depth(portrait: AvatarView, pattern: Floats) -> AvatarView:
    return portrait.with_neutral(np.column_stack([portrait.face.neutral[:, :2], pattern]))
