"""The feed of a sender with sound and no picture."""

from collections.abc import Iterator
from functools import partial
from itertools import count, islice
from time import sleep

from facewire.feeds.feed import Feed, FeedFrame
from sender.audio.track import AudioTrack
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock
from shared.face import FaceState

FRAME_INTERVAL_SECONDS = 0.2


class VoiceOnlyFeed(Feed):
    """Gives frames with no face until its sound track ends, or for ever if it has none."""

    def __init__(self, track: AudioTrack | None) -> None:
        self._track, self.live = track, track is None

    def frames(self) -> Iterator[FeedFrame]:
        for time in self._times():
            yield FeedFrame(time, partial(FaceState, time))

    def _times(self) -> Iterator[float]:
        if self._track is None:
            for number in count():
                yield number * FRAME_INTERVAL_SECONDS
                sleep(FRAME_INTERVAL_SECONDS)
        else:
            time, step = 0.0, round(FRAME_INTERVAL_SECONDS * SAMPLE_RATE / BLOCK)
            for sound in islice(self._track.sounds(), 0, None, step):
                yield (time := sound.time)
            yield time + FRAME_INTERVAL_SECONDS

    def sounds(self) -> Iterator[AudioBlock] | None:
        return self._track.sounds() if self._track else None

    def close(self) -> None:
        """A sound track closes its file when it is garbage-collected."""
