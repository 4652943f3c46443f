"""Everything that reads a peer's or a client's bytes, driven as a call or a server drives it.

Each takes a run of messages, and may raise nothing: ProtocolError is caught where it is expected.
"""

import asyncio
import copy
from contextlib import suppress
from functools import cache
from pathlib import Path

from facewire.pacing.bundler import Bundler
from facewire.pacing.capacity import Capacity

from facewire.files.takes import TakeReader
from facewire.server.admission import AdmissionControl, ServerConfig
from facewire.server.cluster import Cluster, ClusterMessage
from facewire.transport.peer import check_description
from protocol.avatar.transfer import AvatarReceiver, AvatarSender
from protocol.control import (
    AvatarHeld,
    Bye,
    Crowded,
    Hello,
    Ping,
    Pong,
    Subject,
    incompatibility,
    unpack_control,
)
from protocol.messages import MOST_BYTES, ProtocolError, unpack
from protocol.peer_clock import PeerClock
from protocol.signalling.handshake import (
    Handshake,
    HandshakeOffer,
    HandshakeRejection,
    PeerDescription,
    unpack_note,
)
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import InvitationCode, parse_invitation
from protocol.signalling.messages import (
    JoinRoom,
    OpenRoom,
    RelayedNote,
    SessionDescription,
    member_of,
    unpack_signal,
)
from protocol.stream import Channel, FaceDecoder, FaceEncoder
from protocol.voice.frames import VoiceByteCounter, VoiceFrame
from receiver.animation.parameters import REST
from receiver.avatars.own_face import OwnFace
from receiver.playout.buffer import PlayoutBuffer
from tests.hostile import files, trackers
from tests.made_up import face

GOLDEN = Path(__file__).parents[1] / "golden"
HELLO = Hello([1], ["classic", "compact"], sends=True, receives=True, voices=["opus"])
BETWEEN = b"\xfe\xed\xfa\xce"
"""Parts one input into messages."""
_LOOP = asyncio.new_event_loop()
_TOKENS = bytes(16), bytes(range(16))
_VISITS = [
    [
        OpenRoom(1, b"r"),
        JoinRoom(1, b"r"),
        JoinRoom(1, b"r"),
        SessionDescription("v=0", b"s"),
        SessionDescription("", b""),
    ],
    [
        OpenRoom(2, b"r", _TOKENS[0]),
        JoinRoom(2, b"r", _TOKENS[1]),
        OpenRoom(2, b"r", _TOKENS[1], again=True),
        *(RelayedNote(member_of(token), b"hello") for token in (*_TOKENS, *_TOKENS)),
    ],
]
_STRANGER = Handshake(InvitationCode("123456", "00000000"), b"a", b"b", as_member=False)
_NOTES = (
    HandshakeOffer(_STRANGER.half, bytes(40)),
    HandshakeRejection("wrong"),
    PeerDescription(True, True),
    ClusterMessage("left", b"a"),
)
_TEXTS = b"123456-7890-1234@a.b+[::1]:9", b"turn:me:pw@a.b:3478?transport=tcp"


def control(messages):
    clock, decoder, sender = PeerClock(), FaceDecoder(), AvatarSender(offers=True)
    for data in messages:
        with suppress(ProtocolError):
            match message := unpack_control(data):
                case Hello():
                    incompatibility(HELLO, message, "compact")
                case Subject():
                    decoder.learn(message)
                case Ping():
                    clock.pong(message, 1.0).pack()
                case Pong():
                    clock.receive_pong(message, 1.0)
                case AvatarHeld():
                    sender.handle_answer(message)


def frames(messages):
    decoder, view = FaceDecoder(), PlayoutBuffer()
    for number, data in enumerate(messages):
        with suppress(ProtocolError):
            if state := decoder.decode(data):
                view.put(state, number / 30)
        view.at(number / 30)


def voice(messages):
    tally, view = VoiceByteCounter(), PlayoutBuffer()
    for number, data in enumerate(messages):
        with suppress(ProtocolError):
            if tally.is_new(frame := VoiceFrame.unpack(data)):
                view.put(frame, number / 20)
        view.at(number / 20)


def avatar(messages):
    receiver = AvatarReceiver()
    for data in messages:
        with suppress(ProtocolError):
            receiver.receive(data)
    OwnFace().draw(receiver.avatar, REST, (64, 64), 0.0)


def _bundler():
    return Bundler(FaceEncoder("classic"), ["opus"], Capacity(64_000), PeerClock(), None)


def bundles(messages):
    bundler = _bundler()
    for number, data in enumerate(messages):
        bundler.add_face(face(now := number / 30))
        if sent := bundler.poll(now):
            bundler.spend(now, len(sent) + 78)
        with suppress(ProtocolError):
            bundler.hear(data, now + 0.01)


class _Client:
    def __init__(self, messages):
        self._messages, self.told = iter(messages), []

    async def messages(self):
        for data in self._messages:
            await asyncio.sleep(0)
            yield unpack_signal(data)

    def tell(self, message):
        self.told.append(message.pack())

    def dismiss(self, reason):
        self._messages = iter(())


def signalling(messages):
    """Three clients take turns to speak to a server, which must be empty once they have gone."""
    reception = AdmissionControl(
        ServerConfig(ice_servers=[IceServer.parse("a")], turn_secret="s"), Cluster()
    )
    clients = [_Client(messages[number::3]) for number in range(3)]

    async def attend_all():
        await asyncio.gather(*(reception.attend(each, "192.0.2.1") for each in clients))

    _LOOP.run_until_complete(attend_all())
    assert reception.rooms == reception.clients == 0
    assert all(len(told) <= MOST_BYTES for client in clients for told in client.told)


def handshake(messages):
    """Notes between members, and the text of invitations and of lent servers."""
    for data in messages:
        for parse in (parse_invitation, IceServer.parse):
            with suppress(ProtocolError):
                str(parse(data.decode(errors="replace")))
        with suppress(ProtocolError):
            unpack(data, [PeerDescription, ClusterMessage])
        with suppress(ProtocolError):
            if isinstance(note := unpack_note(data), HandshakeOffer):
                shake = copy.copy(_waiting())
                shake._spake = copy.copy(shake._spake)
                shake.derive_key(note.spake)
                shake.open(note.sealed)
                raise AssertionError("an offer was taken that knew no secret")


@cache
def _waiting():
    return Handshake(InvitationCode("123456", "78901234"), b"a", b"b", as_member=True)


def description(messages):
    """What a member who knows the secret may offer. It is read, and nothing is dialled."""
    with suppress(ValueError):
        check_description(b"".join(messages).decode(errors="replace"))


def _recorded(take, channel, most):
    records = TakeReader(GOLDEN / take).records()
    return [record.payload for record in records if record.channel is channel][:most]


def _bundles():
    ours, theirs, sent = _bundler(), _bundler(), []
    spoken = _recorded("take-v1-voice.fwr", Channel.VOICE, 8)
    for number, frame in enumerate(spoken):
        for each in (ours, theirs):
            each.add_face(face(number / 30))
        theirs.add_voice(VoiceFrame.unpack(frame))
        theirs.hear(ours.poll(number / 30), number / 30)
        sent.append(theirs.poll(number / 30))
    return [each for each in sent if each]


@cache
def examples():
    """For each parser, runs of messages that are right."""
    said = (
        HELLO,
        Subject.of(face()),
        Ping(5),
        Pong(5, 9),
        AvatarHeld(True, [1]),
        Crowded(True),
        Bye("why"),
    )
    return {
        control: [[message.pack() for message in said]],
        frames: [
            _recorded(f"take-v1{kind}.fwr", Channel.FRAMES, 6)
            for kind in ("", "-compact", "-shapes", "-muscles")
        ],
        voice: [_recorded("take-v1-voice.fwr", Channel.VOICE, 99)[::6]],
        avatar: [_recorded("take-v1-compact.fwr", Channel.AVATAR, most) for most in (1, 4)],
        bundles: [_bundles()],
        signalling: [[message.pack() for message in run] for run in _VISITS],
        handshake: [[*(note.pack() for note in _NOTES), *_TEXTS]],
        description: [[Path(__file__).with_name("offer.sdp").read_bytes()]],
        **trackers.examples(),
        **files.examples(),
    }
