"""The notes of an ICE restart, as a server could alter them and the other end could fill them."""

import ipaddress
from contextlib import suppress

from protocol.messages import ProtocolError
from protocol.signalling.restart import (
    MOST_CANDIDATES,
    NONCE_BYTES,
    CandidateAddress,
    CandidateList,
    RestartCipher,
    RestartNote,
    unpack_restart,
)

KEY = bytes(32)
CANDIDATES = [
    CandidateAddress("srflx", "203.0.113.2", 40_000),
    CandidateAddress("relay", "198.51.100.1", 49_200),
    CandidateAddress("host", "2001:db8::1", 1),
]


def sealed_as_it_is(plain, count):
    cipher = RestartCipher(KEY, b"them", b"us")._sealing
    return RestartNote(count, cipher.encrypt(count.to_bytes(NONCE_BYTES), plain, None))


def restart_notes(messages):
    cipher = RestartCipher(KEY, b"us", b"them")
    for data in messages:
        with suppress(ProtocolError):
            if note := unpack_restart(data):
                assert cipher.open(note) == (CANDIDATES, True)


def candidate_lists(messages):
    cipher = RestartCipher(KEY, b"us", b"them")
    for count, data in enumerate(messages, start=1):
        with suppress(ProtocolError):
            candidates, _ = cipher.open(sealed_as_it_is(data, count))
            assert len(candidates) <= MOST_CANDIDATES
            for each in candidates:
                assert not ipaddress.ip_address(each.host).is_loopback
                assert CandidateAddress.unpack(each.pack()) == each


def examples():
    theirs = RestartCipher(KEY, b"them", b"us")
    return {
        restart_notes: [[theirs.seal(CANDIDATES, asks=True).pack() for _ in range(2)]],
        candidate_lists: [[CandidateList([each.pack() for each in CANDIDATES], True).pack()]],
    }
