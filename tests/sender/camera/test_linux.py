"""FFmpeg's V4L2 code and ours, on the stand-in for the kernel."""

import gc
import logging
import multiprocessing
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from functools import wraps
from itertools import islice
from logging.handlers import BufferingHandler
from threading import Thread
from unittest.mock import patch

import numpy as np
import pytest

from facewire.jobs.camera_check import check_camera
from sender.sources.camera import find_camera, list_cameras, reconnecting, source
from sender.sources.camera.driver import capture_open_log
from sender.sources.camera.v4l2 import V4l2
from sender.sources.opening import open_source
from shared.errors import FacewireError
from tests.webcam import Mode, stamp_of
from tests.webcam.fixtures import webcam_kit, webcams  # noqa: F401

# ruff: noqa: F811 (fixtures are imported)

SMALL = Mode("YUYV", 320, 240, 30)
SMALL_JPEG = Mode("MJPG", 320, 240, 30)
BODIES, POOLS = {}, []


@pytest.fixture(scope="module")
def preloaded(webcam_kit):
    """A process with the stand-in loaded, which can be done only as a process starts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with patch.dict(os.environ, LD_PRELOAD=str(webcam_kit.library)):
            pool.submit(int).result()
        yield pool


@pytest.fixture(autouse=True)
def _run_there(preloaded):
    POOLS[:] = [preloaded]


def on_stand_in(test):
    """Runs the test's body in the preloaded process."""
    BODIES[test.__name__] = test

    @wraps(test)
    def run(**arguments):
        POOLS[0].submit(_run_body, test.__name__, arguments).result()
        assert not arguments["webcams"].still_open()

    return run


def _run_body(name, arguments):
    with patch.dict(os.environ, arguments["webcams"].environment):
        try:
            BODIES[name](**arguments)
        except pytest.fail.Exception as failure:  # which cannot be pickled
            raise AssertionError(str(failure)) from None
        finally:
            gc.collect()


@contextmanager
def notices():
    logging.getLogger("facewire").addHandler(handler := BufferingHandler(100))
    yield lambda: [record.getMessage() for record in handler.buffer]
    logging.getLogger("facewire").removeHandler(handler)


def some_frames(count, name="0"):
    with closing(open_source(name)) as camera:
        return list(islice(camera.frames(), count))


@pytest.mark.parametrize("mode", [SMALL, SMALL_JPEG])
@on_stand_in
def test_nothing_of_the_driver_outlives_closing(webcams, mode):
    webcams.plug_in(mode)
    open_source("0").close()
    camera = open_source("0")
    suspended = camera.frames()
    kept = list(islice(suspended, 3))
    camera.close()
    assert all(frame.picture.shape == (240, 320, 3) and frame.picture.std() > 20 for frame in kept)
    assert not list(suspended)
    next(open_source("0").frames())  # and is never closed


@on_stand_in
def test_another_thread_may_close(webcams):
    webcams.plug_in(SMALL)
    frames = (camera := open_source("0")).frames()
    next(frames)
    (closer := Thread(target=camera.close)).start()
    assert all(frame.picture.any() for frame in frames)
    closer.join()


@on_stand_in
def test_each_camera_is_listed_once_and_found(webcams):
    assert list_cameras() == []
    with pytest.raises(FacewireError, match="no camera was found"):
        open_source("0")
    webcams.plug_in(SMALL, name="Rear\x1b Camera", number=10)
    webcams.plug_in(SMALL, number=2)
    desk, rear = list_cameras()
    assert (desk.device, rear.device, rear.name) == ("/dev/video2", "/dev/video10", "Rear? Camera")
    assert find_camera("1") == find_camera("REAR") == find_camera("/dev/video10") == rear
    with pytest.raises(FacewireError, match=r"no camera 7; use one of 0 \(Desk Camera\), 1 "):
        open_source("7")
    with pytest.raises(FacewireError, match="that device gives no pictures"):
        open_source("/dev/null")


@on_stand_in
def test_a_camera_that_we_may_not_open_is_named_with_the_cure(webcams):
    webcams.plug_in(SMALL, denied=True)
    assert [camera.name for camera in list_cameras()] == ["Desk Camera"]
    with pytest.raises(FacewireError, match=r"no permission to use /dev/video0.*'video' group"):
        check_camera()


@on_stand_in
def test_a_busy_camera_is_named_as_busy_and_is_free_once_closed(webcams):
    webcams.plug_in(SMALL)
    with closing(open_source("0")), pytest.raises(FacewireError, match="it is busy"):
        open_source("0")
    assert some_frames(1)


@pytest.mark.parametrize(
    ("modes", "chosen"),
    [
        ([SMALL, Mode("MJPG"), Mode(rate=15), Mode()], "YUYV 640x480@30"),
        ([Mode(rate=5), Mode("MJPG")], "MJPG 640x480@30"),
        ([SMALL._replace(rate=15)], "YUYV 320x240@15"),
    ],
)
@on_stand_in
def test_the_mode_is_the_best_and_frames_keep_its_spacing(webcams, modes, chosen):
    webcams.plug_in(*modes)
    times = [frame.time for frame in some_frames(8)]
    assert webcams.streams() == [chosen]
    assert times[0] == 0
    assert min(np.diff(times)) > 0
    # Whole intervals, also if a busy machine lost some.
    intervals = np.diff(times) * int(chosen.partition("@")[2])
    assert np.median(abs(intervals - np.rint(intervals))) < 0.05


@on_stand_in
def test_frames_that_queued_while_models_loaded_are_not_played(webcams):
    webcams.plug_in(SMALL, stamped=True)
    with notices() as told, closing(open_source("0")) as camera:
        frames, opened = camera.frames(), time.monotonic()
        time.sleep(0.6)
        first = next(frames)
        time.sleep(0.6)
        second = next(frames)
    assert (stamp_of(first.picture) - round(1000 * opened)) % 2**32 in range(200, 60_000)
    apart = (stamp_of(second.picture) - stamp_of(first.picture)) / 1000
    assert apart > 0.2
    assert second.time == pytest.approx(apart, abs=0.1)
    assert told() == []


@pytest.mark.parametrize("mode", [SMALL, SMALL_JPEG])
@on_stand_in
def test_no_frame_waiting_and_damaged_frames_do_not_end_it(webcams, mode):
    webcams.plug_in(mode, eagain=True, damaged=4)
    with notices() as told:
        assert len(some_frames(9)) == 9
    assert any("gave damaged frames" in line for line in told())


@on_stand_in
def test_frames_that_are_not_taken_in_time_are_counted(webcams):
    webcams.plug_in(SMALL)
    with notices() as told, closing(open_source("0")) as camera:
        for frame in camera.frames():
            if frame.time > 1.2:
                break
            time.sleep(0.3)
    assert re.search(r"faster than they could be used; \d+ were skipped", told()[0])


@pytest.mark.parametrize("mode", [SMALL, SMALL_JPEG])
@on_stand_in
def test_a_silent_camera_is_given_up(webcams, mode):
    webcam = webcams.plug_in(mode)
    with patch.object(source, "LOST_SECONDS", 0.4), closing(open_source("0")) as camera:
        webcam.set(silent=True)
        with pytest.raises(FacewireError, match="stopped giving pictures"):
            list(camera.frames())
    with patch.object(V4l2, "start_seconds", 0.4), pytest.raises(FacewireError, match="shutter"):
        check_camera()


@on_stand_in
def test_the_doctor_reads_past_the_first_frames(webcams):
    webcam = webcams.plug_in(SMALL._replace(rate=5))
    verdict, detail = check_camera()
    assert verdict == "note"
    assert re.fullmatch(r"0: Desk Camera; camera 0 gives 320x240 at \d frames a .*jerky.*", detail)

    def unplug_after_a_few():
        while len(webcams.streams()) < 2:
            time.sleep(0.01)
        time.sleep(0.5)
        webcam.unplug()

    Thread(target=unplug_after_a_few).start()
    with pytest.raises(FacewireError, match="pictures"):
        check_camera()


@on_stand_in
def test_it_comes_back_as_another_device_and_its_twin_is_never_taken(webcams):
    ours = webcams.plug_in(SMALL)
    webcams.plug_in(SMALL_JPEG, number=2)
    script = iter([None, None, lambda: ours.replug(4)])

    def while_absent():
        if step := next(script, None):
            step()
        return True

    with notices() as told, closing(open_source("0")) as camera, reconnecting(while_absent):
        times = [next(frames := camera.frames()).time]
        ours.unplug()
        while len(told()) < 2:
            times.append(next(frames).time)
    assert webcams.streams() == ["YUYV 320x240@30"] * 2
    assert [line.split(" ", 4)[4][:7] for line in told()] == ["stopped", "is back"]
    assert min(np.diff(times)) > 0
    assert times[-1] - times[-2] > source.WAIT_SECONDS


@on_stand_in
def test_the_log_of_opening_is_whole_each_time(webcams):
    """macOS and Windows depend on this."""
    webcams.plug_in(SMALL, denied=True)
    for _ in range(2):
        assert "Permission denied" in capture_open_log("/dev/video0", "v4l2", {})
