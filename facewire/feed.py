"""A source and a tracker, a take, or another program's tracking, as one stream of faces."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice
from pathlib import Path
from time import sleep

from facewire.files.calibrations import calibration_for, tracker_of
from facewire.files.captures import CaptureReader, is_capture
from facewire.files.takes import TakeReader, is_take
from facewire.settings import PathLike, as_path, check_choice, check_fps, source_name
from protocol.avatar.views import Avatar
from protocol.avatar.worn import NamedModel
from sender.foreign.listener import Listener, is_listener
from sender.sound.track import SoundTrack
from shared.arrays import Picture
from shared.errors import FacewireError
from shared.face import FaceState
from shared.sound.samples import BLOCK, SAMPLE_RATE, Sound

log = logging.getLogger("facewire")

FACELESS_SECONDS = 0.2


@dataclass(frozen=True)
class Moment:
    """A frame that is tracked only when asked, so that a stale one costs nothing."""

    time: float
    face: Callable[[], FaceState]
    stretch: tuple[float, float] = (1.0, 1.0)
    share_done: float | None = None
    picture: Picture | None = None
    avatar: Avatar | None = None
    """What a take's person wore."""


class Feed(ABC):
    live: bool = False
    has_pictures: bool = False
    has_mesh: bool = False
    """Whether its faces come with the dense mesh that a portrait is taken by."""
    has_avatar: bool = False
    named: NamedModel | str | None = None
    """What a take's person wore without sending it."""
    is_camera: bool = False
    """Whether its person is at this machine, so that the microphone goes with it."""

    @abstractmethod
    def moments(self) -> Iterator[Moment]: ...

    def sounds(self) -> Iterator[Sound] | None:
        """Its own sound track, if it has one, on the clock of its moments."""
        return None

    @abstractmethod
    def close(self) -> None: ...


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
            return _TakeFeed(TakeReader(as_path(name)))
        if is_listener(name) or is_capture(as_path(name)):
            _refuse_leds(leds, name)
            return _ForeignFeed(
                Listener(name) if is_listener(name) else CaptureReader(as_path(name))
            )
        track = SoundTrack.of(as_path(name)) if as_path(name).is_file() else None
        if voice_will_do and track and track.first_picture is None:
            _refuse_leds(leds, name)
            return FacelessFeed(track)
        named = as_path(calibration) if calibration else None
        return _TrackedFeed(name, track, tracker, models, fps, leds, named)
    except OSError as error:
        raise FacewireError(f"cannot read {name} ({error.strerror}); check the name") from error


def _refuse_leds(leds: str | None, name: str) -> None:
    if leds is not None:
        raise FacewireError(f"{name} has no pictures to light; leave out --leds")


class RateLimit:
    """Lets through at most `fps` frames a second, as evenly as their times allow."""

    def __init__(self, fps: float | None) -> None:
        self._interval = 1 / fps if fps else 0.0
        self._due = float("-inf")

    def admits(self, time: float) -> bool:
        # Time stamps wobble; a frame a little early is the one that was meant.
        if time < self._due - self._interval / 4:
            return False
        on_schedule = time < self._due + self._interval
        self._due = (self._due if on_schedule else time) + self._interval
        return True


class FacelessFeed(Feed):
    """Says "no face" for as long as a sound track lasts, or with none, for ever."""

    def __init__(self, track: SoundTrack | None) -> None:
        self._track, self.live = track, track is None

    def moments(self) -> Iterator[Moment]:
        for time in self._times():
            yield Moment(time, partial(FaceState, time))

    def _times(self) -> Iterator[float]:
        if self._track is None:
            for number in count():
                yield number * FACELESS_SECONDS
                sleep(FACELESS_SECONDS)
        else:
            time, step = 0.0, round(FACELESS_SECONDS * SAMPLE_RATE / BLOCK)
            for sound in islice(self._track.sounds(), 0, None, step):
                yield (time := sound.time)
            yield time + FACELESS_SECONDS

    def sounds(self) -> Iterator[Sound] | None:
        return self._track.sounds() if self._track else None

    def close(self) -> None:
        """A sound track closes its file when it is let go."""


class _TrackedFeed(Feed):
    has_pictures = True

    def __init__(
        self,
        name: str,
        track: SoundTrack | None,
        tracker: str,
        models: PathLike | None,
        fps: float | None,
        leds: str | None,
        calibration: Path | None,
    ) -> None:
        from sender.sources.lighting import steadily_lit
        from sender.sources.opening import open_source
        from sender.sources.rings import Rings
        from sender.trackers import (
            AUTO,
            INFRARED,
            TRACKERS,
            best_for,
            make_tracker,
            webcam_or_fallback,
        )

        check_choice("tracker", tracker, [*TRACKERS, AUTO])
        tracker = tracker_of(calibration) if tracker == AUTO and calibration else tracker
        calibration = calibration_for(tracker, calibration, name)
        folder = as_path(models) if models else None
        with ExitStack() as opened:
            self._rings = None if leds is None else opened.enter_context(closing(Rings(leds)))
            self._source = opened.enter_context(closing(open_source(name, fps)))
            self._frames = steadily_lit(self._source.frames())
            if tracker == AUTO and self._rings:
                tracker = INFRARED
            elif tracker == AUTO:
                tracker, self._frames = best_for(self._frames)
                if tracker == INFRARED:
                    log.info(
                        "Bright and dark pupils alternate, so the tracker is the infrared one."
                    )
                else:
                    tracker = webcam_or_fallback(folder)
            self._tracker = make_tracker(tracker, folder, calibration)
            self._opened = opened.pop_all()
        self.live, self._track, self.has_mesh = self._source.live, track, self._tracker.has_mesh
        self.is_camera = self.live and "://" not in name

    def moments(self) -> Iterator[Moment]:
        duration = self._source.duration
        for frame in self._frames:
            if self._rings:
                self._rings.frame()
            share = min(1.0, frame.time / duration) if duration else None
            track = partial(self._tracker.track, frame)
            yield Moment(frame.time, track, frame.stretch, share, frame.picture)

    def sounds(self) -> Iterator[Sound] | None:
        return self._track.sounds() if self._track else None

    def close(self) -> None:
        self._opened.close()


class _TakeFeed(Feed):
    def __init__(self, reader: TakeReader) -> None:
        self._reader, self.has_avatar, self.named = reader, reader.has_avatar(), reader.named()

    def moments(self) -> Iterator[Moment]:
        start = None
        for state, avatar in self._reader.dressed_states():
            start = state.time if start is None else start
            time = state.time - start
            face = partial(replace, state, time=time)
            yield Moment(time, face, share_done=self._reader.share_read, avatar=avatar)

    def sounds(self) -> Iterator[Sound] | None:
        return self._reader.sounds()

    def close(self) -> None:
        """The reader closes its file when its frames run out."""


class _ForeignFeed(Feed):
    def __init__(self, source: Listener | CaptureReader) -> None:
        self._source = source
        self.live = self.is_camera = isinstance(source, Listener)

    def moments(self) -> Iterator[Moment]:
        for state in self._source.faces():
            yield Moment(state.time, partial(replace, state), share_done=self._source.share_read)

    def close(self) -> None:
        self._source.close()
