"""Everything that reads a peer's or a client's bytes, driven as a call or a server drives it.

Each takes a run of messages, and may raise nothing: ProtocolError is caught where it is expected.
"""

import asyncio
import copy
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from facewire.files.takes import TakeReader
from facewire.server.admission import AdmissionControl, ServerConfig
from facewire.server.cluster import Cluster, ClusterMessage
from facewire.transport.peer import check_description
from protocol.avatar.views import Avatar
from protocol.control import (
    OWN,
    RTP,
    TEXT,
    AvatarHeld,
    Bye,
    Crowded,
    Hello,
    Ping,
    Pong,
    Subject,
    Text,
)
from protocol.messages import MOST_BYTES, ProtocolError, unpack
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import (
    CachedAvatar,
    Connected,
    LocalAvatar,
    LocalFace,
    LocalVoice,
    Received,
    TransportStatus,
)
from protocol.session.session import Session
from protocol.signalling.handshake import (
    Handshake,
    HandshakeOffer,
    HandshakeRejection,
    PeerDescription,
    SecretAccepted,
    SecretCheck,
    unpack_note,
)
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import InvitationCode, parse_invitation
from protocol.signalling.links import is_gateway_url
from protocol.signalling.messages import (
    JoinRoom,
    OpenRoom,
    RelayedNote,
    SessionDescription,
    member_of,
    unpack_signal,
)
from protocol.stream import Channel
from protocol.take import TakeRecord
from protocol.voice.frames import VoiceFrame
from receiver.animation.parameters import REST
from receiver.avatars.own_face import OwnFace
from receiver.playout.buffer import PlayoutBuffer
from tests.hostile import files, forwarding, restart, runs, set_up, snapshots, trackers, typing_keys
from tests.made_up import dense_face, face
from tests.paths import GOLDEN
from tests.simulated_call import golden_avatar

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
    SecretCheck(_STRANGER.half, bytes(16)),
    SecretAccepted(bytes(16), full=True),
    PeerDescription(True, True),
    ClusterMessage("left", b"a"),
)
_TEXTS = (
    b"123456-7890-1234@a.b+[::1]:9",
    b"turn:me:pw@a.b:3478?transport=tcp",
    b"https://a.b:8/c#123456-7890-1234@a.b",
)


def _session(channel, messages, opening=()):
    """A real session that sends its face, with a playout buffer, given `messages` on `channel`."""
    session = Session(
        SessionConfig(
            replace(HELLO, bundles=True, avatar=OWN, features=[RTP, TEXT]), "compact", records=True
        )
    )
    buffer = PlayoutBuffer()
    session.handle(Connected(1), 0.0)
    session.handle(LocalAvatar(Avatar()), 0.0)
    given = [
        *((Channel.CONTROL, each.pack()) for each in opening),
        *((channel, m) for m in messages),
    ]
    for number, (on, data) in enumerate(given):
        now = number / 30
        for event in (TransportStatus(1, now), Received(1, on, data), LocalFace(face(now))):
            session.handle(event, now)
        for output in session.poll(now):
            match output:
                case outputs.MediaReceived(_, frame, arrived):
                    buffer.put(frame, arrived)
                case outputs.AvatarChanged(_, appearance):
                    buffer.put_avatar(appearance)
                case outputs.AvatarOffered():
                    session.handle(CachedAvatar(1, None), now)
                case outputs.MessageReceived(_, on, time, message):
                    TakeRecord(on, time, message).pack()
        assert session.deadline(now) > now
        buffer.at(now)
    return buffer


def control(messages):
    _session(Channel.CONTROL, messages)


def frames(messages):
    _session(Channel.FRAMES, messages, [HELLO])


def avatar(messages):
    buffer = _session(Channel.AVATAR, messages, [replace(HELLO, avatar=OWN)])
    OwnFace().draw(buffer.appearance, replace(REST, face=dense_face(0), presence=1), (64, 64), 0.0)


def bundles(messages):
    _session(Channel.BUNDLES, messages, [_talker()])


def rtp(messages):
    _session(Channel.RTP, messages, [_talker(RTP)])


def _talker(*features):
    return replace(HELLO, avatar=OWN, bundles=True, speaks=True, features=list(features))


def voice(messages):
    """As a take stores it; a call's comes in bundles."""
    buffer = PlayoutBuffer()
    for number, data in enumerate(messages):
        with suppress(ProtocolError):
            buffer.put(VoiceFrame.unpack(data), number / 20)
        buffer.at(number / 20)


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
        for parse in (parse_invitation, IceServer.parse, is_gateway_url):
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


def _bundles(hello):
    """What a session sends in its first second, with voice and a portrait."""
    session, sent = Session(SessionConfig(hello)), []
    for event in (Connected(1), LocalAvatar(Avatar()), Received(1, Channel.CONTROL, hello.pack())):
        session.handle(event, 0.0)
    session.poll(0.0)
    session.handle(LocalAvatar(golden_avatar()), 0.0)
    for number, stored in enumerate(_recorded("take-v1-voice.fwr", Channel.VOICE, 8), 1):
        now = number / 3
        spoken = replace(VoiceFrame.unpack(stored), time=now - 0.02)
        for event in (TransportStatus(1, now), LocalVoice(1, spoken), LocalFace(face(now))):
            session.handle(event, now)
        sent += [each for each in session.poll(now) if isinstance(each, outputs.Send)]
    return [each.data for each in sent if each.channel is not Channel.CONTROL]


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
        Text("hello"),
        Bye("why"),
    )
    return {
        control: [[message.pack() for message in said]],
        frames: [
            _recorded(f"take-v1{kind}.fwr", Channel.FRAMES, 6)
            for kind in ("", "-compact", "-shapes", "-muscles")
        ],
        voice: [_recorded("take-v1-voice.fwr", Channel.VOICE, 99)[::6]],
        avatar: [
            *(_recorded("take-v1-compact.fwr", Channel.AVATAR, most) for most in (1, 4)),
            [b"\xc8" + bytes(16), *_recorded("take-v1-live.fwr", Channel.AVATAR, 3)],
        ],
        bundles: [_bundles(_talker())],
        rtp: [_bundles(_talker(RTP))],
        signalling: [[message.pack() for message in run] for run in _VISITS],
        handshake: [[*(note.pack() for note in _NOTES), *_TEXTS]],
        description: [[Path(__file__).with_name("offer.sdp").read_bytes()]],
        **trackers.examples(),
        **files.examples(),
        **forwarding.examples(),
        **restart.examples(),
        **runs.examples(),
        **set_up.examples(),
        **snapshots.examples(),
        **typing_keys.examples(),
    }
