"""A bundle as an RTP packet (RFC 3550), which the transport protects with SRTP.

RTP's own header carries the sequence number, the time and the acknowledgement, and its payload
type says which parts follow. docs/bundles.md has the layout.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from enum import IntFlag

from protocol.bundles.format import (
    EARLIER_BITS,
    MOST_BYTES,
    OFFSET_PERIOD,
    SEQUENCE_PERIOD,
    Bundle,
    BundleHeader,
    BundleReader,
    Segment,
    with_length,
)
from protocol.messages import ProtocolError
from protocol.stream import unwrapped
from protocol.voice.frames import CODEC2_BYTES, VoiceFrame, VoiceKind
from shared.arrays import clamp

_FIXED = struct.Struct(">BBHIIB")
"""RTP's header, and the ack delay."""
FIXED_BYTES = _FIXED.size
VERSION_2 = 0x80
HAS_GAPS = 0x80
"""RTP's marker bit. Without it, all of the bundles that the bitmap would cover have come."""
FIRST_PAYLOAD_TYPE = 96
SSRC = 1
SENT_PERIOD = 1 << 20
"""Milliseconds."""
ACK_DELAY_STEP = 4
"""Milliseconds."""
LONGEST_ACK_DELAY = 255 * ACK_DELAY_STEP
"""Milliseconds. It stands for any longer delay too."""
VOICE_TIME_STEP = 0.004
"""Seconds."""
VOICE_TIME_PERIOD = 1 << 9
"""Steps: about two seconds."""
USUAL_VOICE_AGE = 0.95
"""Seconds. A run's time is the one nearest to this long before its bundle was sent."""
MOST_IN_A_RUN = 8
VARIABLE_OPUS = 0
"""In place of a `VoiceKind`: Opus at 40 ms, in frames of any size that share their TOC byte."""
LOWEST_LINK_RATE = 2000
"""Bits a second."""
RATE_STEPS_AN_OCTAVE = 32
FORWARDED = b"\x00"
"""The first byte of a forwarded batch among the frames. No codec's frame starts so."""
_ALL_CAME = (1 << EARLIER_BITS) - 1


class _Parts(IntFlag):
    VOICE = 1
    MOTION = 2
    FRAMES = 4
    SEGMENT = 8
    LINK_RATE = 16


def pack_rtp(bundle: Bundle) -> bytes:
    header, parts, body = bundle.header, _Parts(0), list[bytes]()
    if has_gaps := header.earlier != _ALL_CAME:
        body.append(header.earlier.to_bytes(2))
    if bundle.link_rate is not None:
        parts |= _Parts.LINK_RATE
        steps = RATE_STEPS_AN_OCTAVE * math.log2(bundle.link_rate / LOWEST_LINK_RATE)
        body.append(bytes([round(clamp(steps, 0, 255))]))
    if bundle.voice:
        parts |= _Parts.VOICE
        body.append(pack_voice(bundle.voice))
    if frames := [*bundle.frames, *(FORWARDED + each for each in bundle.forwarded)]:
        parts |= _Parts.FRAMES
        body += [bytes([len(frames)]), *map(with_length, frames)]
    if bundle.motion:
        parts |= _Parts.MOTION
        body.append(with_length(bundle.motion) if bundle.segment else bundle.motion)
    if bundle.segment:
        parts |= _Parts.SEGMENT
        body += [(bundle.segment.offset % OFFSET_PERIOD).to_bytes(2), bundle.segment.data]
    fixed = _FIXED.pack(
        VERSION_2,
        HAS_GAPS * has_gaps | FIRST_PAYLOAD_TYPE | parts,
        header.sequence % (1 << 16),
        header.sent % SENT_PERIOD * SEQUENCE_PERIOD + header.newest % SEQUENCE_PERIOD,
        SSRC,
        min(header.held, LONGEST_ACK_DELAY) // ACK_DELAY_STEP,
    )
    return fixed + b"".join(body)


def unpack_rtp(data: bytes | str, about: float) -> Bundle:
    """`about` is the sender's call clock, to within eight minutes."""
    if not isinstance(data, bytes) or len(data) > MOST_BYTES:
        raise ProtocolError(f"a bundle is not binary, or is over {MOST_BYTES} bytes")
    reader = BundleReader(data)
    version, kind, sequence, stamp, _, held = _FIXED.unpack(reader.take(FIXED_BYTES))
    if version != VERSION_2 or kind & ~HAS_GAPS & ~0x1F != FIRST_PAYLOAD_TYPE:
        raise ProtocolError("an RTP packet is not a bundle")
    parts, (sent, newest) = _Parts(kind & 0x1F), divmod(stamp, SEQUENCE_PERIOD)
    sent = unwrapped(sent, round(about * 1000), SENT_PERIOD)
    earlier = reader.number(2) if kind & HAS_GAPS else _ALL_CAME
    header = BundleHeader(sequence % SEQUENCE_PERIOD, sent, newest, earlier, held * ACK_DELAY_STEP)
    link_rate = None
    if _Parts.LINK_RATE in parts:
        steps = reader.number(1)
        link_rate = LOWEST_LINK_RATE * 2 ** (steps / RATE_STEPS_AN_OCTAVE)
    voice = read_voice(reader, sent / 1000) if _Parts.VOICE in parts else []
    listed = [reader.with_length() for _ in range(_Parts.FRAMES in parts and reader.number(1))]
    frames = [each for each in listed if not each.startswith(FORWARDED)]
    forwarded = [each[1:] for each in listed if each.startswith(FORWARDED)]
    motion, segment = b"", None
    if _Parts.MOTION in parts:
        motion = reader.with_length() if _Parts.SEGMENT in parts else reader.take(reader.left)
    if _Parts.SEGMENT in parts:
        segment = Segment(reader.number(2), reader.take(reader.left))
    return Bundle(header, frames, voice, segment, motion, link_rate, forwarded)


def pack_voice(voice: Sequence[VoiceFrame]) -> bytes:
    runs = list(_voice_runs(voice))
    return b"".join(_pack_run(run, more=run is not runs[-1]) for run in runs)


def read_voice(reader: BundleReader, sent: float) -> list[VoiceFrame]:
    """`sent` is a time up to two seconds after each run's."""
    voice, more = list[VoiceFrame](), True
    while more:
        run, more = _read_run(reader, sent)
        voice += run
    return voice


def _is_variable(frames: Sequence[VoiceFrame]) -> bool:
    return frames[0].kind is VoiceKind.OPUS_40 and len({each.data[0] for each in frames}) == 1


def _voice_runs(voice: Sequence[VoiceFrame]) -> Iterator[list[VoiceFrame]]:
    """Frames of one kind that follow each other without a gap, and fit one of the two layouts."""
    run: list[VoiceFrame] = []
    for frame in voice:
        if run and not (
            len(run) < MOST_IN_A_RUN
            and frame.kind is run[0].kind
            and abs(frame.time - run[0].time - len(run) * frame.kind.seconds) <= 0.002
            and (
                _is_variable([*run, frame]) or {len(each.data) for each in run} == {len(frame.data)}
            )
        ):
            yield run
            run = []
        run.append(frame)
    if run:
        yield run


def _pack_run(run: list[VoiceFrame], *, more: bool) -> bytes:
    kind: int = run[0].kind
    if len({len(each.data) for each in run}) > 1:
        kind, body = VARIABLE_OPUS, run[0].data[:1]
        body += b"".join(bytes([len(each.data)]) + each.data[1:] for each in run)
    else:
        size = b"" if kind in CODEC2_BYTES else bytes([len(run[0].data)])
        body = size + b"".join(each.data for each in run)
    time = round(run[0].time / VOICE_TIME_STEP) % VOICE_TIME_PERIOD
    return (kind << 13 | len(run) - 1 << 10 | more << 9 | time).to_bytes(2) + body


def _read_run(reader: BundleReader, sent: float) -> tuple[list[VoiceFrame], bool]:
    """Its frames, and whether another run follows."""
    bits = reader.number(2)
    code, count, more = bits >> 13, (bits >> 10 & 7) + 1, bool(bits >> 9 & 1)
    usual = round((sent - USUAL_VOICE_AGE) / VOICE_TIME_STEP)
    start = unwrapped(bits % VOICE_TIME_PERIOD, usual, VOICE_TIME_PERIOD) * VOICE_TIME_STEP
    if code != VARIABLE_OPUS and code not in tuple(VoiceKind):
        raise ProtocolError("a bundle's voice is of no known kind")
    kind = VoiceKind(code or VoiceKind.OPUS_40)
    if code == VARIABLE_OPUS:
        toc = reader.take(1)
        frames = [toc + reader.take(_frame_size(reader) - 1) for _ in range(count)]
    else:
        size = CODEC2_BYTES.get(kind) or _frame_size(reader)
        frames = [reader.take(size) for _ in range(count)]
    return [VoiceFrame(start + n * kind.seconds, kind, each) for n, each in enumerate(frames)], more


def _frame_size(reader: BundleReader) -> int:
    if not (size := reader.number(1)):
        raise ProtocolError("a bundle's voice frames are empty")
    return size
