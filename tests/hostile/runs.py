"""Runs of compact frames. What is accepted must be fit to show, and to keep in a take."""

from contextlib import suppress

import numpy as np

from protocol.messages import ProtocolError
from protocol.stream import FaceDecoder
from shared.face import FaceState
from tests.made_up import dense_face, face
from tests.made_up_runs import runs_of
from tests.made_up_trackers import performance


def runs(messages):
    decoder, take = FaceDecoder(), FaceDecoder()
    for data in messages:
        faces = []
        with suppress(ProtocolError):
            faces = decoder.decode_run(data, transcode=True)
        for state, frame in faces:
            assert np.isfinite(state.points).all()
            assert state.pose.scale > 0
            with suppress(ProtocolError):
                take.decode(frame)
    assert decoder.lost >= 0


def examples():
    def with_a_loss(make, codec="compact"):
        faces = [FaceState(n / 30) if n == 15 else make(n / 30) for n in range(21)]
        sent = runs_of(faces, size=3, lost={2}, trip=2, codec=codec)
        return sent[:2] + sent[3:]

    kinds = [with_a_loss(make) for make in (dense_face, face, performance)]
    return {runs: [*kinds, with_a_loss(face, "muscles")]}
