"""The dynamic template (section 2 of the cylinder paper), renewed in each unoccluded frame."""

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.skin.cylinder import CylinderTemplate, HeadRegion
from shared.pose import Pose

OCCLUDED = 0.12
"""With a larger share of the template occluded, the last unoccluded one stays in use."""
STALE_SECONDS = 0.5
"""A change that lasts this long while the features are trusted is not an occlusion."""
ANCHOR_SECONDS = 0.07
"""Time constant at which the cylinder's pose is pulled to the features' pose."""


class CylinderHeadTracker:
    """Renewing the template accumulates drift, which the features' own pose corrects."""

    def __init__(self, exposure: Exposure, pose: Pose) -> None:
        self.pose, self.hidden = pose, 0.0
        self._region = HeadRegion(exposure, pose)
        self._template = CylinderTemplate(self._region, pose)
        self._template_age = 0.0

    def follow(self, exposure: Exposure) -> Pose:
        self._region = HeadRegion(exposure, self.pose)
        match = self._template.match(self._region, self.pose)
        self.pose, self.hidden = match.pose, match.hidden
        return self.pose

    def settle(self, anchor: Pose, trust: float, seconds: float, reliability: float = 1.0) -> Pose:
        """End a frame, given the pose that the features show, and from 0 to 1 the `trust` in it.

        `reliability` is how well the jet model usually fits this face, from 0 to 1.
        """
        self._template_age += seconds
        pull = min(1.0, reliability * seconds / ANCHOR_SECONDS + 2 * self.hidden)
        ours, theirs = (np.array([*vars(each).values()]) for each in (self.pose, anchor))
        self.pose = Pose(*(ours + (theirs - ours) * pull * trust).tolist())
        if trust > 0.5 and (self.hidden < OCCLUDED or self._template_age > STALE_SECONDS):
            self._template, self._template_age = CylinderTemplate(self._region, self.pose), 0.0
        return self.pose
