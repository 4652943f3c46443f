"""Whatever numba compiles is compiled while a part is made, and never once it is in use."""

import subprocess
import sys

SCRIPT = """
import gc, sys
from itertools import islice
from numba.core.dispatcher import Dispatcher
from facewire.files.avatars import read_avatar
from facewire.avatar_renderer import AvatarRenderer
from pathlib import Path
from receiver.animation.retargeting import Retargeter
from sender.enrolment.enroller import Enroller
from protocol.avatar.views import Avatar
from sender.picture.demand import PictureDemand
from sender.picture.live_picture import LivePicture
from sender.sources.opening import open_source
from sender.trackers import make_tracker
from sender.trackers.webcam.models import models_folder

def compiled():
    loops = (each for each in gc.get_objects() if isinstance(each, Dispatcher))
    return {(each, len(each.signatures)) for each in loops if each.signatures}

trackers = [make_tracker(name, None, None) for name in ("infrared", "skin", "webcam")]
enroller, avatar = Enroller(models_folder()), read_avatar(Path(sys.argv[2]))
renderers = [AvatarRenderer("me", "software", (64, 64), each, lean=True) for each in (False, True)]
figures = [renderer.new_drawer() for renderer in renderers]
live, made = LivePicture(models_folder()), []
before = compiled()
for frame in islice(open_source(sys.argv[1]).frames(), 8):
    *_, face = [tracker.track(frame) for tracker in trackers]
    enroller.add_frame(frame.picture, face)
    made += live.add_frame(lambda: frame.picture, face, frame.time, {0: PictureDemand(50_000)})
    for draw in figures:
        for appearance in (None, avatar, enroller.avatar, Avatar(live=made[-1].texture)):
            draw(appearance, Retargeter()(face), frame.time, (96, 64))
print(len(before), *(each.__name__ for each, _ in compiled() - before))
"""


def test_nothing_is_compiled_in_a_call(sample_clip, golden):
    command = [sys.executable, "-c", SCRIPT, sample_clip, golden / "avatar-v1.fwa"]
    ready, *late = subprocess.check_output(command, text=True).split()
    assert int(ready) > 5
    assert late == []
