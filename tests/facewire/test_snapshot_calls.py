"""Snapshots from the window's Show button to a receiver's folder, in simulated time."""

import logging
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image

from facewire import CallOptions, FacewireError
from facewire.calling.controls import Controls
from facewire.calling.desktop.panel import ControlPanel
from facewire.calling.desktop.show_button import COUNTDOWN_SECONDS
from facewire.calling.network.hello import session_config
from facewire.calling.plan import make_plan
from facewire.calling.receiving.participants import Participants
from facewire.calling.snapshots import Snapshots
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import SimulatedEnd, SimulatedNetwork
from facewire.transport.link_model import Link
from protocol.control import RTP

CAMERA = cv2.resize(np.random.default_rng(0).integers(0, 255, (24, 32, 3), np.uint8), (160, 120))


def new_end(options, *, via_gateway=False):
    plan = make_plan(None, options, sends=True, receives=True)
    plan, people, controls = replace(plan, via_gateway=via_gateway), Participants(), Controls()
    snapshots = Snapshots(plan, people, controls)
    panel = ControlPanel(people, controls, snapshots, lambda: CAMERA, sends=True, is_mirror=False)
    config = session_config(plan)
    return SimpleNamespace(people=people, snapshots=snapshots, panel=panel, config=config)


class ShowingCall:
    def __init__(self, *, features=None, via_gateway=False, **receiving):
        self._loop = EventQueue()
        name = "../Ada" + " (via gateway)" * via_gateway
        self.ours = new_end(CallOptions(name=name, bitrate=16_000), via_gateway=via_gateway)
        self.theirs = theirs = new_end(CallOptions(name="Bo", **receiving))
        if features:
            hello = replace(theirs.config.hello, features=features)
            theirs.config = replace(theirs.config, hello=hello)
        ends = self.ours, theirs
        described = (
            SimulatedEnd(
                e.config, Link(), lambda o, e=e: (e.people.handle(o), e.snapshots.handle(o))
            )
            for e in ends
        )
        for end, driver in zip(
            ends, SimulatedNetwork(self._loop, *described, 0).drivers, strict=True
        ):
            end.snapshots.start(driver.submit)
        self.wait(4)

    def wait(self, seconds, *commands):
        """Coding takes no simulated time."""
        self.ours.panel.handle(commands, self._loop.time())
        for _ in range(round(10 * seconds)):
            self.ours.panel.handle([], self._loop.time())
            if coding := self.ours.snapshots._coding:
                coding.result()
            self.ours.snapshots.poll(has_window=True)
            self._loop.run_until(self._loop.time() + 0.1)

    def overlay(self, end):
        return end.panel.overlay(self._loop.time())

    def banners(self, end):
        return [each.text for each in self.overlay(end).banners]

    def close(self):
        self.ours.snapshots.close()
        self.theirs.snapshots.close()


def test_show_counts_down_and_the_receiver_saves_it_under_a_free_number(tmp_path):
    (tmp_path / "snapshot-0001.png").write_text("mine")
    got = []
    with closing(ShowingCall(snapshots=tmp_path, on_snapshot=lambda *a: got.append(a))) as call:
        call.wait(COUNTDOWN_SECONDS - 0.5, "show")
        assert call.overlay(call.ours).countdown.seconds == 1
        assert call.ours.snapshots.progress is None
        call.wait(1.5)
        assert 0 < call.ours.snapshots.progress <= call.theirs.snapshots.incoming[1] < 1
        assert "has come from ../Ada" in call.banners(call.theirs)[0]
        call.wait(3)
        assert call.banners(call.ours) == ["Your snapshot has arrived"]
        assert call.ours.snapshots.progress is None and not call.theirs.snapshots.incoming
    ((number, name, picture),) = got
    assert (number, name) == (1, "../Ada") and cv2.PSNR(picture, CAMERA) > 24
    assert (tmp_path / "snapshot-0001.png").read_text() == "mine"
    assert (np.asarray(Image.open(tmp_path / "snapshot-0002.png")) == picture).all()


@pytest.mark.parametrize("command", ["show", "pause"])
@pytest.mark.parametrize("after", [1, COUNTDOWN_SECONDS + 0.6])
def test_show_again_or_pausing_cancels_it(tmp_path, command, after):
    with closing(ShowingCall(snapshots=tmp_path / "new")) as call:
        call.wait(after, "show")
        assert "Cancel" in [each.label for each in call.overlay(call.ours).buttons]
        call.wait(8, command)
        assert call.ours.snapshots.progress is None and not call.theirs.snapshots.incoming
    assert not (tmp_path / "new").exists()


def test_a_headless_receiver_says_how_to_keep_snapshots(caplog):
    with caplog.at_level(logging.INFO), closing(ShowingCall()) as call:
        call.wait(8, "show")
    assert caplog.text.count("add --snapshots DIR") == 1


def test_the_sender_is_told_who_cannot_get_one(caplog):
    with closing(ShowingCall(features=[RTP])) as call:
        call.wait(1, "show")
        assert "update facewire" in call.banners(call.ours)[0]
        call.ours.snapshots.send(CAMERA)
        assert not call.ours.snapshots.can_send and call.ours.snapshots.progress is None
    assert "Bo gets no snapshot" in caplog.text


def test_a_folder_that_cannot_be_used_is_refused_or_reported(tmp_path):
    call = ShowingCall(snapshots=(folder := tmp_path / "taken"))
    folder.write_text("")
    call.wait(8, "show")
    with pytest.raises(FacewireError, match="cannot write"):
        call.close()
    with pytest.raises(FacewireError, match="is a file"):
        new_end(CallOptions(snapshots=folder))


def test_a_gateways_guest_is_marked_once(caplog):
    with closing(ShowingCall(via_gateway=True)) as call:
        (guest,), (host,) = call.theirs.people.present, call.ours.people.present
        assert (guest.name, guest.via_gateway, host.via_gateway) == ("../Ada", True, False)
        assert call.banners(call.theirs) == ["A gateway sees and hears this call, for ../Ada"]
    assert caplog.text.count("joined through a gateway, which sees and hears the call") == 1
