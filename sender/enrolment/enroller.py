"""Builds an avatar from tracked frames, with no posing: first a portrait, then views.

A token bucket limits the views to the bit rate that motion frames leave.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.views import Avatar
from sender.enrolment.comparison import RenderComparison, compare
from sender.enrolment.face_image import FaceImage
from sender.enrolment.portraits import (
    COARSE,
    SHARP,
    PortraitEncoder,
    background_of,
    portrait_penalty,
)
from sender.enrolment.segmentation import PersonSegmenter
from sender.enrolment.view_selection import FRAMING_BYTES, ViewCapturePlanner
from shared.arrays import Picture
from shared.face import FaceState
from shared.warp.painter import BlendViewSelector
from shared.warp.raster import warm_up
from shared.warp.regions import ViewPart

TOTAL_BPS = 4920.0
"""Bits a second for motion and views together: 5,000, less a margin for bursts."""
MIN_VIEW_BPS = 2000.0
"""Bits a second that views get even when motion takes the whole total."""
BUCKET_BYTES = 2400.0
"""Capacity of the token bucket, and the limit of motion's debt to it."""
PORTRAIT_WAIT_SECONDS = 0.8
"""How long to wait for a good portrait frame before taking the best so far."""
SAME_PERSON_CORRELATION = 0.9
"""Of strangers photographed in one studio, under 1 in 100 reach this on the face."""
SAME_APPEARANCE_CORRELATION = 0.85
"""None of those strangers reaches this on both the face and the head."""
MIN_HEAD_CORRELATION = 0.6
"""Below this, the hair or clothes no longer match the portrait."""
MISMATCH_SECONDS = 1.5
"""The portrait is retaken once the face has not matched it for this long."""
RENEW_SECONDS = 10.0
"""Shortest interval at which a portrait that still matches is replaced by a better one."""


class Enroller:
    def __init__(
        self,
        models: Path,
        *,
        keep_room: bool = False,
        named: Avatar | None = None,
        remembered: Sequence[Avatar] = (),
        sitting_seconds: float = PORTRAIT_WAIT_SECONDS,
    ) -> None:
        """A `named` avatar is always used; a `remembered` one only if it matches the face."""
        self._segmenter, self._portrait_wait = PersonSegmenter(models), sitting_seconds
        self._keep_room, self._named, self._remembered = keep_room, named, remembered
        self.avatar = Avatar() if named is None else replace(named, borrowed=True)
        self.portrait_shot: FaceImage | None = None
        """The whole picture in which the avatar's portrait was taken or recognised."""
        warm_up()
        self._planner: ViewCapturePlanner | None = None
        self._last: FaceState | None = None
        self._best: tuple[float, FaceImage] | None = None
        self._began = self._last_suitable = -math.inf
        self._credit, self._motion_debt, self._motion_bytes = 0.0, 0.0, 0
        self._portrait_span = self._portrait_penalty = 0.0

    def add_frame(
        self,
        picture: Picture,
        face: FaceState,
        motion_bytes: int = 0,
        on_change: Callable[[Avatar], None] = lambda _: None,
        picture_rate: float = math.inf,
    ) -> None:
        """`motion_bytes` is the running total of motion frames' bytes. Frames may be skipped.

        `picture_rate` is the bits a second that a call's link has left for views.
        """
        image, last = FaceImage(picture, face), self._last
        spent, self._motion_bytes, self._last = (
            max(0, motion_bytes - self._motion_bytes),
            motion_bytes,
            face,
        )
        if face.mesh is None:
            return
        seconds = max(face.time - last.time, 1e-3) if last else 0.0
        speed = _speed(last, face) / seconds if last and last.mesh is not None else 0.0
        self._refill_credit(seconds, spent, picture_rate)
        before = self.avatar
        if self._planner:
            self._update_views(self._planner, image, speed)
        elif self._named:
            self._try_named(image, speed)
        else:
            self._choose_portrait(image, speed, on_change)
        if self.avatar is not before:
            on_change(self.avatar)

    def finish(self) -> Avatar:
        """Call at the end of the source: takes any pending portrait from the best frame."""
        if self._best and not self._named:
            self._take_portrait()
        return self.avatar

    def _refill_credit(self, seconds: float, motion_bytes: int, picture_rate: float) -> None:
        """Motion bytes beyond this interval's share are carried forward as debt."""
        share = (TOTAL_BPS - MIN_VIEW_BPS) / 8 * seconds
        paid = min(self._motion_debt + motion_bytes, share)
        self._motion_debt = min(self._motion_debt + motion_bytes - paid, BUCKET_BYTES)
        earned = min(TOTAL_BPS / 8 * seconds - paid, min(picture_rate, TOTAL_BPS) / 8 * seconds)
        self._credit = min(self._credit + earned, BUCKET_BYTES)

    def _choose_portrait(
        self, image: FaceImage, speed: float, on_change: Callable[[Avatar], None]
    ) -> None:
        penalty = portrait_penalty(image.face, speed)
        if self._best is None:
            self._began = image.face.time
            if known := self._recognised(image):
                self._adopt(known, image, 0.0)
                return
            if self.avatar.best is None:
                self.avatar = Avatar(
                    coarse=PortraitEncoder(image, self._segmenter).portrait(COARSE)
                )
                on_change(self.avatar)
        if self._best is None or penalty < self._best[0]:
            self._best = penalty, image
        if penalty < 1 or image.face.time - self._began >= self._portrait_wait:
            self._take_portrait()

    def _take_portrait(self) -> None:
        assert self._best
        penalty, image = self._best
        # A camera's very first picture is often too dark for recognition, so try again.
        if known := self._recognised(image):
            self._adopt(known, image, 0.0)
            return
        encoder, coarse = PortraitEncoder(image, self._segmenter), self.avatar.coarse
        if self.avatar.portrait:
            coarse = encoder.portrait(COARSE)
        self._adopt(Avatar(coarse, encoder.portrait(SHARP)), image, penalty)

    def _adopt(
        self,
        avatar: Avatar,
        image: FaceImage,
        penalty: float,
        parts: Sequence[ViewPart] = tuple(ViewPart),
    ) -> None:
        room = background_of(image.picture, self._segmenter) if self._keep_room else None
        self.avatar, self._best = replace(avatar, room=room, borrowed=False), None
        self._remembered, self.portrait_shot = (), image
        self._planner, self._last_suitable = (
            ViewCapturePlanner(list(parts), self._segmenter),
            image.face.time,
        )
        self._portrait_span, self._portrait_penalty = image.face.pose.scale, penalty

    def _recognised(self, image: FaceImage) -> Avatar | None:
        for avatar in self._remembered:
            comparison = compare_with_portrait(avatar, image)
            if (
                comparison
                and min(comparison.face_match, comparison.head_match) > SAME_APPEARANCE_CORRELATION
                and abs(comparison.log_brightness_ratio) < 0.2
            ):
                return avatar
        return None

    def _try_named(self, image: FaceImage, speed: float) -> None:
        """Views are added only for the avatar's owner: a borrower's would reveal their face."""
        assert self._named
        if image.face.time - self._began >= 0.5:
            self._began = image.face.time
            comparison = compare_with_portrait(self._named, image)
            if comparison and comparison.face_match > SAME_PERSON_CORRELATION:
                parts = (
                    tuple(ViewPart)
                    if comparison.head_match > SAME_APPEARANCE_CORRELATION
                    else (ViewPart.EYES, ViewPart.MOUTH)
                )
                self._adopt(self.avatar, image, 0.0, parts)

    def _update_views(self, planner: ViewCapturePlanner, image: FaceImage, speed: float) -> None:
        face = image.face
        taken = planner.add_frame(self.avatar, image, speed, self._credit)
        if taken:
            self.avatar = self.avatar.with_view(*taken)
            self._credit -= len(taken[1].packed) + FRAMING_BYTES
        comparison, penalty = planner.latest, portrait_penalty(face, speed)
        outgrown = face.pose.scale > 1.6 * self._portrait_span and self._portrait_span < 80
        can_improve = penalty < 1 and (outgrown or self._portrait_penalty > 2.2)
        mismatch = comparison is not None and penalty < 2 and _shows_someone_else(comparison)
        if not mismatch and not can_improve:
            self._last_suitable = face.time
        too_soon = face.time - self._began < RENEW_SECONDS and not mismatch
        if (
            face.time - self._last_suitable >= (MISMATCH_SECONDS if mismatch else 0.1)
            and not too_soon
        ):
            self._planner = None
            if self._named:
                self.avatar = replace(self.avatar, borrowed=True)


def compare_with_portrait(avatar: Avatar, image: FaceImage) -> RenderComparison | None:
    decoded = AvatarDecoder()(replace(avatar, views={}))
    if decoded is None:
        return None
    return compare(decoded, image, BlendViewSelector()(decoded, image.face, math.inf))


def _shows_someone_else(comparison: RenderComparison) -> bool:
    """Also true of the same person in very different lighting."""
    return (
        comparison.is_another_face
        or comparison.head_match < MIN_HEAD_CORRELATION
        or abs(comparison.log_brightness_ratio) > 0.5
    )


def _speed(before: FaceState, after: FaceState) -> float:
    """How far the nose moved between two frames, in eye spans."""
    return float(np.linalg.norm(after.points[12] - before.points[12])) / after.pose.scale
