"""Where a sender's face and voice come from."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Protocol

from facewire.calling.options import CallOptions
from facewire.calling.plan import Plan
from facewire.feeds.feed import Feed
from facewire.feeds.opening import open_feed
from facewire.feeds.voice_only import VoiceOnlyFeed
from sender.audio.microphone import Microphone
from sender.sources.camera import list_cameras
from shared.audio.devices import NoDeviceError
from shared.audio.samples import AudioBlock

log = logging.getLogger("facewire")


class LiveSound(Protocol):
    def sounds(self) -> Iterator[AudioBlock]:
        """Blocks as they are captured, timed on the monotonic clock."""


@dataclass(frozen=True)
class Inputs:
    feed: Feed
    microphone: LiveSound | None = None
    track: Iterator[AudioBlock] | None = None


def feed_for(options: CallOptions) -> Feed:
    return open_feed(
        0 if options.source is None else options.source,
        options.tracker,
        options.models,
        options.fps,
        leds=options.leds,
        calibration=options.calibration,
        voice_will_do=not options.mute,
    )


def open_inputs(plan: Plan, cleanup: ExitStack) -> Inputs:
    """The microphone goes with a camera only: nobody who sends a file expects to be heard."""
    options = plan.options
    # Sound delays the picture, so a mirror takes a live source's only for a recording.
    wants_live_sound = not options.mute and not (plan.is_mirror and plan.video_file is None)
    if options.source is None and wants_live_sound and not options.leds and not list_cameras():
        try:
            microphone = cleanup.enter_context(closing(Microphone(options.microphone)))
        except NoDeviceError:
            pass  # opening the camera says that there is none
        else:
            log.warning("There is no camera, so your voice alone will move the avatar.")
            return Inputs(VoiceOnlyFeed(None), microphone)
    feed = feed_for(options)
    if options.mute or (feed.live and not wants_live_sound):
        return Inputs(feed)
    if not feed.is_camera:
        return Inputs(feed, track=feed.sounds())
    try:
        return Inputs(feed, cleanup.enter_context(closing(Microphone(options.microphone))))
    except NoDeviceError as error:
        result = "recording will be silent" if plan.is_mirror else "other side will not hear you"
        log.warning("The %s: %s.", result, error)
        return Inputs(feed)
