"""The bytes that a call has used."""

import sys

from facewire.calling.receiving.participants import Participants
from facewire.cli.terminal import StatusLine, summary
from protocol.session.outputs import Counters, Joined, Left, Started, Traffic


def test_the_room_and_those_who_have_left_are_counted():
    participants = Participants()
    for person in (1, 2, 3):
        participants.handle(Joined(person, "", sends=True))
        participants.handle(Started(person, 0.0))
        for time in (1, 2):
            wire = {"sent": Traffic(200_000 * time), "received": Traffic(50_000 * time)}
            room = {"signalling_out": 10_000, "signalling_in": 20_000}
            participants.handle(Counters(person, time=time, connected_at=0.0, **wire, **room))
    participants.handle(Left(1, 2.0))
    participants.remove_gone(10.0)
    assert len(participants.present) == 2
    stats, used = participants.stats(0), "used 1.59 MB (1.23 out, 0.36 in)"
    assert (stats.bytes_out, stats.bytes_in) == (1_230_000, 360_000)
    assert [each.bytes_out for each in stats.people] == [410_000] * 3
    assert participants.status()[-1] == used and used in summary(stats)


def test_a_narrow_terminal_loses_details_and_not_the_total(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    rates = "out 14.5 kbit/s (face 1.4, voice 5.9, avatar 0.8, headers 6.5), in 14.7"
    StatusLine().show(f"{rates}, loss 0%, delay 221 ms, used 90 kB (44 out, 46 in)")
    assert capsys.readouterr().err.strip() == "out 14.5k in 14.7 loss 0% delay 221 ms used 90 kB"
