"""A take as a video, as PNG files, or as a 3D animation."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

import numpy as np

from facewire.characters import Model
from facewire.files.outputs import write_atomically
from facewire.files.pictures import check_pictures
from facewire.files.takes import TakeReader
from facewire.settings import DEFAULT_SIZE, PathLike, as_path, check_fps
from facewire.studio import Studio, as_named, posable
from facewire.wearing import ME, Choice, choose_avatar
from protocol.avatar.views import Avatar
from receiver.animation.parameters import AnimationParameters
from receiver.animation.speech import Lips
from receiver.avatars.choice import Posable
from receiver.outputs.recording import open_recording
from receiver.playout import Timeline
from shared.errors import FacewireError
from shared.face import FaceState
from shared.sound.samples import silence

log = logging.getLogger("facewire")

ANIMATION = ".glb"
SAME_INSTANT = 1e-4
LIP_SAMPLES = 1600
_Instant = tuple[Avatar | None, AnimationParameters, float]


def render(
    take: PathLike,
    output: PathLike,
    *,
    avatar: PathLike = ME,
    deform: str | None = None,
    renderer: str = "auto",
    size: tuple[int, int] = DEFAULT_SIZE,
    fps: float | None = None,
    transparent: bool = False,
    models: PathLike | None = None,
    licensed: bool = False,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> int:
    """Draw one picture per frame at that frame's time, or `fps` a second. Gives how many."""
    check_fps(fps)
    reader = TakeReader(as_path(take))
    path = check_pictures(
        output,
        overwrite=force,
        transparent=transparent,
        other_suffixes=[ANIMATION],
        apart_from=[take, avatar],
    )
    exports = path.suffix.lower() == ANIMATION
    choice = choose_avatar(avatar, models, whole=exports)
    if choice == ME and (named := reader.named()):
        choice = as_named(named, models, whole=exports)
    states = reader.dressed_states()
    opening = list(islice(states, 16))
    if not opening:
        raise FacewireError(f"{take} holds no frames; record or track it again")
    start, span = opening[0][0].time, opening[-1][0].time - opening[0][0].time
    own_fps = min(max((len(opening) - 1) / span, 1.0), 1000.0) if span else 30.0
    instants = played(chain(opening, states), fps, 1 / own_fps)
    if exports:
        _check_exportable(choice, reader, licensed)
        return _export(
            posable(choice, deform), ((time - start, each) for _, each, time in instants), path
        )
    with (
        closing(Studio(choice, renderer, size, transparent, deform=deform, lean=True)) as studio,
        closing(open_recording(path, fps or own_fps)) as recording,
    ):
        draw, lips, sounds = studio.figure(), Lips(), reader.sounds()
        recording.has_sound, heard, heard_until = sounds is not None, silence(0), 0.0
        for worn, parameters, time in instants:
            while sounds and heard_until < time - start:
                sound = next(sounds)
                recording.write_sound(sound.samples)
                heard, heard_until = (
                    np.concatenate([heard[-LIP_SAMPLES:], sound.samples]),
                    sound.end,
                )
            if sounds:
                parameters, heard = lips.moved(parameters, heard), silence(0)
            recording.write(draw(worn, parameters, time, size), time - start)
            if progress:
                progress(recording.pictures, reader.share_read)
    return recording.pictures


def _check_exportable(choice: Choice, reader: TakeReader, licensed: bool) -> None:
    if isinstance(choice, Avatar):
        raise FacewireError("a portrait is no 3D model; export --avatar head, or a .vrm or .glb")
    if isinstance(choice, Model) and not (licensed or choice.character.licence.may_copy_changed):
        raise FacewireError(
            "this model's licence allows no changed copy; "
            "pass --licensed if you are its author, or have their leave"
        )
    if choice == ME and reader.has_avatar():
        log.info("A portrait is no 3D model, so the built-in head plays the take.")


def _export(
    avatar: Posable, instants: Iterable[tuple[float, AnimationParameters]], path: Path
) -> int:
    from receiver.avatars.exporting import performance_of
    from receiver.gltf.writing import pack_glb

    figurine, performance = performance_of(avatar, instants)
    write_atomically(path, pack_glb(figurine, performance))
    return len(performance.times)


def played(
    states: Iterable[tuple[FaceState, Avatar | None]],
    fps: float | None = None,
    last_frame_lasts: float = 0.0,
) -> Iterator[_Instant]:
    timeline, start, pictures, worn = Timeline(), None, 0, None

    def until(end: float) -> Iterator[_Instant]:
        nonlocal pictures
        while fps and start is not None and (time := start + pictures / fps) < end:
            pictures += 1
            yield worn, timeline.at(time), time

    for state, worn in states:
        timeline.add(state)
        start = state.time if start is None else start
        if fps is None:
            yield worn, timeline.at(state.time), state.time
        yield from until(state.time + SAME_INSTANT)
    yield from until(timeline.newest + last_frame_lasts - SAME_INSTANT)
