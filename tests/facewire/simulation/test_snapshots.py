"""Snapshots between two real sessions that talk without a pause, over modelled links."""

import numpy as np
import pytest

from facewire.transport.link_model import Link
from protocol.session import outputs
from protocol.session.inputs import LocalText
from protocol.snapshot import INTERVAL_SECONDS
from protocol.stream import Channel
from tests.simulated_call import Call, filler, show

SENT_AT = 3


def run(link, cap, seconds, inputs, **options):
    """`inputs` are the first end's, by time."""
    call = Call(link, cap, listens=True, **options)
    ours = call.ends[0]
    for time, event in inputs.items():
        call.loop.run_until(ours.zero + time)
        ours.submit(event)
    call.loop.run_until(ours.zero + seconds)
    return call.ends


@pytest.mark.parametrize(("cap", "size"), [(9600, 1500), (16_000, 3000)])
def test_it_takes_only_the_pictures_share(cap, size):
    link, text = Link(1.1 * cap, delay=0.05), {SENT_AT + 1: LocalText("is it clear?")}
    ours, theirs = run(link, cap, 12, {SENT_AT: show(filler(size)), **text})
    _, undisturbed = run(link, cap, 12, text)
    ((arrived, got),) = theirs.got(outputs.SnapshotReceived)
    assert got.snapshot == filler(size)

    span = SENT_AT, arrived
    assert theirs.voice_heard(*span) >= undisturbed.voice_heard(*span) - 0.005 > 0.97
    assert theirs.delay(*span, share=95) < undisturbed.delay(*span, share=95) + 0.03
    assert len(theirs.faces) >= 0.99 * len(undisturbed.faces)
    assert max(ours.rate(time, time + 5) for time in np.arange(0, 7, 0.5)) <= cap
    assert theirs.got(outputs.TextReceived)[0][0] < SENT_AT + 2

    rates = {time: each.picture_rate for time, each in ours.got(outputs.Budget)}
    during = [rate for time, rate in rates.items() if SENT_AT < time + 0.01 < arrived - 1]
    assert max(during) == pytest.approx(list(rates.values())[-1] / 5, rel=0.15)
    counted = [each for time, each in ours.got(outputs.Counters) if SENT_AT < time < arrived]
    assert 0.1 * size < counted[-1].avatar_bytes - counted[0].avatar_bytes < 0.4 * size


def test_under_loss_it_arrives_whole_and_progress_follows_acknowledgements():
    ours, theirs = run(Link(delay=0.2, loss=0.15), 32_000, 14, {1: show(filler(2500))})
    ((arrived, got),) = theirs.got(outputs.SnapshotReceived)
    assert got.snapshot == filler(2500) and theirs.counters.packets_missing > 3
    times, shares = zip(*((t, p.share) for t, p in ours.got(outputs.SnapshotProgress)), strict=True)
    assert list(shares) == sorted(shares) and len(shares) > 3
    assert shares[-1] == 1 and times[-1] >= arrived + 0.2


def test_one_that_is_cancelled_or_replaced_never_arrives_and_the_rest_are_spaced():
    inputs = {0: show(filler(9000)), 2: show(None, 2), 3: show(filler(9001), 3)}
    inputs |= {4: show(filler(200), 4), 5: show(filler(201), 5)}
    _, theirs = run(Link(delay=0.02), 16_000, 8, inputs)
    (first_at, first), (second_at, second) = theirs.got(outputs.SnapshotReceived)
    assert (first.snapshot, second.snapshot) == (filler(200), filler(201))
    assert second_at - first_at >= INTERVAL_SECONDS
    arriving = [each.share for time, each in theirs.got(outputs.SnapshotArriving) if time < 3]
    assert arriving[-2] > 0 and arriving[-1] is None
    assert theirs.counters.messages_invalid == 0


def test_a_released_peer_is_sent_none():
    ours, theirs = run(Link(), 64_000, 2, {0.5: show(filler(200))}, rtp=False)
    assert not ours.got(outputs.Joined)[0][1].takes_snapshots
    assert not ours.got(outputs.SnapshotProgress) and theirs.counters.messages_invalid == 0


def test_a_take_is_given_none_of_it():
    _, theirs = run(Link(), 64_000, 2, {0.5: show(filler(200))}, records=True)
    stored = {each.channel for _, each in theirs.got(outputs.MessageReceived)}
    assert theirs.got(outputs.SnapshotReceived)
    assert stored == {Channel.CONTROL, Channel.FRAMES, Channel.AVATAR, Channel.VOICE}
