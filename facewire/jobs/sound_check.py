"""The doctor's checks of the microphone and the speaker, as a call would choose them."""

from collections.abc import Callable
from contextlib import closing
from itertools import islice
from typing import Literal

from facewire.files.config import Config
from receiver.outputs.speaker import Speaker
from sender.audio.microphone import Microphone, silence_advice
from shared.audio.devices import Kind, NoDeviceError, describe, list_devices
from shared.audio.samples import BLOCK, silence

Result = tuple[Literal["ok", "note"], str]

CAPTURED_BLOCKS = 50
"""One second of audio. The check ends sooner if it hears anything."""
PLAYED_BLOCKS = 15
"""More than a speaker's buffer holds."""


def check_microphone() -> Result:
    return _check("microphone", _capture)


def check_speaker() -> Result:
    return _check("speaker", _play)


def _check(kind: Kind, probe: Callable[[str | None], Result]) -> Result:
    listing = ""
    try:
        if devices := list_devices(kind):
            listing = f"{describe(devices)}; "
        verdict, detail = probe(Config().sound_device(kind, None))
    except NoDeviceError as error:
        verdict, detail = "note", f"{error}. Calls work without"
    return verdict, listing + detail


def _capture(device: str | None) -> Result:
    with closing(Microphone(device)) as microphone:
        for sound in islice(microphone.sounds(), CAPTURED_BLOCKS):
            if not microphone.is_connected:
                return "note", f"'{microphone.name}' opens but gives no sound; plug it in again"
            if sound.samples.any():
                return "ok", f"calls will use '{microphone.name}'"
    return "note", f"'{microphone.name}' gives only silence; {silence_advice()}"


def _play(device: str | None) -> Result:
    with closing(Speaker(device)) as speaker:
        for _ in range(PLAYED_BLOCKS):
            speaker.play(silence(BLOCK))
            if not speaker.is_connected:
                return "note", f"'{speaker.name}' opens but takes no sound; plug it in again"
    return "ok", f"calls will use '{speaker.name}'"
