import time

import pytest

from facewire.calling.sending.capture import Capture
from facewire.feeds.feed import FeedFrame
from facewire.feeds.rate_limit import FrameRateLimiter
from shared.face import FaceState


@pytest.mark.parametrize(
    ("source", "limit", "kept"), [(30, 15, 150), (25, 15, 150), (29.97, 30, 300), (10, 15, 100)]
)
def test_rate_limit(source, limit, kept):
    gate = FrameRateLimiter(limit)
    times = [round(number / source, 3) for number in range(round(10 * source))]
    assert sum(map(gate.admits, times)) == pytest.approx(kept, abs=1)


class SlowlyTracked:
    """100 frames a second for a second, and a tracker that manages 20."""

    def __init__(self, live):
        self.live, self.closed = live, False

    def frames(self):
        for number in range(100):
            time.sleep(0.01 if self.live else 0)
            yield FeedFrame(
                number / 100,
                lambda number=number: time.sleep(0.05) or FaceState(0, picture=(number, 1)),
            )

    def close(self):
        self.closed = True


@pytest.mark.parametrize("live", [False, True])
def test_a_slow_tracker_skips_frames_and_stays_current(live):
    feed, tracked = SlowlyTracked(live), []
    capture = Capture(feed, None, lambda _, face: tracked.append(face))
    capture.start_playing()
    capture.worker.wait(20)
    assert capture.worker.finished()
    assert len(tracked) < 60
    assert tracked[-1].picture[0] > 85
    assert len(tracked) + capture.skipped == pytest.approx(100, abs=1)
    assert feed.closed
