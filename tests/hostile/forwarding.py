"""What members tell each other of forwarding, and the media that a forwarder passes on."""

from dataclasses import replace
from itertools import count

from facewire.files.takes import TakeReader
from protocol.bundles.format import Bundle, BundleHeader, Segment
from protocol.bundles.forwarded import ForwardedBatch
from protocol.bundles.rtp import pack_rtp
from protocol.control import FORWARD, LIVE, OWN, RTP, Hello, Subject
from protocol.forwarding import (
    FeedStart,
    ForwardOffer,
    ForwardRequest,
    ForwardRoute,
    KeyFrameRequest,
    ThinLink,
)
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import Connected, Received, TransportStatus
from protocol.session.session import Session
from protocol.stream import Channel, FaceEncoder
from protocol.take import TakeRecord
from protocol.voice.frames import VoiceFrame, VoiceKind
from receiver.playout.buffer import PlayoutBuffer
from tests.made_up import face
from tests.paths import GOLDEN

HELLO = Hello([1], ["compact"], True, True, OWN, True, ["opus"], features=[RTP, LIVE, FORWARD])
ORIGIN, FORWARDER, THIRD = 1, 2, 3
SLOT = 5
VOICE = [VoiceFrame(0.04 * n, VoiceKind.CODEC2_700, b"abcd") for n in range(2)]


def member(number):
    return bytes([number] * 8)


class ScriptedGroup:
    """A real session, to which each of three members says whatever it is told to."""

    def __init__(self, cap=None, hello=HELLO):
        self.session = Session(SessionConfig(hello, cap=cap, records=True, live=True))
        self.now, self.outputs, self._buffer = 0.0, [], PlayoutBuffer()
        self._sequences, self._offsets = count(1), dict.fromkeys((ORIGIN, FORWARDER, THIRD), 0)
        for number in self._offsets:
            self.session.handle(Connected(number, HELLO.pack(), member(number)), 0.0)

    def say(self, number, message, channel=Channel.CONTROL):
        data = bytes([channel]) + len(message).to_bytes(2) + message
        self.send(number, segment=Segment(self._offsets[number], data))
        self._offsets[number] += len(data)

    def send(self, number, **parts):
        self.now += 0.1
        header = BundleHeader(next(self._sequences), round(1000 * self.now), 0, 0, 0)
        for each in self.session.connections:
            self.session.handle(TransportStatus(each, self.now), self.now)
        self.session.handle(
            Received(number, Channel.RTP, pack_rtp(Bundle(header, **parts))), self.now
        )
        for output in self.session.poll(self.now):
            self.outputs.append(output)
            match output:
                case outputs.MediaReceived(_, frame, arrived):
                    self._buffer.put(frame, arrived)
                case outputs.MessageReceived(_, channel, time, message):
                    TakeRecord(channel, time, message).pack()
        self._buffer.at(self.now)

    def start_feed(self, by=FORWARDER):
        self.say(ORIGIN, ForwardRoute(member(FORWARDER)).pack())
        self.say(by, FeedStart(SLOT, member(ORIGIN)).pack())
        return self


def forwarding_control(messages):
    """To a thin end, and to one that would forward. Each is then sent media."""
    for cap in (16_000, None):
        group = ScriptedGroup(cap)
        group.say(THIRD, ForwardOffer([member(ORIGIN)], False).pack())
        for data in messages:
            group.say(ORIGIN, data)
        group.send(ORIGIN, voice=VOICE, motion=FaceEncoder("compact").encode_run([face(0.1)])[1])
        group.send(THIRD)


def forwarded_batches(messages):
    group = ScriptedGroup().start_feed()
    for data in messages:
        group.send(FORWARDER, forwarded=[data])


def forwarded_messages(messages):
    group = ScriptedGroup().start_feed()
    for data in messages:
        group.say(FORWARDER, data, Channel.FORWARDED)


def batches():
    encoder = FaceEncoder("compact", lossless=True)
    frames = [encoder.encode(face(n / 30))[-1][1] for n in range(4)]
    later = [replace(each, time=each.time + 0.08) for each in VOICE]
    both = ForwardedBatch(frames[:2], VOICE), ForwardedBatch(frames[2:], later)
    return [bytes([SLOT]) + each.pack() for each in both]


def examples():
    said = (
        ThinLink(True, True),
        ForwardOffer([member(FORWARDER), member(THIRD)], True, 9000),
        ForwardRequest([member(FORWARDER), member(THIRD)], [-40, 70_000]),
        ForwardRoute(member(THIRD)),
        FeedStart(SLOT, member(THIRD)),
        KeyFrameRequest(),
    )
    records = TakeReader(GOLDEN / "take-v1-live.fwr").records()
    chunks = [each.payload for each in records if each.channel is Channel.AVATAR][:2]
    passed = [(Channel.CONTROL, Subject.of(face()).pack()), *((Channel.AVATAR, c) for c in chunks)]
    return {
        forwarding_control: [[message.pack() for message in said]],
        forwarded_batches: [batches()],
        forwarded_messages: [[bytes([SLOT, channel]) + data for channel, data in passed]],
    }
