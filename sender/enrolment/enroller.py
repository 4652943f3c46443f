"""From a run of shots to an avatar that keeps getting better, with no ritual."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from protocol.avatar.developing import Developer
from protocol.avatar.views import Avatar
from sender.enrolment.comparing import Comparison, compare
from sender.enrolment.cutting import Cutter
from sender.enrolment.learning import FRAMING_BYTES, Learner
from sender.enrolment.portraits import COARSE, SHARP, Sitting, flaws
from sender.enrolment.shot import Shot
from shared.arrays import Picture
from shared.face import FaceState
from shared.likeness.painter import Chooser
from shared.likeness.raster import warm_up
from shared.likeness.regions import Part

RATE = 4920.0
"""Bits a second for motion and views together: 5,000, less a margin for a burst of motion."""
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
        self._cutter, self._sitting_seconds = Cutter(models), sitting_seconds
        self._keep_room, self._named, self._remembered = keep_room, named, remembered
        self.avatar = Avatar() if named is None else replace(named, borrowed=True)
        self.portrait_shot: Shot | None = None
        """The whole picture in which the avatar's portrait was taken or recognised."""
        warm_up()
        self._learner: Learner | None = None
        self._last: FaceState | None = None
        self._best: tuple[float, Shot] | None = None
        self._began = self._suited = -math.inf
        self._credit, self._owed, self._motion_bytes = 0.0, 0.0, 0
        self._portrait_span = self._portrait_flaws = 0.0

    def see(
        self,
        picture: Picture,
        face: FaceState,
        motion_bytes: int = 0,
        on_change: Callable[[Avatar], None] = lambda _: None,
    ) -> None:
        """`motion_bytes` is all that frames have taken so far. Frames may be skipped."""
        shot, last = Shot(picture, face), self._last
        spent, self._motion_bytes, self._last = (
            max(0, motion_bytes - self._motion_bytes),
            motion_bytes,
            face,
        )
        if face.mesh is None:
            return
        seconds = max(face.time - last.time, 1e-3) if last else 0.0
        speed = _speed(last, face) / seconds if last and last.mesh is not None else 0.0
        self._earn(seconds, spent)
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

    def _earn(self, seconds: float, motion_bytes: int) -> None:
        """What motion takes beyond its share of this moment is owed for later ones."""
        share = (RATE - LEAST_VIEW_RATE) / 8 * seconds
        paid = min(self._owed + motion_bytes, share)
        self._owed = min(self._owed + motion_bytes - paid, SAVED_BYTES)
        self._credit = min(self._credit + RATE / 8 * seconds - paid, SAVED_BYTES)

    def _sit(self, shot: Shot, speed: float, on_change: Callable[[Avatar], None]) -> None:
        flawed = flaws(shot.face, speed)
        if self._best is None:
            self._began = shot.face.time
            if known := self._recognised(shot):
                self._wear(known, shot, 0.0)
                return
            if self.avatar.best is None:
                self.avatar = Avatar(coarse=Sitting(shot, self._cutter).portrait(COARSE))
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
        sitting, coarse = Sitting(shot, self._cutter), self.avatar.coarse
        if self.avatar.portrait:
            coarse = sitting.portrait(COARSE)
        self._wear(Avatar(coarse, sitting.portrait(SHARP)), shot, flawed)

    def _wear(
        self, avatar: Avatar, shot: Shot, flawed: float, parts: Sequence[Part] = tuple(Part)
    ) -> None:
        room = Sitting(shot, self._cutter).room(self._cutter) if self._keep_room else None
        self.avatar, self._best = replace(avatar, room=room, borrowed=False), None
        self._remembered, self.portrait_shot = (), shot
        self._learner, self._suited = Learner(list(parts), self._cutter), shot.face.time
        self._portrait_span, self._portrait_flaws = shot.face.pose.scale, flawed

    def _recognised(self, shot: Shot) -> Avatar | None:
        for avatar in self._remembered:
            seen = first_sight(avatar, shot)
            if (
                seen
                and min(seen.face_match, seen.head_match) > SAME_DAY
                and abs(seen.brighter) < 0.2
            ):
                return avatar
        return None

    def _try_named(self, shot: Shot, speed: float) -> None:
        """Views of one person on another's avatar would be a horror, and give them away."""
        assert self._named
        if shot.face.time - self._began >= 0.5:
            self._began = shot.face.time
            seen = first_sight(self._named, shot)
            if seen and seen.face_match > SAME_PERSON:
                parts = tuple(Part) if seen.head_match > SAME_DAY else (Part.EYES, Part.MOUTH)
                self._wear(self.avatar, shot, 0.0, parts)

    def _learn(self, learner: Learner, shot: Shot, speed: float) -> None:
        face = shot.face
        taken = learner.see(self.avatar, shot, speed, self._credit)
        if taken:
            self.avatar = self.avatar.with_view(*taken)
            self._credit -= len(taken[1].packed) + FRAMING_BYTES
        seen, flawed = learner.latest, flaws(face, speed)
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


def first_sight(avatar: Avatar, shot: Shot) -> Comparison | None:
    likeness = Developer()(replace(avatar, views={}))
    if likeness is None:
        return None
    return compare(likeness, shot, Chooser()(likeness, shot.face, math.inf))


def _shows_someone_else(seen: Comparison) -> bool:
    """Or the same person in another light."""
    return seen.is_another_face or seen.head_match < OTHER_HAIR or abs(seen.brighter) > 0.5


def _speed(before: FaceState, after: FaceState) -> float:
    """How far the nose went, in eye spans."""
    return float(np.linalg.norm(after.points[12] - before.points[12])) / after.pose.scale
