"""A snapshot's coding, and the limits on what is decoded."""

import struct

import cv2
import numpy as np
import pytest

from protocol.messages import ProtocolError
from protocol.snapshot import BURST, INTERVAL_SECONDS, MOST_BYTES, Snapshot, SnapshotReceiver
from sender.picture.snapshot import LEAST_BYTES, TOLERANCE, encode_snapshot
from tests.hostile.snapshots import chunks_of


@pytest.fixture(scope="module")
def sheet():
    picture = np.full((121, 201, 3), (225, 215, 190), np.uint8)
    for row in range(1, 8):
        cv2.putText(picture, "Part 4471-B, 12 mm", (8, 16 * row), 0, 0.45, (30, 30, 90), 1, 16)
    return picture, encode_snapshot(picture, 4000)


def start(width, height, length):
    return struct.pack(">BHHI", 1, width, height, length)


def test_print_survives_at_the_thinnest_links_quality(sheet):
    picture, snapshot = sheet
    receiver = SnapshotReceiver()
    *_, whole = (receiver.receive(chunk, 0) for chunk in chunks_of(snapshot, 50))
    assert cv2.PSNR(whole.decode(), picture) > 27


def test_a_picture_that_is_too_wide_or_too_busy_is_made_to_fit():
    noise = np.random.default_rng(0).integers(0, 2, (100, 2000, 1), np.uint8).repeat(3, axis=2)
    snapshot = encode_snapshot(255 * noise, 0)
    assert snapshot.size == (1920, 96) and len(snapshot.coded) <= TOLERANCE * LEAST_BYTES


@pytest.mark.parametrize(
    "chunk",
    [
        start(64, 64, MOST_BYTES + 1),
        start(64, 64, 0),
        start(1920, 1081, 9),
        start(1921, 8, 9),
        start(0, 8, 9),
        start(8, 8, 1) + b"ab",
        start(8, 8, 2) + b"ab",
        b"\x02more",
    ],
)
def test_what_breaks_a_limit_is_refused_undecoded(chunk):
    with pytest.raises(ProtocolError):
        SnapshotReceiver().receive(chunk, 0)


def test_a_picture_larger_than_it_claims_is_not_decoded(sheet):
    with pytest.raises(ProtocolError):
        Snapshot((16, 16), sheet[1].coded).decode()


def test_snapshots_that_come_too_often_are_refused(sheet):
    receiver, (chunk,) = SnapshotReceiver(), chunks_of(sheet[1], MOST_BYTES)
    assert all(receiver.receive(chunk, 0) for _ in range(BURST))
    with pytest.raises(ProtocolError, match="faster"):
        receiver.receive(chunk, 0)
    assert receiver.receive(chunk, INTERVAL_SECONDS)
