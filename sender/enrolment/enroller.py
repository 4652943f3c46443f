"""From a run of shots to an avatar that keeps getting better, with no ritual."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.views import Avatar
from sender.enrolment.comparison import RenderComparison, compare
from sender.enrolment.face_image import FaceImage
from sender.enrolment.portraits import COARSE, SHARP, PortraitEncoder, portrait_penalty
from sender.enrolment.segmentation import PersonSegmenter
from sender.enrolment.view_selection import FRAMING_BYTES, ViewCapturePlanner
from shared.arrays import Picture
from shared.face import FaceState
from shared.warp.painter import BlendViewSelector
from shared.warp.raster import warm_up
from shared.warp.regions import ViewPart

RATE = 4920.0
"""The most bits a second for motion and views together: 5,000, less a margin for bursts."""
LEAST_VIEW_RATE = 2000.0
"""Views get this much even beside frames that take it all."""
SAVED_BYTES = 2400.0
SITTING_SECONDS = 0.8
"""How long to wait for a good moment before making do with the best so far."""
SAME_PERSON, SAME_DAY, OTHER_HAIR = 0.9, 0.85, 0.6
"""Correlations. Of strangers photographed in one studio, under 1 in 100 reach the first on the
face, and none the second on both face and head."""
STALE_SECONDS, RENEW_SECONDS = 1.5, 10.0


class Enroller:
    def __init__(
        self,
        models: Path,
        *,
        keep_room: bool = False,
        named: Avatar | None = None,
        remembered: Sequence[Avatar] = (),
        sitting_seconds: float = SITTING_SECONDS,
    ) -> None:
        """A `named` avatar is worn whatever it shows, a `remembered` one if it looks right."""
        self._cutter, self._sitting_seconds = PersonSegmenter(models), sitting_seconds
        self._keep_room, self._named, self._remembered = keep_room, named, remembered
        self.avatar = Avatar() if named is None else replace(named, borrowed=True)
        self.portrait_shot: FaceImage | None = None
        """The whole picture in which the avatar's portrait was taken or recognised."""
        warm_up()
        self._learner: ViewCapturePlanner | None = None
        self._last: FaceState | None = None
        self._best: tuple[float, FaceImage] | None = None
        self._began = self._suited = -math.inf
        self._credit, self._owed, self._motion_bytes = 0.0, 0.0, 0
        self._portrait_span = self._portrait_flaws = 0.0

    def add_frame(
        self,
        picture: Picture,
        face: FaceState,
        motion_bytes: int = 0,
        on_change: Callable[[Avatar], None] = lambda _: None,
        picture_rate: float = math.inf,
    ) -> None:
        """`motion_bytes` is all that frames have taken so far. Frames may be skipped.

        `picture_rate` is the bits a second that a call's link has left for views.
        """
        shot, last = FaceImage(picture, face), self._last
        spent, self._motion_bytes, self._last = (
            max(0, motion_bytes - self._motion_bytes),
            motion_bytes,
            face,
        )
        if face.mesh is None:
            return
        seconds = max(face.time - last.time, 1e-3) if last else 0.0
        speed = _speed(last, face) / seconds if last and last.mesh is not None else 0.0
        self._earn(seconds, spent, picture_rate)
        before = self.avatar
        if self._learner:
            self._learn(self._learner, shot, speed)
        elif self._named:
            self._try_named(shot, speed)
        else:
            self._sit(shot, speed, on_change)
        if self.avatar is not before:
            on_change(self.avatar)

    def finish(self) -> Avatar:
        """The source has ended, so the best moment so far is the best there will be."""
        if self._best and not self._named:
            self._take_portrait()
        return self.avatar

    def _earn(self, seconds: float, motion_bytes: int, picture_rate: float) -> None:
        """What motion takes beyond its share of this moment is owed for later ones."""
        share = (RATE - LEAST_VIEW_RATE) / 8 * seconds
        paid = min(self._owed + motion_bytes, share)
        self._owed = min(self._owed + motion_bytes - paid, SAVED_BYTES)
        earned = min(RATE / 8 * seconds - paid, min(picture_rate, RATE) / 8 * seconds)
        self._credit = min(self._credit + earned, SAVED_BYTES)

    def _sit(self, shot: FaceImage, speed: float, on_change: Callable[[Avatar], None]) -> None:
        flawed = portrait_penalty(shot.face, speed)
        if self._best is None:
            self._began = shot.face.time
            if known := self._recognised(shot):
                self._wear(known, shot, 0.0)
                return
            if self.avatar.best is None:
                self.avatar = Avatar(coarse=PortraitEncoder(shot, self._cutter).portrait(COARSE))
                on_change(self.avatar)
        if self._best is None or flawed < self._best[0]:
            self._best = flawed, shot
        if flawed < 1 or shot.face.time - self._began >= self._sitting_seconds:
            self._take_portrait()

    def _take_portrait(self) -> None:
        assert self._best
        flawed, shot = self._best
        # A camera's very first picture is often too dark to know anyone by.
        if known := self._recognised(shot):
            self._wear(known, shot, 0.0)
            return
        sitting, coarse = PortraitEncoder(shot, self._cutter), self.avatar.coarse
        if self.avatar.portrait:
            coarse = sitting.portrait(COARSE)
        self._wear(Avatar(coarse, sitting.portrait(SHARP)), shot, flawed)

    def _wear(
        self,
        avatar: Avatar,
        shot: FaceImage,
        flawed: float,
        parts: Sequence[ViewPart] = tuple(ViewPart),
    ) -> None:
        room = PortraitEncoder(shot, self._cutter).room(self._cutter) if self._keep_room else None
        self.avatar, self._best = replace(avatar, room=room, borrowed=False), None
        self._remembered, self.portrait_shot = (), shot
        self._learner, self._suited = ViewCapturePlanner(list(parts), self._cutter), shot.face.time
        self._portrait_span, self._portrait_flaws = shot.face.pose.scale, flawed

    def _recognised(self, shot: FaceImage) -> Avatar | None:
        for avatar in self._remembered:
            seen = first_sight(avatar, shot)
            if (
                seen
                and min(seen.face_match, seen.head_match) > SAME_DAY
                and abs(seen.brighter) < 0.2
            ):
                return avatar
        return None

    def _try_named(self, shot: FaceImage, speed: float) -> None:
        """Views of one person on another's avatar would be a horror, and give them away."""
        assert self._named
        if shot.face.time - self._began >= 0.5:
            self._began = shot.face.time
            seen = first_sight(self._named, shot)
            if seen and seen.face_match > SAME_PERSON:
                parts = (
                    tuple(ViewPart)
                    if seen.head_match > SAME_DAY
                    else (ViewPart.EYES, ViewPart.MOUTH)
                )
                self._wear(self.avatar, shot, 0.0, parts)

    def _learn(self, learner: ViewCapturePlanner, shot: FaceImage, speed: float) -> None:
        face = shot.face
        taken = learner.add_frame(self.avatar, shot, speed, self._credit)
        if taken:
            self.avatar = self.avatar.with_view(*taken)
            self._credit -= len(taken[1].packed) + FRAMING_BYTES
        seen, flawed = learner.latest, portrait_penalty(face, speed)
        outgrown = face.pose.scale > 1.6 * self._portrait_span and self._portrait_span < 80
        bettered = flawed < 1 and (outgrown or self._portrait_flaws > 2.2)
        wrong = seen is not None and flawed < 2 and _shows_someone_else(seen)
        if not wrong and not bettered:
            self._suited = face.time
        soon = face.time - self._began < RENEW_SECONDS and not wrong
        if face.time - self._suited >= (STALE_SECONDS if wrong else 0.1) and not soon:
            self._learner = None
            if self._named:
                self.avatar = replace(self.avatar, borrowed=True)


def first_sight(avatar: Avatar, shot: FaceImage) -> RenderComparison | None:
    likeness = AvatarDecoder()(replace(avatar, views={}))
    if likeness is None:
        return None
    return compare(likeness, shot, BlendViewSelector()(likeness, shot.face, math.inf))


def _shows_someone_else(seen: RenderComparison) -> bool:
    """Or the same person in another light."""
    return seen.is_another_face or seen.head_match < OTHER_HAIR or abs(seen.brighter) > 0.5


def _speed(before: FaceState, after: FaceState) -> float:
    """How far the nose went, in eye spans."""
    return float(np.linalg.norm(after.points[12] - before.points[12])) / after.pose.scale
