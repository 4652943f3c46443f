"""Choosing a mode, timing frames, and reading what FFmpeg logs on macOS and Windows.

Neither system's driver runs here. The logs are made up, in the layout that FFmpeg prints.
"""

from fractions import Fraction

import pytest

from sender.sources.camera import Camera, avfoundation, dshow
from sender.sources.camera.modes import CameraMode, best_first
from sender.sources.camera.reader import CaptureClock
from shared.errors import FacewireError

DESK = Camera("0", "Desk Camera")


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ((640, 480, 30, "yuyv422"), (640, 480, 30, "mjpeg")),
        ((1280, 720, 30, "mjpeg"), (640, 480, 15, "yuyv422")),
        ((640, 480, 15), (320, 240, 30)),
        ((320, 240, 30), (640, 480, 5)),
        ((640, 480, 25), (1920, 1080, 30)),
        ((640, 480, 30), (640, 480, 60)),
        ((640, 480, 30), (480, 640, 30)),
    ],
)
def test_which_mode_is_better(better, worse):
    assert best_first([CameraMode(*worse), CameraMode(0, 0), CameraMode(*better)]) == [
        CameraMode(*better),
        CameraMode(*worse),
    ]


def test_stamps_give_the_spacing_unless_their_clock_sticks_or_jumps():
    clock = CaptureClock()
    stamps = [5.0, 5.1, 5.2, 5.2, 900.0, 900.1, 0.0, None]
    arrivals = [1.0, 1.15, 1.21, 1.3, 1.4, 1.53, 1.6, 1.7]
    times = list(map(clock.time_of, stamps, arrivals))
    assert times == pytest.approx([1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7])


def test_macos_is_asked_for_the_top_of_a_range_that_it_lists():
    log = (
        "Selected video size (2x2) is not supported by the device.\nSupported modes:\n"
        "  1920x1080@[1.000000 60.000000]fps\n"
        "  1280x720@[29.970030 29.970030]fps\n"
        "  640x480@[5.000000 7.500002]fps\n"
    )
    best, second, _ = avfoundation.modes_in(DESK, log)
    assert best.options() == {"video_size": "1280x720", "framerate": "30000/1001"}
    assert second == CameraMode(1920, 1080, Fraction(60))


def test_macos_names_its_permission():
    log = "Failed to create AV capture input device: Cannot use Desk Camera\n"
    with pytest.raises(FacewireError, match="Privacy & Security > Camera"):
        avfoundation.modes_in(DESK, log)


@pytest.mark.parametrize(
    "sound",
    [
        "Could not enumerate audio only devices (or none found).\n",
        '"Microphone (USB)" (audio)\n  Alternative name "@device_cm_3"\n',
    ],
)
def test_windows_lists_cameras_with_or_without_a_microphone(sound):
    log = (
        '"Desk "HD" (front)" (video)\n  Alternative name "@device_pnp_\\\\?\\usb#1"\n'
        '"Virtual" (none)\n  Alternative name "@device_sw_2"\n'
        '"Grabber" (audio, video)\n  Alternative name "@device_pnp_4"\n'
    )
    assert dshow.cameras_in(log + sound) == [
        Camera("@device_pnp_\\\\?\\usb#1", 'Desk "HD" (front)'),
        Camera("@device_sw_2", "Virtual"),
        Camera("@device_pnp_4", "Grabber"),
    ]


def test_windows_names_the_likely_cause():
    assert "busy" in str(dshow.explained(DESK, "Could not run graph (in use)\n"))
    refused = str(dshow.explained(DESK, "Unable to BindToObject for X\nCould not find it.\n"))
    assert "(Unable to BindToObject for X); allow desktop apps" in refused
