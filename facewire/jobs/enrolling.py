"""Making an avatar file ahead of a call."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from facewire.feeds.opening import open_feed
from facewire.files.avatars import SUFFIX, AvatarCache
from facewire.files.outputs import check_output, write_atomically
from facewire.jobs.tracking import wanted_frames
from facewire.no_face import NoFaceAdvice
from facewire.settings import PathLike, as_path, check_seconds
from facewire.wearing import keeps_background
from protocol.avatar.file import pack_avatar
from sender.enrolment.enroller import Enroller
from sender.enrolment.other_faces import FaceCounter
from sender.enrolment.side_view.depth import measure_depth, with_depth
from sender.trackers.webcam.models import models_folder
from shared.errors import FacewireError
from shared.face import FaceState

log = logging.getLogger("facewire")

LIVE_SECONDS = 10.0
PORTRAIT_SEARCH_SECONDS = 3.0
"""How long to look for a good portrait frame: longer than in a call, where a peer waits."""
MAX_YAW_DEGREES = 12.0
"""Past this, one cheek is hidden, and the portrait tears there when it is drawn from the front."""


@dataclass(frozen=True)
class Enrolled:
    size: int
    """Of the file, in bytes."""
    views: int
    """How many were learned besides the portrait."""


def enrol(
    source: PathLike | int,
    output: PathLike,
    *,
    profile: PathLike | None = None,
    background: str = "plain",
    models: PathLike | None = None,
    seconds: float | None = None,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Enrolled:
    """Write the person in a photo, a video or a camera's view as a .fwa file, and remember it."""
    keep_room = keeps_background(background)
    check_seconds("--seconds", seconds)
    inputs = [str(source), profile]
    path = check_output(output, overwrite=force, suffixes=[SUFFIX], apart_from=inputs)
    with closing(open_feed(source, "webcam", models, None)) as feed:
        if not feed.has_pictures:
            raise FacewireError(f"{source} has no pictures; give a photo or video")
        folder = models_folder(as_path(models) if models else None)
        depth = None if profile is None else measure_depth(as_path(profile), folder)
        enroller = Enroller(folder, keep_room=keep_room, sitting_seconds=PORTRAIT_SEARCH_SECONDS)
        seconds = seconds or (LIVE_SECONDS if feed.live else None)
        advice, counter, done, has_face = NoFaceAdvice(), FaceCounter(folder), 0, False
        for done, frame in enumerate(wanted_frames(feed, None, seconds), 1):
            assert frame.picture is not None
            face = frame.face()
            if enroller.avatar.portrait or not _is_turned(face):
                enroller.add_frame(frame.picture, face)
            has_face |= face.found
            counter.add_frame(frame.picture, frame.time)
            if not face.found:
                advice.add(frame.picture)
            if progress:
                progress(done, frame.share_done)
    avatar = enroller.finish()
    if not has_face:
        raise FacewireError(f"no face was found in {source}; {advice}")
    if (
        avatar.portrait is None
        or enroller.portrait_shot is None
        or _is_turned(avatar.portrait.face)
    ):
        raise FacewireError(
            f"the face in {source} is turned aside; give a view from the front, "
            "and a side view as --profile"
        )
    if which := counter.which_was_taken(enroller.portrait_shot, is_video=done > 1):
        log.warning("%s shows %s. A picture of one person is best.", source, which)
    if depth is not None:
        avatar = replace(avatar, portrait=with_depth(avatar.portrait, depth))
    write_atomically(path, packed := pack_avatar(avatar))
    AvatarCache.own().keep(avatar)
    return Enrolled(len(packed), len(avatar.views))


def _is_turned(face: FaceState) -> bool:
    return abs(face.pose.yaw) > MAX_YAW_DEGREES
