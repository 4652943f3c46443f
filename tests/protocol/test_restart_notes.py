from dataclasses import replace

import pytest

from protocol.messages import ProtocolError
from protocol.signalling.handshake import unpack_note
from protocol.signalling.restart import (
    MOST_CANDIDATES,
    CandidateAddress,
    CandidateList,
    RestartCipher,
    unpack_restart,
)
from tests.hostile.restart import CANDIDATES, KEY, sealed_as_it_is


def ciphers():
    return RestartCipher(KEY, b"them", b"us"), RestartCipher(KEY, b"us", b"them")


def test_candidates_arrive_and_the_server_reads_none():
    theirs, ours = ciphers()
    data = theirs.seal(CANDIDATES, asks=True).pack()
    assert not any(each.pack()[3:] in data for each in CANDIDATES)
    assert ours.open(unpack_restart(data)) == (CANDIDATES, True)
    assert unpack_note(data) is None


def test_a_note_is_not_replayed_reordered_renumbered_or_reflected():
    theirs, ours = ciphers()
    first, second, third = (theirs.seal(CANDIDATES, asks=False) for _ in range(3))
    with pytest.raises(ProtocolError):
        theirs.open(first)
    ours.open(second)
    for note in (first, second, replace(first, count=9), replace(third, count=-1)):
        with pytest.raises(ProtocolError):
            ours.open(note)
    assert ours.open(third) == (CANDIDATES, False)


def test_only_addresses_of_another_machine_are_taken_and_only_so_many():
    theirs, ours = ciphers()
    hosts = "127.0.0.1", "::1", "::ffff:127.0.0.1", "0.0.0.0", "224.0.0.1"
    unfit = [CandidateAddress("host", host, 9) for host in hosts]
    unfit.append(CANDIDATES[0]._replace(port=0))
    assert ours.open(theirs.seal([*unfit, *CANDIDATES], asks=False))[0] == CANDIDATES
    assert len(ours.open(theirs.seal(9 * CANDIDATES, asks=False))[0]) == MOST_CANDIDATES
    too_long = CandidateList([CANDIDATES[0].pack()] * (MOST_CANDIDATES + 1))
    with pytest.raises(ProtocolError, match="too long"):
        ours.open(sealed_as_it_is(too_long.pack(), 3))
