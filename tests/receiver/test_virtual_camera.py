"""The real pyvirtualcam, on stand-in devices."""

import os
import subprocess
import sys

import numpy as np
import pytest

from receiver.outputs.live import virtual_camera
from receiver.outputs.live.output import OutputFormat
from receiver.outputs.live.virtual_camera import VirtualCamera
from shared.errors import FacewireError
from tests.loopback import Loopback

FORMAT = OutputFormat((98, 66), 30)
FEED = """
import sys
from contextlib import closing
import numpy as np
from receiver.outputs.live.output import Instant, OutputFormat
from receiver.outputs.live.virtual_camera import VirtualCamera
from shared.errors import FacewireError

picture = np.full((66, 98, 4), (220, 140, 60, 255), np.uint8)
picture[:, 48:, 3] = 128
for device in sys.argv[1:]:
    try:
        with closing(VirtualCamera(OutputFormat((98, 66), 30), device or None)) as camera:
            camera.show(Instant(0))
            camera.show(Instant(1, picture))
            camera.show(Instant(2, picture[:, ::-1, :3]))
        print(camera.notice)
    except FacewireError as error:
        print(error)
"""


@pytest.fixture
def loopback(tmp_path):
    return Loopback(tmp_path / "devices")


def feed(loopback, *devices):
    """The line that the user is told for each device. "" is the first free one."""
    command, environment = [sys.executable, "-c", FEED, *devices], os.environ | loopback.environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_the_first_free_device_gets_every_picture_and_is_given_back(loopback):
    loopback.add(0, "webcam")
    loopback.add(4, "fed")
    loopback.add(10)
    assert ["/dev/video10;" in line for line in feed(loopback, "", "10")] == [True, True]
    opening, nobody, half_clear, strided, *again = loopback.pictures(10, FORMAT.size)
    assert len(again) == 4
    assert max(np.abs(each - FORMAT.nobody).mean() for each in (opening, nobody)) < 2
    assert half_clear[60, 9] == pytest.approx((220, 140, 60), abs=3)
    assert half_clear[60, 90] == pytest.approx((124, 87, 49), abs=3)
    assert np.abs(strided - (220, 140, 60)).max() <= 3


def test_each_refusal_has_its_own_cure(loopback):
    for number, state in enumerate(["webcam", "fed", "busy", "denied"]):
        loopback.add(number, state)
    loopback.add(5, held_format="YU12:1280x720")
    loopback.add(6, held_format="YUYV:98x66")
    cures = [
        "leave out --virtual-device",
        "stop the program that feeds it",
        "stop the program that feeds it",
        "usermod -aG video",
        "does not exist); check the name",
        "give --size 1280x720",
        "close the programs that show it",
    ]
    lines = feed(loopback, *(f"/dev/video{number}" for number in range(len(cures))))
    for line, cure in zip(lines, cures, strict=True):
        assert line.startswith("cannot") and cure in line
    assert "--size" not in lines[-1]


def test_with_no_device_the_cure_is_the_driver(loopback):
    (line,) = feed(loopback, "")
    assert "No v4l2 loopback device found" in line and "modprobe" in line


@pytest.mark.parametrize(
    ("system", "cure"), [("linux", "modprobe"), ("darwin", "OBS 30"), ("win32", "OBS 26")]
)
def test_without_pyvirtualcam_each_system_has_its_cure(monkeypatch, system, cure):
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    monkeypatch.setattr(virtual_camera.sys, "platform", system)
    with pytest.raises(FacewireError, match=f"pip install pyvirtualcam.*{cure}"):
        VirtualCamera(FORMAT)


OTHER_NAME = "This backend supports only the 'OBS Virtual Camera' device."
NO_UNITY = "No camera registered. Did you install any camera?"


@pytest.mark.parametrize(
    ("obs", "unity", "saying"),
    [
        (
            "OBS Virtual Camera device not found! Did you install OBS?",
            NO_UNITY,
            r"not found.*\); install OBS",
        ),
        ("virtual camera output could not be started", NO_UNITY, r"started\); stop the program"),
        (OTHER_NAME, "No camera registered with this name.", r"this name\); check the name"),
        (OTHER_NAME, "Device Unity Video Capture is already in use.", r"use\); stop the program"),
    ],
)
def test_the_refusals_of_windows_drivers(monkeypatch, obs, unity, saying):
    """Those drivers cannot load here, so stand-ins raise the messages that their sources have."""

    def refusing(message):
        def backend(**_):
            raise RuntimeError(message)

        return backend

    backends = {"obs": refusing(obs), "unitycapture": refusing(unity)}
    monkeypatch.setattr(pytest.importorskip("pyvirtualcam").camera, "BACKENDS", backends)
    monkeypatch.setattr(virtual_camera.sys, "platform", "win32")
    with pytest.raises(FacewireError, match=saying):
        VirtualCamera(FORMAT)
