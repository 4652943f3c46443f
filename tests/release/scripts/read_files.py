"""Opens the files of test_files.py by the public API, and saves all that was read as arrays.

read_files.py FOLDER CLIP OUT.npz
"""

import dataclasses
import hashlib
import sys
from pathlib import Path

import av
import numpy as np

import facewire
from facewire.files.avatars import read_avatar

SIZE = 128, 128
FACE = "time found picture points confidence gaze_yaw gaze_pitch closure_left closure_right"
OPTIONAL = "lip_gap neutral mesh trim muscles blend_shapes"
FIGURES = "seconds frames_received messages_invalid face_bps voice_bps avatar_bytes"


def faces(source, **options):
    states = list(facewire.faces(source, **options))
    yield "frames", len(states)
    for name in (*FACE.split(), *OPTIONAL.split()):
        values = [getattr(state, name) for state in states if state.found]
        yield name, [each for each in values if each is not None]
    poses = [state.pose for state in states if state.found]
    yield "pose", [(p.yaw, p.pitch, p.roll, p.x, p.y, p.scale) for p in poses]
    yield "markers", [state.markers.places for state in states if state.markers]


def rendered(take, **options):
    facewire.render(take, "drawn.mkv", size=SIZE, fps=5, force=True, **options)
    with av.open("drawn.mkv") as video:
        yield "pictures", [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
    with av.open("drawn.mkv") as video:
        if video.streams.audio:
            yield "sound", np.hstack([frame.to_ndarray()[0] for frame in video.decode(audio=0)])


def take(path):
    yield from faces(path)
    stats = facewire.measure(path)
    yield "figures", [getattr(stats, name) for name in FIGURES.split()]


def digests(value):
    """Of all the data in an avatar, whatever its private classes and their fields are called."""
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [digest for each in value for digest in digests(each)]
    if isinstance(value, np.ndarray):
        value = value.astype(np.float32).tobytes()
    return [hashlib.sha256(value).hexdigest()] if isinstance(value, bytes) else []


def everything(folder, clip):
    for codec in ("compact", "classic", "muscles"):
        yield f"{codec} take", take(folder / f"{codec}.fwr")
    yield "drawn take", rendered(folder / "compact.fwr")
    yield "drawn avatar", rendered(folder / "classic.fwr", avatar=folder / "me.fwa")
    yield "avatar", [("data", digests(read_avatar(folder / "me.fwa")))]
    for whose in ("me", "peers"):
        avatars = [read_avatar(path) for path in sorted(folder.glob(f"data/{whose}/*.fwa"))]
        yield f"cache of {whose}", [("data", digests(avatars))]
    yield "templates", faces(clip, calibration=folder / "me.fwt", seconds=1)
    yield "rig", faces(folder / "mirrors.mkv", calibration=folder / "mirrors.rig.json")


if __name__ == "__main__":
    folder, clip, out = map(Path, sys.argv[1:])
    np.savez(out, **{f"{file}/{k}": v for file, read in everything(folder, clip) for k, v in read})
