"""A face that talks and blinks, and a link that carries its runs."""

from dataclasses import replace
from functools import cache

import numpy as np

from protocol.compact.values import eyes_in
from protocol.control import Subject
from protocol.stream import FaceDecoder, FaceEncoder
from shared.mesh import LIDS, LIPS_INSIDE, lip_gap
from shared.mesh_basis import mesh_basis
from tests.made_up import dense_face, face


def _pinched(mesh, vertices, share):
    mesh[vertices, 1] += share * (mesh[vertices, 1].mean() - mesh[vertices, 1])


@cache
def blinking(number):
    """Frame `number` at 30 a second. The eyes are shut in frames 44 and 45 of every 60."""
    state, basis = dense_face(number / 30), mesh_basis()
    shut = float(np.interp(number % 60, (41, 43, 45, 47), (0, 1, 1, 0)))
    mesh = basis.mean.copy()
    _pinched(mesh, LIDS, shut)
    inside = np.ravel(LIPS_INSIDE)
    _pinched(mesh, inside, 0.9 - 4 * max(0, np.sin(number * np.pi / 6)))
    mesh = basis.mesh(basis.weights(mesh))
    measured = basis.points(mesh)
    return replace(
        state,
        mesh=mesh,
        points=state.pose.project(measured[:22]),
        closure_left=shut,
        closure_right=shut,
        lip_gap=lip_gap(measured),
    )


def lids_in_mesh(state):
    return eyes_in(mesh_basis().points(state.mesh))[2:].mean()


def new_decoder():
    decoder = FaceDecoder()
    decoder.set_subject(Subject.of(face()))
    return decoder


def runs_of(faces, size=2, lost=(), trip=9, codec="compact", tells_losses=True):
    """Every run. The encoder hears of each one's fate `trip` runs later."""
    encoder, runs, ends = FaceEncoder(codec, shapes=True), [], []
    for number, start in enumerate(range(0, len(faces), size)):
        if (told := number - trip) >= 0:
            if told not in lost:
                encoder.delivered(ends[told])
            elif tells_losses:
                encoder.lost(ends[told])
        runs.append(encoder.encode_run(faces[start : start + size])[1])
        ends.append(encoder.counter.count - 1)
    return runs


def shown(runs, lost=()):
    """The decoded faces, by their numbers at 30 a second."""
    decoder = new_decoder()
    return {
        round(30 * state.time): state
        for number, run in enumerate(runs)
        if number not in lost
        for state, _ in decoder.decode_run(run, transcode=False)
    }
