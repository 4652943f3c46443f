"""The feed of a camera, video or image folder, with the tracker that suits it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from facewire.feeds.feed import Feed, FeedFrame
from facewire.files.calibrations import calibration_for, tracker_of
from facewire.settings import PathLike, as_path, check_choice
from sender.audio.track import AudioTrack
from sender.sources.video import VideoSource
from shared.audio.samples import AudioBlock

log = logging.getLogger("facewire")


class TrackedFeed(Feed):
    has_pictures = True

    def __init__(
        self,
        name: str,
        track: Callable[[], AudioTrack | None] | None,
        tracker: str,
        models: PathLike | None,
        fps: float | None,
        leds: str | None,
        calibration: Path | None,
    ) -> None:
        """`track` finds a file's sound track, when that is wanted."""
        from sender.sources.lighting import replace_unlit_frames
        from sender.sources.opening import open_source
        from sender.sources.rings import LedRings
        from sender.trackers import (
            AUTO,
            INFRARED,
            TRACKERS,
            choose_tracker,
            make_tracker,
            tracking_tasks,
            webcam_or_fallback,
        )

        check_choice("tracker", tracker, [*TRACKERS, AUTO])
        tracker = tracker_of(calibration) if tracker == AUTO and calibration else tracker
        calibration = calibration_for(tracker, calibration, name)
        folder = as_path(models) if models else None
        with ExitStack() as opened:
            self._rings = None if leds is None else opened.enter_context(closing(LedRings(leds)))
            self._source = opened.enter_context(closing(open_source(name, fps)))
            frames = replace_unlit_frames(self._source.frames())
            if tracker == AUTO and self._rings:
                tracker = INFRARED
            elif tracker == AUTO:
                tracker, frames = choose_tracker(frames)
                if tracker == INFRARED:
                    log.info(
                        "Bright and dark pupils alternate, so the tracker is the infrared one."
                    )
                else:
                    tracker = webcam_or_fallback(folder)
            self._tracker = make_tracker(tracker, folder, calibration)
            self._frames = tracking_tasks(frames, self._tracker, tracker, folder)
            self._opened = opened.pop_all()
        self.live, self._track, self.has_mesh = self._source.live, track, self._tracker.has_mesh
        self.is_camera = self.live and "://" not in name

    def frames(self) -> Iterator[FeedFrame]:
        duration = self._source.duration
        for frame, track in self._frames:
            if self._rings:
                self._rings.frame()
            share = min(1.0, frame.time / duration) if duration else None
            yield FeedFrame(frame.time, track, frame.stretch, share, frame.picture)

    def sounds(self) -> Iterator[AudioBlock] | None:
        if self._track:
            return track.sounds() if (track := self._track()) else None
        return self._source.sounds() if isinstance(self._source, VideoSource) else None

    def close(self) -> None:
        self._opened.close()
