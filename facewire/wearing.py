"""A sender's avatar, as --avatar chooses: a built-in one, their own face, or a file."""

import logging
from collections.abc import Callable
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from facewire.characters import MODEL_SUFFIXES, Model
from facewire.feeds.feed import Feed, FeedFrame
from facewire.files.avatars import SUFFIX, AvatarCache, read_avatar
from facewire.settings import PathLike, as_path, check_choice
from protocol.avatar.appearance import Appearance
from protocol.avatar.views import Avatar
from receiver.avatars.choice import AVATARS
from shared.errors import FacewireError
from shared.face import FaceState
from shared.lazy import resolve_name

if TYPE_CHECKING:
    from sender.enrolment.enroller import Enroller

log = logging.getLogger("facewire")

ME = "me"
BACKGROUNDS = ("plain", "keep")

AvatarChoice = str | Avatar | Model
"""`ME`, the name of a built-in avatar, or what a file holds."""
AVATAR_FILES = {
    SUFFIX: "facewire.wearing:open_portrait",
    **dict.fromkeys(MODEL_SUFFIXES, "facewire.characters:open_model"),
}
"""By suffix. Each is a function like `open_portrait`, and is imported only when wanted."""


def choose_avatar(
    name: PathLike, models: PathLike | None = None, *, whole: bool = False
) -> AvatarChoice:
    """A model's parts below the picture are left out, unless it is wanted `whole`."""
    if isinstance(name, str) and (name == ME or name in AVATARS):
        return name
    path = as_path(name)
    if (suffix := path.suffix.lower()) not in AVATAR_FILES:
        *others, last = AVATAR_FILES
        raise FacewireError(
            f"there is no avatar named '{name}'; "
            f"choose from: {ME}, {', '.join(AVATARS)}, or a {', '.join(others)} or {last} file"
        )
    open_file: Callable[..., Avatar | Model] = resolve_name(AVATAR_FILES[suffix])
    return open_file(path, models, whole=whole)


def open_portrait(path: Path, models: PathLike | None = None, *, whole: bool = False) -> Avatar:
    from protocol.avatar.decoder import AvatarDecoder

    avatar = read_avatar(path)
    if AvatarDecoder()(replace(avatar, views={})) is None:
        raise FacewireError(f"the portrait in {path} cannot be decoded; enrol again")
    return avatar


def keeps_background(background: str) -> bool:
    return check_choice("background", background, BACKGROUNDS) == "keep"


class AvatarSource:
    """Holds the avatar that the other end should draw, and updates it from a feed's frames."""

    def __init__(
        self,
        choice: AvatarChoice,
        feed: Feed,
        models: PathLike | None,
        *,
        keep_room: bool = False,
        cache: AvatarCache | None = None,
    ) -> None:
        """`cache` is the cache of the person's own avatars, if they are to be remembered."""
        named = choice if isinstance(choice, Avatar) else None
        self._keep_background, self._cache = keep_room, None if named else cache
        self._forwards = choice == ME and feed.has_avatar
        self._enroller: Enroller | None = None
        self.avatar: Avatar | None = Avatar() if self._forwards else None
        """None if nothing is to be sent."""
        self._named = feed.named if choice == ME else None if named else choice
        if named:
            self.avatar = replace(named, borrowed=True, room=named.room if keep_room else None)
        if choice == ME and feed.has_pictures and not feed.has_mesh:
            log.info(
                "This tracker takes no portrait: you wear the built-in head, or --avatar ME.fwa."
            )
        if feed.has_mesh and (named or choice == ME):
            self._enroller = self._make_enroller(as_path(models) if models else None)
            self.avatar = self._enroller.avatar

    @property
    def appearance(self) -> Appearance:
        return self.avatar or self._named

    def add_frame(
        self,
        frame: FeedFrame,
        face: FaceState,
        motion_bytes: int,
        on_change: Callable[[Avatar], None] = lambda _: None,
        picture_rate: float = inf,
    ) -> None:
        """The arguments are as for `Enroller.add_frame`. Frames may be skipped."""

        def changed(avatar: Avatar) -> None:
            self.avatar = avatar
            on_change(avatar)

        if self._enroller and frame.picture is not None:
            self._enroller.add_frame(frame.picture, face, motion_bytes, changed, picture_rate)
        elif self._forwards and frame.avatar:
            changed(frame.avatar if self._keep_background else replace(frame.avatar, room=None))

    def finish(self) -> Avatar | None:
        """Call it when the source has ended. Gives the final avatar, and caches it."""
        if self._enroller:
            self.avatar = self._enroller.finish()
            if self._cache:
                self._cache.keep(self.avatar)
        return self.avatar

    def _make_enroller(self, models: Path | None) -> "Enroller":
        from sender.enrolment.enroller import Enroller
        from sender.trackers.webcam.models import models_folder

        return Enroller(
            models_folder(models),
            keep_room=self._keep_background,
            named=self.avatar,
            remembered=self._cache.newest_first() if self._cache else (),
        )
