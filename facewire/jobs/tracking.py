"""Tracking a source without a call."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from facewire.avatar_source import AvatarSource
from facewire.feeds.feed import Feed, FeedFrame
from facewire.feeds.opening import open_feed
from facewire.feeds.rate_limit import FrameRateLimiter
from facewire.files import livelink, measurements, takes
from facewire.files.outputs import check_output
from facewire.jobs.mirrors import MIRRORS, exporting
from facewire.settings import PathLike, check_choice, check_seconds
from facewire.wearing import ME, choose_avatar, is_live, keeps_background
from protocol.avatar.transfer import AvatarSender
from protocol.congestion.allocator import BEST_VOICE
from protocol.control import VERSIONS, Bye, Hello
from protocol.session.inputs import LocalPicture, LocalRefresh
from protocol.stream import CODECS, Channel, FaceEncoder
from receiver.animation.blend_shapes import blend_shapes
from receiver.animation.retargeting import Retargeter
from sender.audio.voice_encoder import VoiceEncoder
from sender.picture.demand import PictureDemand, PictureNeeds
from shared.audio.samples import AudioBlock
from shared.errors import FacewireError
from shared.face import FaceState

MEASUREMENTS, LIVE_LINK, ON_HEAD = FORMATS = ("measurements", "livelink", "on-head")
TAKE_PICTURE_RATE = 24_000
"""Bits a second of a take's live picture."""


@dataclass(frozen=True)
class Tracked:
    frames: int
    frames_with_face: int


def faces(
    source: PathLike | int,
    *,
    tracker: str = "auto",
    leds: str | None = None,
    calibration: PathLike | None = None,
    models: PathLike | None = None,
    fps: float | None = None,
    seconds: float | None = None,
) -> Iterator[FaceState]:
    """A FaceState for each frame of a camera, video, folder, stream, take or other tracker."""
    check_seconds("--seconds", seconds)
    feed = open_feed(source, tracker, models, fps, leds=leds, calibration=calibration)
    return (frame.face() for frame in wanted_frames(feed, fps, seconds))


def track(
    source: PathLike | int,
    output: PathLike,
    *,
    tracker: str = "auto",
    leds: str | None = None,
    calibration: PathLike | None = None,
    format: str = MEASUREMENTS,
    codec: str = "compact",
    avatar: PathLike = ME,
    background: str = "plain",
    picture: str = "live",
    models: PathLike | None = None,
    fps: float | None = None,
    seconds: float | None = None,
    mute: bool = False,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Tracked:
    """Write a .csv in `format`, a take (.fwr), or the mirror rig's markers (.c3d or .trc).

    `progress` gets frames done, and their share.
    """
    check_choice("format", format, FORMATS)
    check_choice("codec", codec, CODECS)
    choice, keep_room = choose_avatar(avatar, models), keeps_background(background)
    live = is_live(picture) and codec == "compact"
    check_seconds("--seconds", seconds)
    suffixes = measurements.SUFFIX, takes.SUFFIX, *exporting.SUFFIXES
    path = check_output(output, overwrite=force, suffixes=suffixes, apart_from=[str(source)])
    is_take = path.suffix.lower() == takes.SUFFIX
    is_markers = path.suffix.lower() in exporting.SUFFIXES
    if format == LIVE_LINK and (is_take or is_markers):
        raise FacewireError(f"--format {format} is for a CSV file; end the output's name with .csv")
    if format == ON_HEAD and not is_markers:
        raise FacewireError(f"--format {format} is for markers; end the output's name with .c3d")
    if is_markers:
        if tracker not in ("auto", MIRRORS):
            raise FacewireError(
                f"only the mirror rig has markers for {path}; pass --tracker {MIRRORS}, "
                "or write a .csv"
            )
        tracker = MIRRORS
    feed = open_feed(source, tracker, models, fps, leds=leds, calibration=calibration)
    writer: _TakeOutput | _MeasurementOutput | _LiveLinkOutput | exporting.MarkerWriter
    writer = _LiveLinkOutput(path) if format == LIVE_LINK else _MeasurementOutput(path)
    if is_markers:
        if not feed.has_pictures:
            feed.close()
            raise FacewireError(f"{source} holds no markers; give video of the mirror rig")
        writer = exporting.MarkerWriter(path, on_head=format == ON_HEAD)
    if is_take:
        avatar_source = AvatarSource(choice, feed, models, live=live, keep_room=keep_room)
        writer = _TakeOutput(path, codec, avatar_source, None if mute else feed.sounds())
    frames = found = 0
    with closing(writer):
        for frame in wanted_frames(feed, fps, seconds):
            writer.add(frame, state := frame.face())
            frames, found = frames + 1, found + state.found
            if progress:
                progress(frames, frame.share_done)
    return Tracked(frames, found)


def wanted_frames(feed: Feed, fps: float | None, seconds: float | None) -> Iterator[FeedFrame]:
    limit = FrameRateLimiter(fps)
    with closing(feed):
        frames = feed.frames()
        for frame in _from_now(frames) if feed.is_camera and feed.has_pictures else frames:
            if seconds is not None and frame.time >= seconds:
                return
            if limit.admits(frame.time):
                yield frame


def _from_now(frames: Iterator[FeedFrame]) -> Iterator[FeedFrame]:
    """A camera's first frame may date from before the models were loaded, so time starts after."""
    start = None
    for frame in islice(frames, 1, None):
        start = frame.time if start is None else start
        yield frame.since(start)


class _MeasurementOutput(measurements.MeasurementWriter):
    def add(self, frame: FeedFrame, state: FaceState) -> None:
        self.write(state, frame.stretch)


class _LiveLinkOutput(livelink.LiveLinkCsvWriter):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._retargeter = Retargeter()

    def add(self, frame: FeedFrame, state: FaceState) -> None:
        parameters = self._retargeter(state)
        self.write(replace(state, blend_shapes=blend_shapes(parameters) if parameters else None))


class _TakeOutput:
    """Writes what `facewire send` would put on its channels in a first call on a good link."""

    def __init__(
        self,
        path: Path,
        codec: str,
        avatar_source: AvatarSource,
        sounds: Iterator[AudioBlock] | None,
    ) -> None:
        self._take = takes.TakeWriter(path)
        self._encoder = FaceEncoder(codec, lossless=True, shapes=True)
        self._avatar_source, self._avatars = avatar_source, AvatarSender(offers=False)
        self._avatars.is_live = avatar_source.can_be_live
        self._sounds, self._voice_encoder, self._audio_end = sounds, VoiceEncoder(), 0.0

    def add(self, frame: FeedFrame, state: FaceState) -> None:
        if not self._encoder.counter.count:
            hello = Hello(VERSIONS, CODECS, True, False, speaks=self._sounds is not None)
            self._take.write(
                Channel.CONTROL, 0.0, hello.with_appearance(self._avatar_source.appearance).pack()
            )
        needs = PictureNeeds(
            {0: PictureDemand(TAKE_PICTURE_RATE)}, None, self._encoder.counter.payload_bytes
        )
        self._avatar_source.add_frame(frame, state, needs, self._add_refresh)
        self._write_avatar(state.time)
        self._write_voice(state.time)
        for channel, message in self._encoder.encode(state):
            self._take.write(channel, state.time, message)

    def close(self) -> None:
        with closing(self._take):
            if self._encoder.counter.count:
                self._avatar_source.finish()
                self._write_avatar(self._encoder.counter.latest)
                self._take.write(Channel.CONTROL, self._encoder.counter.latest, Bye().pack())

    def _add_refresh(self, made: LocalPicture) -> None:
        if isinstance(made, LocalRefresh):
            self._avatars.add_refresh(made.refresh)

    def _write_voice(self, time: float) -> None:
        while self._sounds and self._audio_end < time and (sound := next(self._sounds, None)):
            self._audio_end = sound.end
            if frame := self._voice_encoder.encode(sound, BEST_VOICE):
                self._take.write(Channel.VOICE, time, frame.pack())

    def _write_avatar(self, time: float) -> None:
        if self._avatar_source.avatar:
            self._avatars.wanted = self._avatar_source.avatar
            while chunk := self._avatars.next_chunk():
                self._take.write(Channel.AVATAR, time, chunk)
