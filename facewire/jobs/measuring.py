"""The bit rate of a take."""

from collections import Counter

from facewire.files.outputs import check_output
from facewire.files.takes import TakeReader
from facewire.settings import PathLike, as_path
from facewire.stats import Stats
from protocol.bundles.framing import DATA_CHANNEL
from protocol.stream import Channel
from protocol.voice.frames import STORED_HEADER_BYTES

PLOT_FORMATS = ".png", ".svg", ".pdf"
PARTS = {Channel.FRAMES: "face", Channel.VOICE: "voice", Channel.AVATAR: "avatar"}


def measure(take: PathLike, *, plot: PathLike | None = None, force: bool = False) -> Stats:
    """A take holds no packets, so wire rates are estimated as one packet for each timestamp."""
    reader = TakeReader(as_path(take))
    if plot is not None:
        chart = check_output(plot, overwrite=force, suffixes=PLOT_FORMATS, apart_from=[take])
    sizes, packets = _bytes_by_second(reader)
    if plot is not None:
        from facewire.jobs.plotting import plot_rates

        plot_rates(chart, sizes)
    tally, lost = reader.decoder.counter, reader.decoder.lost
    per_second = 8 / tally.seconds if tally.seconds else 0.0
    voice = sizes["voice"].total() * per_second
    return Stats(
        seconds=tally.seconds,
        frames_sent=tally.count + lost,
        frames_received=tally.count,
        frames_lost=lost,
        messages_invalid=reader.invalid,
        face_bps=tally.bits_per_second,
        face_bps_out=tally.bits_per_second,
        voice_bps=voice,
        voice_bps_out=voice,
        avatar_bytes=reader.avatars.bytes_received,
        wire_bps_out=sum(part.total() for part in sizes.values()) * per_second,
        wire_bps_in=packets * DATA_CHANNEL.empty_bytes * per_second,
        bytes_out=sum(part.total() for part in sizes.values()),
        bytes_in=packets * DATA_CHANNEL.empty_bytes,
        wire_estimated=True,
    )


def _bytes_by_second(reader: TakeReader) -> tuple[dict[str, Counter[int]], int]:
    """Reads the take. Gives each part's bytes in each second, and the number of packets."""
    sizes = {part: Counter[int]() for part in (*PARTS.values(), "headers")}
    packets, instant = 0, None
    for record, _ in reader.decoded_records():
        second, size = int(record.time), len(record.payload)
        if record.channel is Channel.VOICE:
            size = max(0, size - STORED_HEADER_BYTES)
        sizes[PARTS.get(record.channel, "headers")][second] += size
        if record.time != instant:
            packets, instant = packets + 1, record.time
            sizes["headers"][second] += DATA_CHANNEL.empty_bytes
    return sizes, packets
