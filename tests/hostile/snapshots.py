"""A snapshot's chunks, and the picture that they make."""

from contextlib import suppress

import numpy as np

from protocol.avatar.stills import encode_still
from protocol.messages import ProtocolError
from protocol.snapshot import Snapshot, SnapshotReceiver, SnapshotSender


def chunks_of(snapshot, most_bytes):
    sender = SnapshotSender()
    sender.set(snapshot)
    return list(iter(lambda: sender.next_chunk(most_bytes, 0), None))


def snapshot_chunks(messages):
    receiver = SnapshotReceiver()
    for number, chunk in enumerate(messages):
        with suppress(ProtocolError):
            if snapshot := receiver.receive(chunk, number):
                assert snapshot.decode().shape == (*snapshot.size[::-1], 3)
        assert 0 <= (receiver.share_received or 0) < 1


def examples():
    picture = np.random.default_rng(0).integers(0, 255, (17, 31, 3), np.uint8)
    snapshot = Snapshot((31, 17), encode_still(picture, 30))
    return {snapshot_chunks: [chunks_of(snapshot, 1000), [*chunks_of(snapshot, 40), b"\x03"]]}
