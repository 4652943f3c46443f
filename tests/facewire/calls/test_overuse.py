"""A machine that cannot keep up, in simulated time and in a real mirror."""

import time
from itertools import groupby

import numpy as np

import facewire
from facewire.calling import overuse
from facewire.calling.overuse import NOTICE, OveruseDetector
from facewire.calling.sending.capture import Capture
from facewire.feeds.feed import FeedFrame
from receiver.renderers.software import SoftwareRenderer
from shared.face import FaceState
from tests.made_up import read_video


def run(detector, cost, start, end):
    """`cost` gives a frame's seconds from its size. Gives each frame's time, rate and size."""
    frames, now = [], start
    while now < end:
        frames.append((now, round(detector.fps), detector.size_share))
        detector.report("drawing", now, done := now + cost(detector.size_share))
        now = max(done, now + 1 / detector.fps)
    return frames


def levels(frames):
    return [level for level, _ in groupby(frame[1:] for frame in frames)]


def test_the_frame_rate_goes_first_then_the_size_and_both_come_back(caplog):
    detector = OveruseDetector(30)
    down = levels(run(detector, lambda size: 0.18 * size**2, 0, 16))
    assert down == [(30, 1), (20, 1), (15, 1), (10, 1), (10, 0.7)]
    assert levels(run(detector, lambda _: 0.005, 16, 62)) == down[::-1]
    run(detector, lambda _: 0.04, 62, 70)
    assert caplog.messages == [NOTICE]


def test_a_machine_that_keeps_up_is_left_alone_even_after_a_stall(caplog):
    detector, frames = OveruseDetector(30), []
    for start in range(0, 60, 6):
        frames += run(detector, lambda _: 0.03, start, start + 5)
        detector.report("drawing", start + 5, start + 6)
    assert levels(frames) == [(30, 1)] and not caplog.messages


def test_a_busy_second_when_somebody_joins_is_let_pass():
    detector = OveruseDetector(30)
    frames = run(detector, lambda _: 0.05, 0, 1.5) + run(detector, lambda _: 0.01, 1.5, 10)
    assert levels(frames) == [(30, 1)]


def test_a_rate_that_keeps_failing_is_tried_ever_less_often():
    frames = run(OveruseDetector(30), lambda _: 0.04, 0, 900)
    assert set(levels(frames)) == {(30, 1), (20, 1)}
    assert np.mean([fps == 30 for time, fps, _ in frames if time > 300]) < 0.03


def test_a_slow_camera_is_not_taken_for_a_slow_machine():
    detector = OveruseDetector(30)
    for frame in range(100):
        detector.report("tracking", frame / 10, frame / 10 + 0.06, interval=0.1)
    assert not detector.is_degraded


class Filmed:
    live = False

    def frames(self):
        for number in range(60):
            face = FaceState(number / 100)
            yield FeedFrame(face.time, lambda face=face: face, picture=np.zeros((2, 2, 3)))

    def close(self):
        pass


def test_no_more_frames_are_tracked_than_the_link_sends():
    tracked = []
    capture = Capture(Filmed(), None, lambda frame, _: tracked.append(frame), useful_fps=lambda: 25)
    capture.start_playing()
    capture.worker.wait(20)
    assert 5 < len(tracked) <= 16 and len(tracked) + capture.skipped == 60


def test_a_slow_renderer_gets_smaller_pictures_and_the_recording_keeps_its_size(
    monkeypatch, tmp_path, long_take, caplog
):
    sizes, draw = [], SoftwareRenderer.draw

    def slowly(renderer, scene, size, **options):
        sizes.append(size)
        time.sleep(0.11 * (size[0] / 64) ** 2)
        return draw(renderer, scene, size, **options)

    monkeypatch.setattr(SoftwareRenderer, "draw", slowly)
    monkeypatch.setattr(overuse, "WINDOW_SECONDS", 0.2)
    shown = {"headless": True, "size": (64, 64), "renderer": "software", "avatar": "head"}
    facewire.mirror(
        facewire.CallOptions(source=long_take, record=tmp_path / "a.mkv", seconds=3, **shown)
    )
    assert sizes[0] == (64, 64) and (45, 45) in sizes
    assert {picture.shape for picture in read_video(tmp_path / "a.mkv")[1]} == {(64, 64, 3)}
    assert caplog.messages.count(NOTICE) == 1
