"""Every transition of the state table, on a real session with the time given by hand."""

import pickle
from dataclasses import replace

import pytest

from protocol.avatar.views import Avatar
from protocol.control import OWN, Bye, Hello, unpack_control
from protocol.session import outputs
from protocol.session.config import SessionConfig
from protocol.session.inputs import (
    Connected,
    Drop,
    HangUp,
    LocalAvatar,
    LocalFace,
    Presence,
    Received,
    TransportStatus,
)
from protocol.session.session import Session
from protocol.session.states import TRANSITIONS, State, Trigger
from protocol.stream import Channel
from shared.errors import FacewireError
from shared.face import FaceState
from tests.made_up import face

HELLO = Hello([1], ["compact"], True, True, bundles=True)


class Driven:
    """A session with one participant. Time passes only from deadline to deadline."""

    def __init__(self, hello=HELLO, **config):
        self.session, self.now, self.outputs = Session(SessionConfig(hello, **config)), 100.0, []
        # Set-up is paid for after a second, and our hello is not yet acknowledged.
        self.status = TransportStatus(1, self.now, cap_paid_at=101.0, control_acknowledged=False)
        self.session.handle(Connected(1), self.now)
        self.connection = self.session.connections[1]
        self.give()

    def give(self, *inputs, **status):
        self.status = self.status._replace(**status)
        for each in (self.status, *inputs):
            self.session.handle(each, self.now)
        self.outputs += self.session.poll(self.now)

    def receive(self, message):
        self.give(Received(1, Channel.CONTROL, message.pack()), last_heard=self.now)

    def wait(self, seconds):
        end = self.now + seconds
        while (deadline := self.session.deadline(self.now)) <= end:
            assert deadline > self.now
            self.now = deadline
            self.give()
        self.now = end

    def of(self, kind):
        return [each for each in self.outputs if isinstance(each, kind)]

    def said(self):
        control = (each.data for each in self.of(outputs.Send) if each.channel is Channel.CONTROL)
        return list(map(unpack_control, control))


def hang_up_with_a_frame_waiting(end):
    end.give(LocalFace(face(end.now)), HangUp(), is_writable=False)


CAUSES = {
    Trigger.CAP_PAID: lambda end: end.wait(1.001),
    Trigger.HELLO: lambda end: end.receive(HELLO),
    Trigger.READY: lambda end: end.give(control_acknowledged=True),
    Trigger.SILENCE: lambda end: end.wait(2.501),
    Trigger.HEARD: lambda end: end.give(last_heard=end.now),
    Trigger.HANG_UP: hang_up_with_a_frame_waiting,
    Trigger.FLUSHED: lambda end: end.wait(1.001),
    Trigger.TIMED_OUT: lambda end: end.wait(61),
    Trigger.PEER_LEFT: lambda end: end.receive(Bye()),
    Trigger.DROPPED: lambda end: end.give(Drop(1)),
    Trigger.FAULT: lambda end: end.give(*[Received(1, Channel.CONTROL, b"junk")] * 500),
}
TO_LIVE = Trigger.CAP_PAID, Trigger.HELLO, Trigger.READY
PATHS = {
    State.CONNECTED: (),
    State.GREETING: TO_LIVE[:1],
    State.STARTING: TO_LIVE[:2],
    State.LIVE: TO_LIVE,
    State.INTERRUPTED: (*TO_LIVE, Trigger.SILENCE),
    State.CLOSING: (*TO_LIVE, Trigger.HANG_UP),
}
EXPECTED = """
    CONNECTED   CAP_PAID:GREETING HANG_UP:GREETING
    GREETING    HELLO:STARTING TIMED_OUT:CLOSED HANG_UP:CLOSED
    STARTING    READY:LIVE TIMED_OUT:CLOSED HANG_UP:CLOSED
    LIVE        SILENCE:INTERRUPTED TIMED_OUT:CLOSED HANG_UP:CLOSING
    INTERRUPTED HEARD:LIVE TIMED_OUT:CLOSED HANG_UP:CLOSING
    CLOSING     FLUSHED:CLOSED
"""
STEPS = [
    (state, *step.split(":"))
    for state, *steps in map(str.split, EXPECTED.strip().splitlines())
    for step in [*steps, "FAULT:CLOSED", "PEER_LEFT:CLOSED", "DROPPED:CLOSED"]
]


def end_in(state, **config):
    end = Driven(**config)
    for trigger in PATHS[state]:
        CAUSES[trigger](end)
    assert end.connection.state is state
    return end


def test_the_steps_below_cover_the_table():
    assert {(State[state], Trigger[trigger]) for state, trigger, _ in STEPS} == set(TRANSITIONS)


@pytest.mark.parametrize(("state", "trigger", "to"), STEPS)
def test_a_transition(state, trigger, to, monkeypatch):
    # Only a patience shorter than an interruption ends a call straight from LIVE.
    end = end_in(State[state], patience=2 if (state, trigger) == ("LIVE", "TIMED_OUT") else 60)
    taken, on_entering = [], end.connection._on_entering

    def logged(cause, now):
        taken.append((cause.name, end.connection.state.name))
        on_entering(cause, now)

    monkeypatch.setattr(end.connection, "_on_entering", logged)
    CAUSES[Trigger[trigger]](end)
    assert taken[0] == (trigger, to)
    if to == "CLOSED":
        (left,) = end.of(outputs.Left)
        had_no_hello = trigger == "PEER_LEFT" and state in ("CONNECTED", "GREETING")
        assert bool(left.fault) == (trigger in ("FAULT", "TIMED_OUT") or had_no_hello)
        assert end.outputs[-1] is left and not end.session.connections
        assert isinstance(end.said()[-1], Bye)


def test_a_hang_up_before_the_hello_still_greets_first():
    end = end_in(State.CONNECTED)
    end.give(HangUp())
    assert end.said() == [HELLO, Bye()]


def test_a_hello_that_does_not_fit_is_told_why():
    end = end_in(State.GREETING)
    end.receive(replace(HELLO, versions=[7]))
    assert "update facewire" in end.said()[-1].fault == end.of(outputs.Left)[0].fault


@pytest.mark.parametrize(
    ("presence", "they_serve", "told_after", "lasts"),
    [
        (Presence.PRESENT, True, 10, 60),
        (Presence.SERVER_LOST, False, 10, 60),
        (Presence.SERVER_LOST, True, 10, 4),
        (Presence.LEFT, False, 10, 4),
        (Presence.LEFT, False, 1, 60),
    ],
)
def test_silence_is_waited_through_unless_the_room_saw_them_go(
    presence, they_serve, told_after, lasts
):
    end = end_in(State.GREETING)
    end.receive(replace(HELLO, serves=they_serve))
    for second in range(1, 11):
        end.wait(1)
        told = presence if second >= told_after else Presence.PRESENT
        end.give(last_heard=end.now, control_acknowledged=True, presence=told)
    silent_from = end.now
    end.wait(100)
    (left,) = end.of(outputs.Left)
    assert "vanished" in left.fault
    assert left.time - silent_from == pytest.approx(lasts, abs=0.01)
    assert end.of(outputs.Counters)[-1].blackouts == 1


def test_a_peer_whose_hello_came_early_may_first_make_up_for_set_up():
    end = Driven()
    end.connection.take_early_hello(HELLO.pack(), end.now)
    end.give(control_acknowledged=True)
    end.wait(7)
    assert end.connection.state is State.LIVE
    end.wait(2)
    assert end.connection.state is State.INTERRUPTED


def test_one_who_came_back_to_the_room_is_seen_to_leave_again():
    end = end_in(State.GREETING)
    end.receive(HELLO)
    for presence in (Presence.LEFT, Presence.PRESENT, Presence.LEFT):
        for _ in range(1 if presence is Presence.LEFT else 6):
            end.wait(1)
            end.give(last_heard=end.now, control_acknowledged=True, presence=presence)
    silent_from = end.now
    end.wait(100)
    assert end.of(outputs.Left)[0].time - silent_from == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("enrolled", "rtt", "waits"),
    [("nothing yet", 0.6, 4), ("no face", 0.6, 0), ("a face", 0.6, 0.8), ("a face", 0.3, 4)],
)
def test_a_call_waits_up_to_four_seconds_for_its_first_portrait(avatar, enrolled, rtt, waits):
    """The coarse portrait takes 0.8 s to leave. A near peer is asked first, and never answers."""
    end = end_in(State.STARTING, hello=replace(HELLO, avatar=OWN))
    reports = {"nothing yet": [], "no face": [Avatar()], "a face": [avatar]}[enrolled]
    end.give(*map(LocalAvatar, reports), control_acknowledged=True, rtt=rtt)
    began = end.now
    end.wait(5)
    assert end.of(outputs.Started)[0].time - began == pytest.approx(waits, abs=0.1)


def test_an_idle_session_wakes_only_for_its_keepalives_and_counters():
    end, wakes = end_in(State.LIVE), 0
    stop = end.now + 2
    while end.now < stop:
        end.now, wakes = end.session.deadline(end.now), wakes + 1
        end.give(last_heard=end.now)
    assert wakes <= 8


def test_outputs_are_plain_data():
    end = end_in(State.CLOSING)
    end.wait(2)
    assert len({type(each) for each in end.outputs}) >= 7
    assert pickle.loads(pickle.dumps(end.outputs)) == end.outputs


def test_the_cap_is_shared_as_participants_come_and_go():
    session = Session(SessionConfig(HELLO, cap=11_000))

    def shares():
        return {o.participant: o.cap for o in session.poll(0) if isinstance(o, outputs.CapShare)}

    session.reserve(1, they_receive=True)
    session.reserve(2, they_receive=False)
    assert shares() == pytest.approx({1: 6875, 2: 4125})
    session.reserve(3, they_receive=True)
    with pytest.raises(FacewireError, match="give --bitrate 14400"):
        session.reserve(4, they_receive=True)
    session.release(3)
    session.release(2)
    assert shares()[1] == 11_000


@pytest.mark.parametrize("borrowed", [False, True])
def test_with_no_face_in_view_only_a_borrowed_avatar_is_sent(avatar, borrowed):
    end = end_in(State.STARTING, hello=replace(HELLO, avatar=OWN))
    worn = LocalAvatar(replace(avatar, borrowed=borrowed))
    end.give(LocalFace(FaceState(end.now)), worn, control_acknowledged=True, rtt=0.6)
    end.wait(2)
    assert (end.of(outputs.Counters)[-1].avatar_bytes > 500) == borrowed
