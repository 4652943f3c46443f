"""Where a sender's face and voice come from."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass

from facewire.calling.options import CallOptions
from facewire.feeds.faceless import FacelessFeed
from facewire.feeds.feed import Feed
from facewire.feeds.opening import open_feed
from sender.sound.microphone import Microphone
from sender.sources.camera import list_cameras
from shared.sound.devices import NoDeviceError
from shared.sound.samples import Sound

log = logging.getLogger("facewire")


@dataclass(frozen=True)
class Inputs:
    feed: Feed
    microphone: Microphone | None = None
    track: Iterator[Sound] | None = None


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


def open_inputs(options: CallOptions, cleanup: ExitStack) -> Inputs:
    """The microphone goes with a camera only: nobody who sends a file expects to be heard."""
    if options.source is None and not options.mute and not options.leds and not list_cameras():
        try:
            microphone = cleanup.enter_context(closing(Microphone(options.microphone)))
        except NoDeviceError:
            pass  # opening the camera says that there is none
        else:
            log.warning("There is no camera, so your voice alone will move the avatar.")
            return Inputs(FacelessFeed(None), microphone)
    feed = feed_for(options)
    if options.mute:
        return Inputs(feed)
    if not feed.is_camera:
        return Inputs(feed, track=feed.sounds())
    try:
        return Inputs(feed, cleanup.enter_context(closing(Microphone(options.microphone))))
    except NoDeviceError as error:
        log.warning("The other side will not hear you: %s.", error)
        return Inputs(feed)
