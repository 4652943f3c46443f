from contextlib import suppress

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.control import Bye, Hello, Ping, Subject, incompatibility, unpack_control
from protocol.messages import ProtocolError
from protocol.signalling.ice_servers import IceServer, turn_password
from protocol.signalling.invitation import (
    Invitation,
    InvitationCode,
    ServerAddress,
    parse_invitation,
)
from protocol.signalling.messages import MemberLeft, OpenRoom, RoomEntered
from tests.made_up import face

HELLO = Hello([1], ["classic"], sends=True, receives=True)
INVITATION = Invitation(bytes(range(15)), (ServerAddress("192.168.1.5", 8765),))


@pytest.mark.parametrize("message", [HELLO, Subject.of(face()), Ping(5), Bye(), Bye("why")])
def test_round_trip(message):
    assert unpack_control(message.pack()) == message


def test_what_a_later_version_adds_is_ignored():
    assert unpack_control(msgpack.packb({"type": "voice", "x": 1})) is None
    assert unpack_control(msgpack.packb({"type": "ping", "sent": 1, "more": [1]})) == Ping(1)


@pytest.mark.parametrize(
    "values",
    [
        [1],
        {"type": 3},
        {"type": "ping"},
        {"type": "ping", "sent": "1"},
        {"type": "hello", "versions": [[1]], "codecs": [], "sends": True, "receives": True},
        {"type": "subject", "width": 0, "height": 1, "neutral": bytes(66)},
        {"type": "subject", "width": 1, "height": 1, "neutral": bytes(5)},
        {"type": "bye", "fault": "x" * 9000},
    ],
)
def test_wrong_shapes_are_refused(values):
    with pytest.raises(ProtocolError):
        unpack_control(msgpack.packb(values))


@given(st.integers(0, len(HELLO.pack()) - 1), st.binary(max_size=4))
def test_a_mangled_message_raises_nothing_else(place, junk):
    with suppress(ProtocolError):
        message = unpack_control(HELLO.pack()[:place] + junk + HELLO.pack()[place + 1 :])
        assert message is None or isinstance(message, Hello)


def test_negotiation():
    assert (
        incompatibility(HELLO, Hello([1, 2], ["compact", "classic"], True, True), "classic") is None
    )
    assert "update facewire" in incompatibility(
        HELLO, Hello([2], ["classic"], True, True), "classic"
    )
    assert "cannot decode" in incompatibility(HELLO, Hello([1], [], True, True), "classic")
    listener = Hello([1], ["classic"], sends=False, receives=True)
    assert "both ends only receive" in incompatibility(listener, listener, "classic")


@pytest.mark.parametrize(
    "servers", ["10.0.0.1:80+host.lan:8765", "[::1]:9", "wss://example.org/rooms", "ws://a"]
)
def test_invitations_round_trip(servers):
    text = f"aaaqeayeaudaocajbifqydio@{servers}"
    assert str(Invitation.parse(text)) == text


@pytest.mark.parametrize("form", ["{}\r\n", "\ufeff{}", '"{}"', " <{}> "])
def test_a_pasted_invitation_reads_like_a_clean_one(form):
    assert Invitation.parse(form.format(INVITATION)) == INVITATION


@pytest.mark.parametrize(
    "text",
    ["", "nonsense", "abc@h:1", "a" * 24 + "@h", "a" * 24 + "@h:99999", "a" * 24 + "@http://h:1"],
)
def test_other_words_are_not_invitations(text):
    with pytest.raises(ProtocolError):
        Invitation.parse(text)


def test_room_and_seal_are_as_documented():
    assert INVITATION.room.hex() == "52bdd23651ace97ef385d637098efb8d"
    assert INVITATION.seal("offer", "v=0").hex().startswith("5231d328da1ce40f")


@pytest.mark.parametrize("servers", ["call.example.org", "10.0.0.1:80+[::1]:9", "wss://a.b:8443/x"])
def test_codes_round_trip_and_the_room_tells_nothing_of_the_secret(servers):
    code = parse_invitation(text := f"123456-7890-1234@{servers}")
    assert (str(code), code.room, code.secret) == (text, b"123456", "78901234")
    assert "7890" not in repr(code)


@pytest.mark.parametrize(
    "heard", ["123456 7890 1234", "12345678901234", "123456\u20137890.1234\r\n"]
)
def test_a_code_may_be_written_down_as_it_was_heard(heard):
    assert InvitationCode.parse(heard) == InvitationCode("123456", "78901234")


def test_a_bare_name_is_a_secure_server():
    assert (
        InvitationCode.parse("123456-7890-1234@example.org").servers[0].url == "wss://example.org"
    )


def test_version_1s_messages_have_gained_no_keys():
    keys = [
        list(msgpack.unpackb(each.pack()))
        for each in (OpenRoom(1, b"r"), RoomEntered(), MemberLeft())
    ]
    assert keys == [["type", "version", "room"], ["type"], ["type"]]


@pytest.mark.parametrize(
    ("text", "server"),
    [
        ("a.b", IceServer("turn", "a.b", 3478)),
        ("turns:a.b", IceServer("turns", "a.b", 5349, "tcp")),
        ("turn://me:p%3Aw@[::1]:9?transport=tcp", IceServer("turn", "::1", 9, "tcp", "me", "p:w")),
        ("17:me:a+b/c=@a.b", IceServer("turn", "a.b", 3478, None, "17:me", "a+b/c=")),
    ],
)
def test_turn_servers_as_people_name_them(text, server):
    assert IceServer.parse(text, "turn") == server
    assert not server.password or server.password not in f"{server} {server!r}"


def test_a_turn_password_is_rfc_2202s_hmac_in_base_64():
    assert turn_password("Jefe", "what do ya want for nothing?") == "7/zfauXrL6LSdBbV8YTfnCWafHk="
