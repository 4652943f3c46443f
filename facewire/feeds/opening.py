"""Opens the right kind of feed for a source's name."""

from functools import cache, partial

from facewire.feeds.feed import Feed
from facewire.feeds.pretracked import ExternalFeed, TakeFeed
from facewire.feeds.tracked import TrackedFeed
from facewire.feeds.voice_only import VoiceOnlyFeed
from facewire.files.livelink import LiveLinkCsvReader, is_livelink_csv
from facewire.files.takes import TakeReader, is_take
from facewire.settings import PathLike, as_path, check_fps, source_name
from sender.audio.track import AudioTrack
from sender.sources.containers import is_pipe
from sender.trackers.external.listener import UdpTrackingListener, is_listener_url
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
    """If `voice_will_do`, an audio-only file is accepted too."""
    check_fps(fps)
    name = source_name(source)
    try:
        path = as_path(name)
        is_file = path.is_file() and not is_pipe(path)
        if is_file and is_take(path):
            _refuse_leds(leds, name)
            return TakeFeed(TakeReader(path))
        if is_listener_url(name) or is_livelink_csv(path):
            _refuse_leds(leds, name)
            return ExternalFeed(
                UdpTrackingListener(name) if is_listener_url(name) else LiveLinkCsvReader(path)
            )
        # Probing the sound track logs warnings, so it is done at most once, and only on demand.
        find_track = cache(partial(AudioTrack.of, path)) if is_file else None
        if voice_will_do and find_track and (track := find_track()) and track.first_picture is None:
            _refuse_leds(leds, name)
            return VoiceOnlyFeed(track)
        named = as_path(calibration) if calibration else None
        return TrackedFeed(name, find_track, tracker, models, fps, leds, named)
    except OSError as error:
        raise FacewireError(f"cannot read {name} ({error.strerror}); check the name") from error


def _refuse_leds(leds: str | None, name: str) -> None:
    if leds is not None:
        raise FacewireError(f"{name} has no pictures to light; leave out --leds")
