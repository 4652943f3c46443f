"""Everything that reads another tracker's bytes. What is accepted must be fit to send and show."""

from contextlib import suppress

import numpy as np

from protocol.external import livelink
from protocol.external.livelink_csv import LiveLinkColumns, rate_of
from protocol.external.vmc_in import VmcReader
from protocol.messages import ProtocolError
from protocol.stream import CODECS, FaceEncoder
from receiver.animation.blend_shapes import blend_shapes
from receiver.animation.retargeting import Retargeter
from sender.trackers.external.openseeface import OpenSeeFaceReader
from tests.made_up import CENTRED
from tests.made_up_trackers import CAPTURE, live_link_packet, open_see_face_packet, vmc_packet


def _follow(read, messages):
    encoders, transfer = [FaceEncoder(codec, shapes=True) for codec in CODECS], Retargeter()
    for number, data in enumerate(messages):
        state = None
        with suppress(ProtocolError):
            state = read(data, number / 30)
        if state and (moved := transfer(state)):
            assert np.isfinite(blend_shapes(moved)).all()
            assert all(encoder.encode(state) for encoder in encoders)


def live_link(messages):
    _follow(livelink.read_packet, messages)


def vmc(messages):
    _follow(VmcReader().read_packet, messages)


def open_see_face(messages):
    _follow(OpenSeeFaceReader().read_packet, messages)


def capture(messages):
    header, *lines = [data.decode(errors="replace") for data in messages] or [""]

    def read(line, time):
        if (row := columns.row(line)) and rate_of([row]) and row.values is not None:
            return livelink.face_of(row.values, time)
        return None

    columns = None
    with suppress(ProtocolError):
        columns = LiveLinkColumns.of(header)
    if columns:
        _follow(read, lines)


def examples():
    bone = "Bone/Pos", "Head", 0.0, 0.0, 0.0, 0.0, 0.6, 0.0, 0.8
    said = ("OK", 1, 3, 0, 1), bone, ("Blend/Val", "A", 0.5), ("Blend/Apply",)
    return {
        live_link: [[live_link_packet({17: 0.5, 52: 0.2}), live_link_packet()]],
        vmc: [[vmc_packet(*said), vmc_packet(("Blend/Val", "jawOpen", 0.5), said[-1])]],
        open_see_face: [[open_see_face_packet(CENTRED)] * 2],
        capture: [CAPTURE.encode().splitlines()],
    }
