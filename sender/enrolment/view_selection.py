"""Chooses which views to capture, and when.

Each part of the face queues the frame that the avatar renders worst. The candidate with the highest
priority is encoded once the byte credit covers it. Distances are between the regions' pose and
shape keys, in which 1 is a plainly visible difference.
"""

import math
from dataclasses import dataclass

import numpy as np

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.views import SLOTS, Avatar, AvatarView
from sender.enrolment.comparison import RenderComparison, compare
from sender.enrolment.face_image import FaceImage
from sender.enrolment.patches import encode_view
from sender.enrolment.segmentation import PersonSegmenter
from shared.face import FaceState
from shared.warp.layers import DecodedAvatar, TextureLayer
from shared.warp.painter import BlendViewSelector, distances_to
from shared.warp.regions import BlendRegion, ViewPart, keys_of

COMPARE_INTERVAL_SECONDS = 0.19
"""Between comparisons with the camera. Halved while a part is far from every view."""
TOLERATED_ERROR = {ViewPart.HEAD: 0.3, ViewPart.EYES: 0.3, ViewPart.MOUTH: 0.3}
"""A rendering error below this, relative to the face's contrast, is not worth a view."""
PRIORITY_WEIGHT = {ViewPart.HEAD: 1.0, ViewPart.EYES: 1.0, ViewPart.MOUTH: 1.5}
NEW_VIEW_DISTANCE = 0.6
"""A view at least this far from all others is added to them."""
REPLACE_ERROR_RATIO = 1.6
"""A nearer view replaces its neighbour only if the error is this many tolerances."""
PRIORITY_DECAY_SECONDS = 1.5
"""Time constant at which a queued candidate's priority decays."""
OCCLUDED_EDGE_ERROR = 0.9
"""A larger error along a patch's edge means that something, such as a hand, covers it."""
MAX_SPANS_PER_SECOND = 2.5
"""A faster head has motion blur."""
KEYED_BY = {
    ViewPart.HEAD: [BlendRegion.HEAD],
    ViewPart.EYES: [BlendRegion.BROWS, BlendRegion.RIGHT_EYE, BlendRegion.LEFT_EYE],
    ViewPart.MOUTH: [BlendRegion.MOUTH],
}
FRAMING_BYTES = 4
DECODED_EYE_SPAN_PIXELS = 104.0
"""Lower than a receiver's, to save memory: views are only compared here, at half of this."""
URGENT_MOUTH_DISTANCE = 2.0
"""A mouth this far from every view may spend the reserve, so that teeth appear promptly."""
RESERVE_BYTES = 250
"""Credit that only an urgent view may spend."""


@dataclass
class _ViewCandidate:
    image: FaceImage
    priority: float
    replacing: TextureLayer | None
    urgent: bool
    view: AvatarView | None = None


class ViewCapturePlanner:
    def __init__(self, parts: list[ViewPart], segmenter: PersonSegmenter) -> None:
        self._parts, self._segmenter = parts, segmenter
        self._decoder, self._selector = AvatarDecoder(DECODED_EYE_SPAN_PIXELS), BlendViewSelector()
        self._candidates: dict[ViewPart, _ViewCandidate] = {}
        self._usage: dict[TextureLayer, float] = {}
        self._compared_at = -math.inf
        self._cost = {ViewPart.HEAD: 600.0, ViewPart.EYES: 250.0, ViewPart.MOUTH: 250.0}
        self.latest: RenderComparison | None = None

    def add_frame(
        self, avatar: Avatar, image: FaceImage, speed: float, credit: float
    ) -> tuple[int, AvatarView] | None:
        """A slot and a view for it, if one is wanted and `credit` bytes pay for it."""
        decoded = self._decoder(avatar)
        assert decoded
        if (elapsed := image.face.time - self._compared_at) >= COMPARE_INTERVAL_SECONDS / 2:
            nearest = {part: _nearest(decoded, image.face, part) for part in self._parts}
            if elapsed >= COMPARE_INTERVAL_SECONDS or any(
                distance > 1.5 for distance, _ in nearest.values()
            ):
                self._update_candidates(decoded, image, nearest, min(elapsed, 1.0), speed)
        if not self._candidates:
            return None
        part = max(self._candidates, key=lambda each: self._candidates[each].priority)
        candidate = self._candidates[part]
        if not candidate.urgent:
            credit -= RESERVE_BYTES
        if candidate.view is None and credit >= self._cost[part]:
            candidate.view = encode_view(part, candidate.image, decoded, self._segmenter)
            if candidate.view is None:
                del self._candidates[part]
                return None
            self._cost[part] = (self._cost[part] + len(candidate.view.packed)) / 2
        if candidate.view is None or len(candidate.view.packed) + FRAMING_BYTES > credit:
            return None
        del self._candidates[part]
        if part is ViewPart.HEAD:
            self._candidates.clear()
        return self._slot_for(avatar, part, candidate.replacing), candidate.view

    def _update_candidates(
        self,
        decoded: DecodedAvatar,
        image: FaceImage,
        nearest: dict[ViewPart, tuple[float, TextureLayer]],
        seconds: float,
        speed: float,
    ) -> None:
        self._compared_at = image.face.time
        layer_weights = self._selector(decoded, image.face, math.inf)
        decay = math.exp(-seconds / 120)
        self._usage = {layer: decay * self._usage.get(layer, 2.0) for layer in decoded.views}
        for layer in self._usage.keys() & {layer for mix in layer_weights for layer in mix}:
            self._usage[layer] += seconds
        for candidate in self._candidates.values():
            candidate.priority *= math.exp(-seconds / PRIORITY_DECAY_SECONDS)
        self.latest = comparison = compare(decoded, image, layer_weights)
        unsure = np.any(np.delete(image.face.confidence, [8, 9]) < 0.5)
        if speed > MAX_SPANS_PER_SECOND or unsure or comparison.is_another_face:
            return
        for part, (distance, neighbour) in nearest.items():
            error, replacing = comparison.errors[part], None
            if (
                comparison.edge_errors.get(part, max(comparison.edge_errors.values()))
                > OCCLUDED_EDGE_ERROR
            ):
                continue
            if distance < NEW_VIEW_DISTANCE:
                if error < REPLACE_ERROR_RATIO * TOLERATED_ERROR[part]:
                    continue
                replacing = neighbour
            priority = PRIORITY_WEIGHT[part] * (error**2 - TOLERATED_ERROR[part] ** 2)
            urgent = part is ViewPart.MOUTH and distance > URGENT_MOUTH_DISTANCE
            if priority > (self._candidates[part].priority if part in self._candidates else 0):
                self._candidates[part] = _ViewCandidate(image, priority, replacing, urgent)

    def _slot_for(self, avatar: Avatar, part: ViewPart, replacing: TextureLayer | None) -> int:
        layers = {
            s: self._decoder.layer_of(avatar.views[s]) for s in SLOTS[part] if s in avatar.views
        }

        def retention(slot: int) -> float:
            if (layer := layers.get(slot)) is None:
                return 0.0
            return -1.0 if layer is replacing else self._usage.get(layer, 2.0)

        return min(SLOTS[part], key=retention)


def _nearest(decoded: DecodedAvatar, face: FaceState, part: ViewPart) -> tuple[float, TextureLayer]:
    """The distance to the nearest view, and that view, in the worst-covered region of `part`."""
    keys, found = keys_of(face), []
    eligible = [
        each for each in (decoded.portrait, *decoded.views) if each.part in (part, ViewPart.HEAD)
    ]
    for region in KEYED_BY[part]:
        distances = distances_to(eligible, region, keys)
        found.append((float(distances.min()), eligible[int(distances.argmin())]))
    return max(found, key=lambda each: each[0])
