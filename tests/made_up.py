"""Made-up faces and files."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from io import BytesIO

import av
import numpy as np

from facewire.files.takes import TakeWriter
from protocol.stream import FaceEncoder
from receiver.animation.parameters import AnimationParameters
from shared.face import FaceState
from shared.mesh_basis import MODES, mesh_basis
from shared.points import GENERIC_FACE, POINT
from shared.pose import Pose

CENTRED = Pose(x=320, y=240, scale=100)


def offsets(**moves):
    result = np.zeros((22, 2))
    for name, move in moves.items():
        result[POINT[name]] = move
    return result


def face(time=0.0, pose=CENTRED, moved=0.0, neutral=GENERIC_FACE, **fields):
    shape = neutral.copy()
    shape[:, :2] += moved
    fields = {"confidence": np.ones(22), "picture": (640, 480), "lip_gap": 0.0} | fields
    return FaceState(time, True, points=pose.project(shape), pose=pose, neutral=neutral, **fields)


def dense_face(time):
    """It talks, turns and sways, each at a pace of its own."""
    weights = np.zeros(MODES)
    weights[:6] = 0.5 * np.sin(time * np.array([5, 3, 2, 1.5, 1, 4]))
    pose = Pose(15 * np.sin(time), 5 * np.sin(2 * time), 3, 320 + 10 * np.sin(time), 240, 100)
    mesh = mesh_basis().mesh(weights)
    points = pose.project(mesh_basis().points(mesh)[:22])
    return replace(face(time, pose), mesh=mesh, points=points)


def expression(**fields):
    return AnimationParameters(
        **{k: v if k == "lip_gap" else np.array(v, float) for k, v in fields.items()}
    )


GRIN = expression(
    offsets=offsets(
        mouth_right=(-0.1, 0.08),
        mouth_left=(0.1, 0.08),
        lip_upper_right=(-0.06, 0.05),
        lip_upper_left=(0.06, 0.05),
        lip_upper=(0, 0.04),
        lip_lower_right=(-0.06, -0.02),
        lip_lower_left=(0.06, -0.02),
        lip_lower=(0, -0.04),
    ),
    lip_gap=0.11,
)


GAPE = expression(
    offsets=offsets(
        lip_lower=(0, -0.22),
        lip_lower_left=(0, -0.17),
        lip_lower_right=(0, -0.17),
        mouth_left=(0, -0.06),
        mouth_right=(0, -0.06),
    ),
    lip_gap=0.22,
)
BLINK = expression(closure=(1, 1))


def write_take(path, states):
    writer, encoder = TakeWriter(path), FaceEncoder("classic")
    for state in states:
        for channel, message in encoder.encode(state):
            writer.write(channel, state.time, message)
    writer.close()
    return path


def nodding_take(path, seconds, fps=30):
    times = np.arange(round(seconds * fps)) / fps
    return write_take(
        path, (face(t, Pose(20 * np.sin(3 * t), x=320, y=240, scale=100)) for t in times)
    )


def write_video(path, pictures, *, times=None, codec="libx264", pixels="yuv420p", prepare=None):
    with av.open(f"file:{path}", "w") as container:
        stream = container.add_stream(codec, 30)
        stream.codec_context.height, stream.codec_context.width = pictures[0].shape[:2]
        stream.codec_context.pix_fmt = pixels
        stream.time_base = stream.codec_context.time_base = Fraction(1, 3000)
        if prepare:
            prepare(stream)
        for number, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="rgb24")
            frame.pts = round(3000 * times[number]) if times else 100 * number
            frame.time_base = Fraction(1, 3000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read_video(path):
    """The times and the pictures."""
    with av.open(f"file:{path}") as container:
        frames = [(f.time, f.to_ndarray(format="rgb24")) for f in container.decode(video=0)]
    return [time for time, _ in frames], [picture for _, picture in frames]


def times_until_cut(video):
    """Of the pictures in the bytes of a recording that may end anywhere after its header.

    It is read from the start, as a stream. Otherwise FFmpeg first reads the header of every
    piece of an MP4, and gives up if the last is cut short.
    """
    times = []
    with (
        av.open(BytesIO(video), options={"fflags": "ignidx"}) as container,
        suppress(av.InvalidDataError, av.EOFError),
    ):
        for frame in container.decode(video=0):
            times.append(frame.time)
    return times
