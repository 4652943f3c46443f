"""Which views to take, and when: the one that mends the most for its bytes, as bytes allow."""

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

LOOK_SECONDS = 0.19
"""Between comparisons, unless the eyes or the mouth do something new."""
TOLERATED = {ViewPart.HEAD: 0.3, ViewPart.EYES: 0.3, ViewPart.MOUTH: 0.3}
"""An error below this is not worth a view."""
WORTH = {ViewPart.HEAD: 1.0, ViewPart.EYES: 1.0, ViewPart.MOUTH: 1.5}
NEW_LOOK = 0.6
"""A view this far from all others, by the keys of its regions, adds to them."""
WRONG_LOOK = 1.6
"""A nearer one replaces its neighbour, but only if that is off by this many tolerances."""
PATIENCE_SECONDS = 1.5
"""A look that waits for bytes loses its claim at this pace."""
HIDDEN = 0.9
FASTEST = 2.5
"""Eye spans a second. A quicker head is blurred."""
KEYED_BY = {
    ViewPart.HEAD: [BlendRegion.HEAD],
    ViewPart.EYES: [BlendRegion.BROWS, BlendRegion.RIGHT_EYE, BlendRegion.LEFT_EYE],
    ViewPart.MOUTH: [BlendRegion.MOUTH],
}
FRAMING_BYTES = 4
VIEW_SPAN = 104.0
"""Views are only compared here, at half of this, so they need not take a receiver's memory."""
URGENT_LOOK, RESERVE_BYTES = 2.0, 250
"""Bytes are kept in hand for a mouth this unlike any other, so that teeth need not wait."""


@dataclass
class _ViewCandidate:
    shot: FaceImage
    claim: float
    replacing: TextureLayer | None
    urgent: bool
    view: AvatarView | None = None


class ViewCapturePlanner:
    def __init__(self, parts: list[ViewPart], cutter: PersonSegmenter) -> None:
        self._parts, self._cutter = parts, cutter
        self._developer, self._chooser = AvatarDecoder(VIEW_SPAN), BlendViewSelector()
        self._wishes: dict[ViewPart, _ViewCandidate] = {}
        self._use: dict[TextureLayer, float] = {}
        self._looked = -math.inf
        self._cost = {ViewPart.HEAD: 600.0, ViewPart.EYES: 250.0, ViewPart.MOUTH: 250.0}
        self.latest: RenderComparison | None = None

    def add_frame(
        self, avatar: Avatar, shot: FaceImage, speed: float, credit: float
    ) -> tuple[int, AvatarView] | None:
        """A slot and a view for it, if one is wanted and `credit` bytes pay for it."""
        likeness = self._developer(avatar)
        assert likeness
        if (passed := shot.face.time - self._looked) >= LOOK_SECONDS / 2:
            nearest = {part: _nearest(likeness, shot.face, part) for part in self._parts}
            if passed >= LOOK_SECONDS or any(distance > 1.5 for distance, _ in nearest.values()):
                self._look(likeness, shot, nearest, min(passed, 1.0), speed)
        if not self._wishes:
            return None
        part = max(self._wishes, key=lambda each: self._wishes[each].claim)
        wish = self._wishes[part]
        if not wish.urgent:
            credit -= RESERVE_BYTES
        if wish.view is None and credit >= self._cost[part]:
            wish.view = encode_view(part, wish.shot, likeness, self._cutter)
            if wish.view is None:
                del self._wishes[part]
                return None
            self._cost[part] = (self._cost[part] + len(wish.view.packed)) / 2
        if wish.view is None or len(wish.view.packed) + FRAMING_BYTES > credit:
            return None
        del self._wishes[part]
        if part is ViewPart.HEAD:
            self._wishes.clear()
        return self._slot_for(avatar, part, wish.replacing), wish.view

    def _look(
        self,
        likeness: DecodedAvatar,
        shot: FaceImage,
        nearest: dict[ViewPart, tuple[float, TextureLayer]],
        seconds: float,
        speed: float,
    ) -> None:
        self._looked = shot.face.time
        mixes = self._chooser(likeness, shot.face, math.inf)
        fading = math.exp(-seconds / 120)
        self._use = {layer: fading * self._use.get(layer, 2.0) for layer in likeness.views}
        for layer in self._use.keys() & {layer for mix in mixes for layer in mix}:
            self._use[layer] += seconds
        for wish in self._wishes.values():
            wish.claim *= math.exp(-seconds / PATIENCE_SECONDS)
        self.latest = seen = compare(likeness, shot, mixes)
        unsure = np.any(np.delete(shot.face.confidence, [8, 9]) < 0.5)
        if speed > FASTEST or unsure or seen.is_another_face:
            return
        for part, (distance, neighbour) in nearest.items():
            error, replacing = seen.errors[part], None
            if seen.rims.get(part, max(seen.rims.values())) > HIDDEN:
                continue
            if distance < NEW_LOOK:
                if error < WRONG_LOOK * TOLERATED[part]:
                    continue
                replacing = neighbour
            claim = WORTH[part] * (error**2 - TOLERATED[part] ** 2)
            urgent = part is ViewPart.MOUTH and distance > URGENT_LOOK
            if claim > (self._wishes[part].claim if part in self._wishes else 0):
                self._wishes[part] = _ViewCandidate(shot, claim, replacing, urgent)

    def _slot_for(self, avatar: Avatar, part: ViewPart, replacing: TextureLayer | None) -> int:
        layers = {
            s: self._developer.layer_of(avatar.views[s]) for s in SLOTS[part] if s in avatar.views
        }

        def keeping(slot: int) -> float:
            if (layer := layers.get(slot)) is None:
                return 0.0
            return -1.0 if layer is replacing else self._use.get(layer, 2.0)

        return min(SLOTS[part], key=keeping)


def _nearest(
    likeness: DecodedAvatar, face: FaceState, part: ViewPart
) -> tuple[float, TextureLayer]:
    """How far the face is from what is known of `part`, in its least known region."""
    keys, found = keys_of(face), []
    able = [
        each for each in (likeness.portrait, *likeness.views) if each.part in (part, ViewPart.HEAD)
    ]
    for region in KEYED_BY[part]:
        distances = distances_to(able, region, keys)
        found.append((float(distances.min()), able[int(distances.argmin())]))
    return max(found, key=lambda each: each[0])
