"""A sender's avatar, as --avatar chooses: a built-in one, their own face, or a file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from facewire.characters import MODEL_SUFFIXES, Model
from facewire.files.avatars import SUFFIX, read_avatar
from facewire.settings import PathLike, as_path, check_choice
from protocol.avatar.views import Avatar
from receiver.avatars.choice import AVATARS
from shared.errors import FacewireError
from shared.lazy import resolve_name

ME = "me"
BACKGROUNDS = ("plain", "keep")
PICTURES = ("live", "portrait")

AvatarChoice = str | Avatar | Model
"""`ME`, the name of a built-in avatar, or what a file holds."""
AVATAR_FILES = {
    SUFFIX: "facewire.wearing:open_portrait",
    **dict.fromkeys(MODEL_SUFFIXES, "facewire.characters:open_model"),
}
"""By suffix. Each is a function like `open_portrait`, and is imported only when wanted."""


def choose_avatar(
    name: PathLike, models: PathLike | None = None, *, whole: bool = False
) -> AvatarChoice:
    """A model's parts below the picture are left out, unless it is wanted `whole`."""
    if isinstance(name, str) and (name == ME or name in AVATARS):
        return name
    path = as_path(name)
    if (suffix := path.suffix.lower()) not in AVATAR_FILES:
        *others, last = AVATAR_FILES
        raise FacewireError(
            f"there is no avatar named '{name}'; "
            f"choose from: {ME}, {', '.join(AVATARS)}, or a {', '.join(others)} or {last} file"
        )
    open_file: Callable[..., Avatar | Model] = resolve_name(AVATAR_FILES[suffix])
    return open_file(path, models, whole=whole)


def open_portrait(path: Path, models: PathLike | None = None, *, whole: bool = False) -> Avatar:
    from protocol.avatar.decoder import AvatarDecoder

    avatar = read_avatar(path)
    if AvatarDecoder()(replace(avatar, views={})) is None:
        raise FacewireError(f"the portrait in {path} cannot be decoded; enrol again")
    return avatar


def keeps_background(background: str) -> bool:
    return check_choice("background", background, BACKGROUNDS) == "keep"


def is_live(picture: str) -> bool:
    return check_choice("picture", picture, PICTURES) == "live"
