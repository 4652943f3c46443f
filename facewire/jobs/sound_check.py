"""The doctor's checks of the microphone and the speaker."""

from contextlib import closing
from typing import Literal

from receiver.outputs.speaker import Speaker
from sender.sound.microphone import Microphone
from shared.sound.devices import NoDeviceError

Result = tuple[Literal["ok", "note"], str]


def check_microphone() -> Result:
    return _check(Microphone)


def check_speaker() -> Result:
    return _check(Speaker)


def _check(kind: type[Microphone] | type[Speaker]) -> Result:
    try:
        with closing(kind()) as device:
            return "ok", device.name
    except NoDeviceError as error:
        return "note", f"{error}. Calls work without"
