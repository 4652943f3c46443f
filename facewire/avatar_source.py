"""Makes what the other ends draw us from: a live picture, a portrait, or both."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from facewire.feeds.feed import Feed, FeedFrame
from facewire.files.avatars import AvatarCache
from facewire.settings import PathLike, as_path
from facewire.wearing import ME, AvatarChoice
from protocol.avatar.appearance import Appearance
from protocol.avatar.views import Avatar
from protocol.session.inputs import LocalAvatar, LocalPicture
from sender.picture.demand import PictureNeeds
from shared.arrays import Picture
from shared.face import FaceState
from shared.warp.layers import reframed

if TYPE_CHECKING:
    from sender.enrolment.enroller import Enroller
    from sender.picture.live_picture import LivePicture

log = logging.getLogger("facewire")

LONGEST_REDRAWN_SIDE = 1280
"""Pixels, for a take's live picture. The size that a take states is not to be trusted."""

Emit = Callable[[LocalPicture], None]


class AvatarSource:
    """Holds the avatar that the other end should draw, and updates it from a feed's frames."""

    def __init__(
        self,
        choice: AvatarChoice,
        feed: Feed,
        models: PathLike | None,
        *,
        live: bool,
        keep_room: bool = False,
        cache: AvatarCache | None = None,
    ) -> None:
        """`cache` is the cache of the person's own avatars, if they are to be remembered."""
        named = choice if isinstance(choice, Avatar) else None
        self._keep_room, self._cache = keep_room, None if named else cache
        self._forwards = choice == ME and feed.has_avatar and not feed.has_live_picture
        self._named = feed.named if choice == ME else None if named else choice
        has_camera = feed.has_mesh or (choice == ME and feed.has_live_picture)
        self._enrols = has_camera and bool(named or choice == ME)
        self.avatar: Avatar | None = Avatar() if self._forwards or self._enrols else None
        """None if nothing is to be sent."""
        if named:
            self.avatar = replace(named, borrowed=True, room=named.room if keep_room else None)
        if choice == ME and feed.has_pictures and not feed.has_mesh:
            log.info(
                "This tracker takes no portrait: you wear the built-in head, or --avatar ME.fwa."
            )
        self._worn = self.avatar if named else None
        if self._enrols:
            from sender.trackers.webcam.models import models_folder

            self._models_folder = models_folder(as_path(models) if models else None)
        self.can_be_live = live and self._enrols and not named
        self._live: LivePicture | None = None
        self._enroller = self._make_enroller() if self._enrols and not self.can_be_live else None
        self._told: LocalAvatar | None = None

    @property
    def appearance(self) -> Appearance:
        return self.avatar or self._named

    def load(self) -> None:
        """What is slow and cannot fail, which a call does while it connects."""
        if self.can_be_live and not self._live:
            from sender.picture.live_picture import LivePicture

            remembered = self._cache.textures.newest_first() if self._cache else ()
            self._live = LivePicture(self._models_folder, remembered)

    def add_frame(self, frame: FeedFrame, face: FaceState, needs: PictureNeeds, emit: Emit) -> None:
        """`face` is on the clock of the motion frames. Frames may be skipped, or given again."""
        self.load()
        # The source's own clock stands still while a file waits for the call.
        stamp, face, picture = face.time, replace(face, time=frame.time), None
        if frame.picture is None and (zoom := LONGEST_REDRAWN_SIDE / max(face.picture)) < 1:
            width, height = (max(2, round(zoom * side)) for side in face.picture)
            face = reframed(face, np.zeros(2), zoom, (width, height))
        if frame.picture is not None or (frame.avatar and frame.avatar.live):
            picture = cache(lambda: _picture_of(frame, face))
        expects = bool(self._live and picture and face.mesh is not None)

        def tell(avatar: Avatar) -> None:
            self.avatar = avatar
            if (local := LocalAvatar(avatar, expects)) != self._told:
                self._told = local
                emit(local)

        if self._live and picture:
            for made in self._live.add_frame(picture, face, stamp, needs.live):
                emit(made)
            if expects and needs.live and self._keep_room and self.avatar and not self.avatar.room:
                tell(replace(self.avatar, room=self._live.background(picture())))
        if (
            self._enrols
            and picture
            and face.mesh is not None
            and (needs.portrait_rate is not None or not self._live)
        ):
            self._enroller = self._enroller or self._make_enroller()
            rate = inf if needs.portrait_rate is None else needs.portrait_rate
            self._enroller.add_frame(picture(), face, needs.motion_bytes, tell, rate)
        elif self._forwards and frame.avatar:
            tell(frame.avatar if self._keep_room else replace(frame.avatar, room=None))
        if self.avatar:
            tell(self.avatar)

    def finish(self) -> Avatar | None:
        """Call it when the source has ended. Gives the final avatar, and caches it."""
        if self._live and self._cache:
            for texture in self._live.kept:
                self._cache.textures.keep(texture)
        if self._enroller:
            self.avatar = self._enroller.finish()
            if self._cache:
                self._cache.keep(self.avatar)
        return self.avatar

    def _make_enroller(self) -> "Enroller":
        from sender.enrolment.enroller import Enroller

        return Enroller(
            self._models_folder,
            keep_room=self._keep_room,
            named=self._worn,
            remembered=self._cache.newest_first() if self._cache else (),
        )


def _picture_of(frame: FeedFrame, face: FaceState) -> Picture:
    """A take's live picture is drawn, and then stands in for the camera's."""
    if frame.picture is not None:
        return frame.picture
    from receiver.avatars.live_face import as_filmed

    assert frame.avatar
    return as_filmed(frame.avatar, face)
