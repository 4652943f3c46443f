import asyncio
from dataclasses import replace

from facewire.web.config import GatewayConfig
from facewire.web.guest.browser_peer import BrowserDevices
from facewire.web.guest.camera import BrowserCamera
from facewire.web.guest.microphone import BrowserMicrophone
from facewire.web.guest.plans import call_plan
from facewire.web.guest.playback import Playback
from facewire.web.guest.running_call import RunningCall
from sender.trackers.webcam.tracker import WebcamTracker
from shared.clock import monotonic
from tests.facewire.web.vp8 import vp8_frames
from tests.made_up import expression


class CountingTracker(WebcamTracker):
    frames = 0

    def track(self, frame):
        self.frames += 1
        return super().track(frame)


def test_a_public_guest_is_tracked_only_once_the_secret_is_proved(cli, photograph):
    config = GatewayConfig(True, cli("serve", "--host", "127.0.0.1", "--port", 0).first_line())
    (key_frame,), invitations = vp8_frames([photograph(expression(), (256, 256))]), []
    plan = call_plan(config, None, "Ann", None)
    plan = replace(plan, options=replace(plan.options, on_invite=invitations.append, size=(64, 64)))
    devices = BrowserDevices(BrowserCamera(), BrowserMicrophone(), Playback())
    call = RunningCall(plan, devices, tracker := CountingTracker())

    async def film_until(condition, more=0):
        async with asyncio.timeout(60):
            while not condition() or (more := more - 1) > 0:
                devices.camera.put(key_frame, monotonic())
                await asyncio.sleep(0.05)

    async def wait_and_be_joined():
        running = asyncio.create_task(call.run(lambda: None))
        await film_until(lambda: invitations, more=15)
        tracked_alone = tracker.frames
        cli("receive", invitations[0], "--headless", "--size", "64x64", "--fps", 5)
        await film_until(lambda: call.sees_face)
        running.cancel()
        await asyncio.wait([running])
        return tracked_alone

    assert asyncio.run(wait_and_be_joined()) == 0
