"""Which feed a source's name asks for."""

from facewire.feeds.faceless import FacelessFeed
from facewire.feeds.feed import Feed
from facewire.feeds.ready import ForeignFeed, TakeFeed
from facewire.feeds.tracked import TrackedFeed
from facewire.files.captures import CaptureReader, is_capture
from facewire.files.takes import TakeReader, is_take
from facewire.settings import PathLike, as_path, check_fps, source_name
from sender.foreign.listener import Listener, is_listener
from sender.sound.track import SoundTrack
from shared.errors import FacewireError


def open_feed(
    source: PathLike | int,
    tracker: str,
    models: PathLike | None,
    fps: float | None,
    *,
    leds: str | None = None,
    calibration: PathLike | None = None,
    voice_will_do: bool = False,
) -> Feed:
    """If `voice_will_do`, a file of sound alone is a source too."""
    check_fps(fps)
    name = source_name(source)
    try:
        if is_take(as_path(name)):
            _refuse_leds(leds, name)
            return TakeFeed(TakeReader(as_path(name)))
        if is_listener(name) or is_capture(as_path(name)):
            _refuse_leds(leds, name)
            return ForeignFeed(
                Listener(name) if is_listener(name) else CaptureReader(as_path(name))
            )
        track = SoundTrack.of(as_path(name)) if as_path(name).is_file() else None
        if voice_will_do and track and track.first_picture is None:
            _refuse_leds(leds, name)
            return FacelessFeed(track)
        named = as_path(calibration) if calibration else None
        return TrackedFeed(name, track, tracker, models, fps, leds, named)
    except OSError as error:
        raise FacewireError(f"cannot read {name} ({error.strerror}); check the name") from error


def _refuse_leds(leds: str | None, name: str) -> None:
    if leds is not None:
        raise FacewireError(f"{name} has no pictures to light; leave out --leds")
