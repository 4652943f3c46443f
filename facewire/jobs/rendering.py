"""A take as a video, as PNG files, or as a 3D animation."""

import logging
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from facewire.avatar_renderer import AvatarRenderer, load_posable, resolve_named_avatar
from facewire.characters import Model
from facewire.files.outputs import write_atomically
from facewire.files.pictures import check_pictures
from facewire.files.takes import TakeReader
from facewire.settings import DEFAULT_SIZE, PathLike, as_path, check_fps
from facewire.wearing import ME, AvatarChoice, choose_avatar
from protocol.avatar.views import Avatar
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.choice import Posable
from receiver.outputs.recording import open_recording
from receiver.playout.stored import played
from shared.errors import FacewireError

log = logging.getLogger("facewire")

ANIMATION = ".glb"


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
    """Draw one picture per frame at that frame's time, or `fps` a second. Returns their number."""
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
        choice = resolve_named_avatar(named, models, whole=exports)
    states = reader.states_with_avatars()
    first_frames = list(islice(states, 16))
    if not first_frames:
        raise FacewireError(f"{take} holds no frames; record or track it again")
    start, span = first_frames[0][0].time, first_frames[-1][0].time - first_frames[0][0].time
    own_fps = min(max((len(first_frames) - 1) / span, 1.0), 1000.0) if span else 30.0
    instants = played(
        chain(first_frames, states), fps, 1 / own_fps, () if exports else reader.voice()
    )
    if exports:
        _check_exportable(choice, reader, licensed)
        return _export(
            load_posable(choice, deform),
            ((each.time - start, each.parameters) for each in instants),
            path,
        )
    with (
        closing(
            AvatarRenderer(choice, renderer, size, transparent, deform=deform, lean=True)
        ) as avatars,
        closing(open_recording(path, fps or own_fps)) as recording,
    ):
        draw, recording.has_sound = avatars.new_drawer(), reader.has_voice()
        for appearance, parameters, time, sound in instants:
            if recording.has_sound:
                recording.write_sound(sound)
            recording.write(draw(appearance, parameters, time, size), time - start)
            if progress:
                progress(recording.pictures, reader.share_read)
    return recording.pictures


def _check_exportable(choice: AvatarChoice, reader: TakeReader, licensed: bool) -> None:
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
    from receiver.avatars.exporting import bake_animation
    from receiver.gltf.writing import pack_glb

    model, clip = bake_animation(avatar, instants)
    write_atomically(path, pack_glb(model, clip))
    return len(clip.times)
