"""Listing the machine's microphones and speakers, choosing one, and opening it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Literal

from shared.audio import pulse
from shared.audio.portaudio import PortAudioError, PortAudioProcess
from shared.errors import FacewireError, printable

Kind = Literal["microphone", "speaker"]

DIRECTIONS = {"microphone": "input", "speaker": "output"}
OPEN_SECONDS = 15.0
LOST_SECONDS = 0.15
"""A time counted in samples is reset when it is this far from the machine's clock."""
MME_NAME_LENGTH = 31
"""Windows cuts a device's name to this many characters."""


class NoDeviceError(FacewireError):
    """Not fatal: a call continues without the device."""


@dataclass(frozen=True)
class AudioDevice:
    name: str
    index: int
    """PortAudio's device index."""
    rate: int
    is_default: bool
    node: pulse.PulseNode | None = None

    @property
    def is_monitor(self) -> bool:
        """It captures what a speaker plays."""
        return self.node is not None and self.node.is_monitor


@dataclass(frozen=True, eq=False)
class AudioStream:
    device: AudioDevice
    process: PortAudioProcess
    rate: int
    latency: float
    """In seconds."""


def list_devices(kind: Kind) -> list[AudioDevice]:
    """A device's place in this list is its number."""
    with _as_device_error(kind), closing(PortAudioProcess(DIRECTIONS[kind])) as process:
        return _devices(kind, process)


def describe(devices: Sequence[AudioDevice]) -> str:
    return ", ".join(f"{number}: {device.name}" for number, device in enumerate(devices))


def choose(kind: Kind, devices: Sequence[AudioDevice], wanted: str | int | None) -> AudioDevice:
    """By number, by name, or by a part of one name. None is the system's default."""
    if wanted is None:
        for device in devices:
            if device.is_default:
                return device
        raise NoDeviceError(
            f"no {kind} could be opened; plug one in, or choose it in the sound settings"
        )
    text = printable(str(wanted).strip())
    if text.isdecimal():
        matches = list(devices[int(text) : int(text) + 1])
    else:
        matches = _named(devices, text.casefold()) if text else []
    if len(matches) == 1:
        return matches[0]
    cause = f"'{text}' fits several {kind}s" if matches else f"there is no {kind} '{text}'"
    cure = f"give a number or a name from {describe(devices)}" if devices else "plug one in"
    raise FacewireError(f"{cause}; {cure}")


def open_stream(
    kind: Kind, pick: Callable[[list[AudioDevice]], AudioDevice], *, pinned: bool
) -> AudioStream:
    """A sound server may move a stream that is not `pinned` as its default device changes."""
    direction = DIRECTIONS[kind]
    with _as_device_error(kind), ExitStack() as on_failure:
        process = on_failure.enter_context(closing(PortAudioProcess(direction)))
        device = pick(_devices(kind, process))
        environment = {}
        if device.node and (pinned or not device.is_default):
            environment = pulse.environment_for(direction, device.node)
        process.send(index=device.index, rate=device.rate, environment=environment)
        opened, _ = process.receive(OPEN_SECONDS)
        on_failure.pop_all()
    return AudioStream(device, process, opened["rate"], opened["latency"])


def drift_corrected(sample_time: float, clock_time: float, gain: float) -> float:
    """A time counted in samples, moved the fraction `gain` of the way to the machine's clock.

    This smooths the jitter in a device's blocks, and follows the drift of its clock.
    """
    return (
        clock_time
        if abs(clock_time - sample_time) > LOST_SECONDS
        else sample_time + gain * (clock_time - sample_time)
    )


def _devices(kind: Kind, process: PortAudioProcess) -> list[AudioDevice]:
    listing, _ = process.receive(OPEN_SECONDS)
    devices = [
        AudioDevice(
            # ALSA's card number changes when a device is plugged in again.
            printable(re.sub(r" \(hw:\d+,\d+\)$", "", each["name"]).strip()),
            each["index"],
            round(each["default_samplerate"]),
            each["index"] == listing["default"],
        )
        for each in listing["devices"]
    ]
    indices = {device.name: device.index for device in devices}
    server = indices.get("pulse", indices.get("pipewire"))
    if server is None or (nodes := pulse.list_nodes(DIRECTIONS[kind])) is None:
        return devices
    # The server holds the sound cards, so PortAudio's other entries would be busy.
    return [
        AudioDevice(printable(node.description.strip()), server, node.rate, node.is_default, node)
        for node in sorted(nodes, key=lambda node: node.is_monitor)
    ]


def _named(devices: Sequence[AudioDevice], text: str) -> list[AudioDevice]:
    for device in devices:
        if device.name.casefold() in (text, text[:MME_NAME_LENGTH].strip()):
            return [device]
    matches = [device for device in devices if text in device.name.casefold()]
    # An unplugged "Headset" must not turn into "Monitor of Headset".
    return [each for each in matches if not each.is_monitor or "monitor" in text]


@contextmanager
def _as_device_error(kind: Kind) -> Iterator[None]:
    try:
        yield
    except PortAudioError as error:
        cure = error.cure or "close programs that use it, and check the sound settings"
        raise NoDeviceError(f"no {kind} could be opened ({error}); {cure}") from error
