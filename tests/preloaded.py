"""What `tests.forked` loads once. None of it may start a thread."""

import gc
from contextlib import suppress
from functools import cache
from importlib import import_module

import typer

from facewire.cli.main import app
from sender.trackers.webcam import landmarks, models
from tests.memoised import memoise_set_up

for module in (
    "facewire.cli.texts.reader",
    "facewire.calling.live",
    "facewire.calling.network.thread",
    "facewire.avatar_renderer",
    "facewire.files.config",
    "facewire.jobs.enrolling",
    "facewire.jobs.plotting",
    "facewire.jobs.rendering",
    "facewire.jobs.serving",
    "facewire.jobs.simulated_call",
    "facewire.jobs.tracking",
    "receiver.avatars.head",
    "receiver.avatars.own_face",
    "receiver.outputs.window",
    "sender.audio.audio_processing",
    "sender.trackers.webcam.tracker",
    "sender.enrolment.enroller",
    "sender.picture.live_picture",
    "ai_edge_litert.interpreter",
    "ai_edge_litert.schema_py_generated",
    "rich.console",
    "rich.progress",
):
    import_module(module)
typer.main.get_command = cache(typer.main.get_command)
with suppress(typer.TyperException):  # typer loads its validators when it first parses a value
    app(["serve", "--port", "none"], standalone_mode=False)
memoise_set_up()
import_module("protocol.voice.codecs").available_codecs()
import_module("PIL.Image").init()
import_module("shared.warp.raster").warm_up()
import_module("shared.warp.unwarp").warm_up()
import_module("facewire.avatar_renderer").AvatarRenderer("me", "software", (64, 64)).new_drawer()
import_module("facewire.avatar_renderer").AvatarRenderer("head", "software", (64, 64))
landmarks.LiteRtGraph((models.models_folder() / models.LANDMARKS).read_bytes())
gc.freeze()
