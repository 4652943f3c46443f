"""What `tests.forked` loads once. None of it may start a thread."""

import gc
import os
from importlib import import_module

from shared.threads import ONE_THREAD

os.environ.update(ONE_THREAD)
for module in (
    "facewire.cli.main",
    "facewire.calling.live",
    "facewire.avatar_renderer",
    "facewire.jobs.tracking",
    "receiver.avatars.head",
    "receiver.avatars.own_face",
    "sender.trackers.webcam.tracker",
    "sender.enrolment.enroller",
    "sender.picture.live_picture",
):
    import_module(module)
import_module("shared.warp.raster").warm_up()
import_module("shared.warp.unwarp").warm_up()
import_module("facewire.avatar_renderer").AvatarRenderer("head", "software", (64, 64))
gc.freeze()
