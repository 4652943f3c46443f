"""The outputs, as `mirror`, the calls and `render` feed them."""

from dataclasses import replace

import numpy as np
import pygame
import pytest
from PIL import Image

import facewire
from facewire.settings import vmc_address
from receiver.outputs import window
from receiver.outputs.live.output import OutputFormat
from shared.pose import Pose
from tests.loopback import Loopback
from tests.made_up import face, nodding_take, write_take
from tests.made_up_sound import babble, lag, read_sound, talking_take
from tests.readers import Marionette, read_with_alpha, turned

SMALL = (64, 64)
QUIET = facewire.CallOptions(headless=True, size=SMALL, host="127.0.0.1", renderer="software")


def turned_take(path, yaw, seconds=1):
    pose = Pose(yaw, x=320, y=240, scale=100)
    return write_take(path, (face(number / 30, pose) for number in range(30 * seconds)))


def sending_to(marionette):
    return "{}:{}".format(*marionette.address)


def yaws(marionette):
    """Of the frames with a face, to the nearest ten degrees."""
    frames = [frame for frame in marionette.frames() if frame["/VMC/Ext/OK"][3]]
    noses = [turned((0, 0, 1), frame, "Neck", "Head") for frame in frames]
    return {round(np.degrees(np.arcsin(-nose[0])), -1) for nose in noses}


def test_a_mirror_plays_a_take_in_real_time_with_its_sound_and_alpha(tmp_path):
    source, video = talking_take(tmp_path / "a.fwr", 2), tmp_path / "a.webm"
    stats = facewire.mirror(replace(QUIET, source=source, record=video, transparent=True))
    pictures = read_with_alpha(video)
    assert 1.9 < stats.seconds < 3.6
    assert len(pictures) == stats.frames_rendered > 10
    assert pictures[-1][0, 0, 3] < 5 and pictures[-1][32, 32, 3] > 250
    assert abs(lag(babble(2), read_sound(video))) < 0.3


def test_the_mirror_command_enrols_and_stops_in_time(cli, tmp_path, sample_clip):
    marionette = Marionette()
    outputs = "--record", "shots/", "--vmc", sending_to(marionette), "--mjpeg", 0, "--stats", "s"
    run = cli("mirror", "--source", sample_clip, "--seconds", 1, "--size", "64x64", *outputs).ends()
    assert "http://127.0.0.1:" in run.err
    assert 1 <= run.stats("s")["seconds"] < 2
    assert any(frame["/VMC/Ext/OK"][3] for frame in marionette.frames())
    assert np.asarray(Image.open(tmp_path / "shots/000001.png")).std(axis=(0, 1)).min() > 20


def test_the_mirrors_window_shows_the_avatar_until_it_is_closed(monkeypatch, long_take):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    pictures = []

    def show(_window, picture, *_):
        if picture is not None:
            pictures.append(picture)
            pygame.event.post(pygame.event.Event(pygame.QUIT))

    monkeypatch.setattr(window.CallWindow, "show", show)
    facewire.mirror(replace(QUIET, source=long_take, headless=False))
    assert [picture.shape for picture in pictures] == [(64, 64, 3)]


def test_a_call_gives_its_outputs_the_other_side_and_send_its_own(cli, tmp_path):
    (loopback := Loopback(tmp_path / "devices")).add(10)
    at_call, at_send = Marionette(), Marionette()
    both = "--headless", "--size", "64x64", "--fps", 10, "--renderer", "software"
    calling = "--source", turned_take(tmp_path / "a.fwr", -30, 20), "--vmc", sending_to(at_call)
    sending = "--source", turned_take(tmp_path / "b.fwr", 20), "--vmc", sending_to(at_send)
    call = cli(
        "call", *both, *calling, "--host", "127.0.0.1", "--virtual-camera", **loopback.environment
    )
    cli("send", call.first_line(), *both, *sending).ends()
    assert "/dev/video10" in call.ends().err
    for seen in yaws(at_call), yaws(at_send):
        assert 20 in seen and min(seen) >= 0
    nobody = OutputFormat(SMALL, 10).nobody
    is_empty = [np.abs(each - nobody).mean() < 2 for each in loopback.pictures(10, SMALL)]
    assert is_empty[0] and not is_empty[-1]


def test_a_sequence_replaces_another_only_by_force_and_then_wholly(tmp_path):
    long, short = (nodding_take(tmp_path / f"{n}.fwr", n / 30) for n in (5, 3))
    pattern, settings = tmp_path / "frames/a%04d.png", {"size": SMALL, "renderer": "software"}
    assert facewire.render(long, pattern, **settings) == 5
    (tmp_path / "frames/a1.png").write_text("precious")
    with pytest.raises(facewire.FacewireError, match=r"a0001\.png already exists"):
        facewire.render(short, pattern, **settings)
    facewire.render(short, pattern, force=True, transparent=True, **settings)
    files = sorted(pattern.parent.iterdir())
    assert [file.stem for file in files] == ["a0001", "a0002", "a0003", "a1"]
    alpha = np.asarray(Image.open(files[0]))[..., 3]
    assert (alpha[0, 0], alpha[32, 32]) == (0, 255)


@pytest.mark.parametrize(
    ("options", "saying"),
    [
        ({"record": "a.mp4", "transparent": True}, "cannot be transparent; write a .webm"),
        ({"record": "a.MKV", "transparent": True}, "cannot be transparent"),
        ({"record": "a.png"}, "like frames/%04d.png"),
        ({"record": "%d-%d.png"}, "one place"),
        ({"record": "frames"}, "with / for a folder"),
        ({"record": "no/where/"}, "no folder no"),
        ({"record": "short.fwr/"}, "is a file"),
        ({"record": ".", "source": ".", "force": True}, "is read by this command"),
        ({"record": "a.fwr"}, "facewire track"),
        ({"mjpeg": 70000}, "give --mjpeg 1 to 65535"),
        ({"vmc": "localhost:0"}, "HOST:PORT"),
        ({"vmc": "localhost:port"}, "HOST:PORT"),
        ({"vmc": ""}, "HOST:PORT"),
        ({"vmc_shapes": "all"}, "choose from: both, arkit, vrm"),
        ({"virtual_device": "/dev/video9"}, "add --virtual-camera"),
    ],
)
def test_bad_outputs_are_refused_and_leave_nothing(monkeypatch, short_take, options, saying):
    monkeypatch.chdir(short_take.parent)
    with pytest.raises(facewire.FacewireError, match=saying):
        facewire.mirror(replace(QUIET, **{"source": short_take} | options))
    assert list(short_take.parent.iterdir()) == [short_take]


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("studio.lan:9000", ("studio.lan", 9000)),
        ("[::1]:9000", ("::1", 9000)),
        (" 9000", ("127.0.0.1", 9000)),
        ("vmc://:9000", ("127.0.0.1", 9000)),
        ("localhost", ("localhost", 39539)),
    ],
)
def test_vmc_addresses_as_people_write_them(text, address):
    assert vmc_address(text) == address
