"""FaceState: all that a tracker says about one frame, and all that an avatar needs."""

from dataclasses import dataclass, field, replace

import numpy as np

from shared.arrays import Floats
from shared.mirrors.markers import Markers
from shared.points import GENERIC_FACE, POINT_COUNT
from shared.pose import Pose

LOW_CONFIDENCE = 0.5
"""A point with less confidence is flagged on the wire, and the receiver holds it still."""
UNKNOWN_PICTURE = (1000, 1000)
"""Width and height in pixels, assumed until the real size is known."""


@dataclass(frozen=True, eq=False)
class FaceState:
    """One frame of a face. Left and right are the person's own; `shared.pose` has the axes."""

    time: float
    """Seconds on the sender's clock."""
    found: bool = False
    """When false, only `time` and `picture` mean anything."""
    picture: tuple[int, int] = UNKNOWN_PICTURE
    """Width and height of the upright picture, in square pixels."""
    points: Floats = field(default_factory=lambda: np.zeros((POINT_COUNT, 2)))
    """22 × 2 pixels, in the order of `POINT_NAMES`."""
    confidence: Floats = field(default_factory=lambda: np.zeros(POINT_COUNT))
    """0 to 1 for each point."""
    pose: Pose = field(default_factory=Pose)
    gaze_yaw: float = 0.0
    gaze_pitch: float = 0.0
    """Degrees that the eyes are turned within the head, signed like the head's own angles."""
    closure_left: float = 0.0
    closure_right: float = 0.0
    """0 open, 1 shut."""
    lip_gap: float | None = None
    """The opening between the lips in outer eye spans, from trackers that see it."""
    neutral: Floats = field(default_factory=lambda: GENERIC_FACE)
    """22 × 3 in head space: this person's points at rest, as far as they are known yet."""
    mesh: Floats | None = None
    """478 × 3 in head space, from trackers and codecs that have the dense mesh."""
    blend_shapes: Floats | None = None
    """The 52 ARKit weights in the order of `BLEND_SHAPES`, from trackers that measure them."""
    muscles: Floats | None = None
    """Activations from 0 to 1 in the order of `MUSCLES`, if a tracker or codec has them."""
    markers: Markers | None = None
    """The dots in 3D, from the mirror tracker. No codec carries them."""
    trim: Floats | None = None
    """22 × 2 in head space: the tracker's points minus those a decoder derives from the mesh."""


def between(one: FaceState, other: FaceState, share: float) -> FaceState:
    """Interpolates `share` of the way to `other`. Faces of different kinds give the nearer one."""
    nearer = other if share > 0.5 else one
    if one.picture != other.picture or (one.mesh is None) != (other.mesh is None):
        return nearer
    start, end = (np.array([*vars(each.pose).values()]) for each in (one, other))
    step = end - start
    step[2] = (step[2] + 180) % 360 - 180  # roll wraps
    moving = ["time", "points", "gaze_yaw", "gaze_pitch", "closure_left", "closure_right"]
    mixed = {
        name: getattr(one, name) + (getattr(other, name) - getattr(one, name)) * share
        for name in (*moving, "mesh", "blend_shapes", "muscles")
        if getattr(one, name) is not None and getattr(other, name) is not None
    }
    return replace(nearer, pose=Pose(*(start + step * share).tolist()), **mixed)
