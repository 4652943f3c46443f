"""The windows and the clock that serve a peer without bundles."""

import random
from collections import deque
from itertools import pairwise

import pytest

from protocol.congestion.avatar_window import AvatarSendWindow
from protocol.congestion.frame_gate import FrameGate
from protocol.peer_clock import PeerClock


def simulate(frames_a_second, round_trip):
    """30 frames a second for 40 s into a queue. Gives each admitted frame's time and wait."""
    gate, in_flight, free_at, waits = FrameGate(), deque(), 0.0, []
    for now in (number / 30 for number in range(1200)):
        while in_flight and in_flight[0][1] <= now:
            in_flight.popleft()
        if gate.admit(now, [now - sent for sent, _ in in_flight], round_trip):
            free_at = max(free_at, now) + 1 / frames_a_second(now)
            in_flight.append((now, free_at + round_trip))
            waits.append((now, free_at - now))
    return waits


@pytest.mark.parametrize("round_trip", [0.01, 0.6])
def test_the_gate_follows_capacity_down_and_up_and_no_queue_builds(round_trip):
    waits = simulate(lambda now: 8 if 10 <= now < 25 else 1000, round_trip)

    def between(start, end):
        return [wait for time, wait in waits if start <= time < end]

    assert len(between(5, 10)) == len(between(35, 40)) == 150
    assert len(between(15, 25)) >= 70
    assert max(between(15, 25)) < 0.5


@pytest.mark.parametrize("acknowledged", [0.8, 0.55])
def test_the_gate_does_not_mistake_loss_for_a_queue(acknowledged):
    gate, chance, in_flight, admitted = FrameGate(), random.Random(0), [], []
    for now in (number / 30 for number in range(3000)):
        if gate.admit(now, [now - sent for sent in in_flight], min_rtt=0.002):
            admitted.append(now)
            in_flight = [] if chance.random() < acknowledged else [*in_flight, now]
    assert len(admitted) > 0.85 * 3000
    assert max(later - sooner for sooner, later in pairwise(admitted)) < 0.21


def test_frames_with_no_portrait_to_move_leave_a_slow_link_clear():
    assert not FrameGate().admit(0.0, [0.03], min_rtt=0.2, sparingly=True)
    assert FrameGate().admit(0.0, [0.03], min_rtt=0.2)
    assert FrameGate().admit(0.0, [0.03], min_rtt=0.02, sparingly=True)
    assert FrameGate().admit(0.0, [0.5], min_rtt=0.2, sparingly=True)


def test_the_peers_clock_is_read_from_the_quickest_ping():
    clock = PeerClock()
    for sent, there, back in [(0, 0.9, 0.1), (2, 0.1, 0.1), (4, 0.1, 0.6)]:
        clock.receive_pong(
            PeerClock.pong(PeerClock.ping(sent), 50 + sent + there), sent + there + back
        )
    assert clock.ahead == pytest.approx(50)


@pytest.mark.parametrize(("bytes_a_second", "longest"), [(1200, 8.0), (100_000, 1.0)])
def test_a_portrait_crosses_as_fast_as_it_can_without_a_queue(bytes_a_second, longest):
    window, in_flight, now, free_at, left, waits = AvatarSendWindow(), deque(), 0.0, 0.0, 5000, []
    while left > 0:
        now += 0.02
        while in_flight and in_flight[0][0] <= now:
            in_flight.popleft()
        age = now - in_flight[0][1] if in_flight else 0.0
        if size := window.room(sum(each[2] for each in in_flight), age, 0.05):
            free_at = max(free_at, now) + size / bytes_a_second
            in_flight.append((free_at + 0.05, now, size))
            left -= size
            waits.append(free_at - now)
    assert now < longest
    assert max(waits) < 0.25
