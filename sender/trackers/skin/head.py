"""Section 2's dynamic template: renewed from each frame, unless something hides the face."""

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.skin.cylinder import CylinderTemplate, HeadRegion
from shared.pose import Pose

OCCLUDED = 0.12
"""With more of the template hidden than this, the last one that was whole stays in use."""
STALE_SECONDS = 0.5
"""What has hidden it for this long, while the features are plain to see, is a new look."""
ANCHOR_SECONDS = 0.07


class CylinderHeadTracker:
    """Each renewal bakes in the error of the last, so the features' own pose holds it in place."""

    def __init__(self, exposure: Exposure, pose: Pose) -> None:
        self.pose, self.hidden = pose, 0.0
        self._view = HeadRegion(exposure, pose)
        self._template = CylinderTemplate(self._view, pose)
        self._kept_seconds = 0.0

    def follow(self, exposure: Exposure) -> Pose:
        self._view = HeadRegion(exposure, self.pose)
        match = self._template.match(self._view, self.pose)
        self.pose, self.hidden = match.pose, match.hidden
        return self.pose

    def settle(self, anchor: Pose, trust: float, seconds: float, grip: float = 1.0) -> Pose:
        """End a frame, given the pose that the features show, and from 0 to 1 the `trust` in it.

        `grip` is how well the feature templates know this face.
        """
        self._kept_seconds += seconds
        pull = min(1.0, grip * seconds / ANCHOR_SECONDS + 2 * self.hidden)
        ours, theirs = (np.array([*vars(each).values()]) for each in (self.pose, anchor))
        self.pose = Pose(*(ours + (theirs - ours) * pull * trust).tolist())
        if trust > 0.5 and (self.hidden < OCCLUDED or self._kept_seconds > STALE_SECONDS):
            self._template, self._kept_seconds = CylinderTemplate(self._view, self.pose), 0.0
        return self.pose
