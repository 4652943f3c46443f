"""The child process that holds one PortAudio stream. `portaudio.py` is the parent's side.

Each message is a line of JSON, and then as many bytes of 16-bit mono samples as its "size" says.
The child lists the devices, is told which to open, and answers with the rate and the latency.
After that it sends a message for each block that it has captured or played.
It imports no NumPy, to stay small and quick to start.
"""

import json
import os
import sys
from array import array
from itertools import product
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any, NoReturn

from shared.clock import monotonic

Message = tuple[dict[str, Any], bytes]

LATENCY_SECONDS = 0.04
BLOCK_SECONDS = 0.02
HIGHEST_USEFUL_RATE = 48_000
"""Samples a second."""


def write_message(pipe: IO[bytes], samples: bytes = b"", **fields: object) -> None:
    pipe.write(json.dumps({**fields, "size": len(samples)}).encode() + b"\n" + samples)
    pipe.flush()


def read_message(pipe: IO[bytes]) -> Message | None:
    """None once the other process has ended."""
    try:
        fields = json.loads(pipe.readline())
        samples = pipe.read(fields["size"])
    except (OSError, ValueError):
        return None
    return (fields, samples) if len(samples) == fields["size"] else None


def _serve(direction: str, parent: IO[bytes]) -> None:
    try:
        import sounddevice
    except OSError:
        cure = "install libportaudio2" if sys.platform == "linux" else "reinstall sounddevice"
        write_message(parent, error="PortAudio is missing", cure=cure)
        return
    # Windows lists each device once for each host API. The default, MME, converts any format.
    host = sounddevice.query_hostapis(sounddevice.default.hostapi)
    found = [sounddevice.query_devices(index) for index in host["devices"]]
    devices = [each for each in found if each[f"max_{direction}_channels"] > 0]
    write_message(parent, devices=devices, default=host[f"default_{direction}_device"])
    if (request := read_message(sys.stdin.buffer)) is None:
        return
    os.environ.update(request[0]["environment"])
    stream = _open(sounddevice, direction, request[0]["index"], request[0]["rate"])
    write_message(parent, rate=round(stream.samplerate), latency=stream.latency)
    blocks: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_read_until_parent_ends, args=(blocks,), daemon=True).start()
    if direction == "input":
        # The stream's own figure counts its whole buffer, which prompt reading keeps empty.
        lowest = sounddevice.query_devices(stream.device)["default_low_input_latency"]
        _capture(stream, min(max(lowest, 0), stream.latency), parent)
    _play(stream, blocks, parent)


def _open(sounddevice: Any, direction: str, index: int, own_rate: int) -> Any:
    most = sounddevice.query_devices(index)[f"max_{direction}_channels"]
    if direction == "input":
        kind, channels = sounddevice.RawInputStream, 1
    else:  # one channel could reach the left ear alone
        kind, channels = sounddevice.RawOutputStream, min(2, most)
    rates = dict.fromkeys((min(own_rate, HIGHEST_USEFUL_RATE), own_rate))
    refusals = []
    for count, rate in product(dict.fromkeys((channels, most)), rates):
        try:
            stream = kind(
                rate, device=index, channels=count, dtype="int16", latency=LATENCY_SECONDS
            )
        except sounddevice.PortAudioError as refusal:
            refusals.append(refusal)
        else:
            return stream
    raise refusals[0]


def _read_until_parent_ends(blocks: SimpleQueue[bytes]) -> NoReturn:
    while message := read_message(sys.stdin.buffer):
        blocks.put(message[1])
    os._exit(0)


def _capture(stream: Any, latency: float, parent: IO[bytes]) -> NoReturn:
    count = round(stream.samplerate * BLOCK_SECONDS)
    stream.start()
    while True:
        data, overflowed = stream.read(count)
        age = latency + (count + stream.read_available) / stream.samplerate
        first_channel = array("h", bytes(data))[:: stream.channels]
        write_message(parent, first_channel.tobytes(), time=monotonic() - age, xrun=overflowed)


def _play(stream: Any, blocks: SimpleQueue[bytes], parent: IO[bytes]) -> NoReturn:
    while True:
        mono = array("h", blocks.get())
        frames = mono * stream.channels
        for channel in range(stream.channels):
            frames[channel :: stream.channels] = mono
        if stream.stopped:  # started sooner, it would begin with an underflow
            stream.start()
        write_message(parent, xrun=stream.write(frames))


def _main() -> NoReturn:
    # Sound libraries print, which must not get between the messages.
    parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        _serve(sys.argv[1], parent)
    except Exception as error:
        write_message(parent, error=str(error))
    finally:
        os._exit(0)  # at a normal exit sounddevice closes its streams, which can hang


if __name__ == "__main__":
    _main()
