"""VRM and glTF models: those that the user names, and those kept for when a peer names one."""

import hashlib
import logging
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from facewire.files.avatars import ModelCache
from facewire.settings import PathLike, as_path
from protocol.avatar.appearance import NamedModel
from shared.errors import FacewireError
from shared.face import FaceState

if TYPE_CHECKING:
    from receiver.avatars.character.character import Character
    from receiver.renderers.scene import RenderScene

log = logging.getLogger("facewire")

MODEL_SUFFIXES = ".vrm", ".glb", ".gltf"
TRACKED_SIZE = 512, 512
"""Pixels. A model is drawn at this size to find its face."""


@dataclass(frozen=True)
class Model(NamedModel):
    """A model that has been loaded."""

    character: "Character"


def open_model(path: Path, models: PathLike | None = None, *, whole: bool = False) -> Model:
    """Logs its licence terms, and keeps a copy in the model cache."""
    from receiver.gltf.document import MOST_BYTES

    try:
        if path.exists() and not path.is_file():
            raise FacewireError(f"{path} is not a file; name a model's own file")
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check the name") from error
    model = _load(data, str(path), models, whole)
    ModelCache().keep(model.digest, data)
    return model


def cached_model(
    named: NamedModel, models: PathLike | None, *, whole: bool = False
) -> Model | None:
    """None, with a message, if it is not on this machine."""
    name = f"the model {named.digest.hex()[:8]}"
    with suppress(OSError):
        data = ModelCache().path(named.digest).read_bytes()
        if hashlib.sha256(data).digest() == named.digest:
            try:
                return _load(data, name, models, whole)
            except FacewireError as error:
                log.warning("The built-in head stands in: %s.", error)
                return None
    log.warning(
        "The built-in head stands in for %s, which the sender wears. "
        "Get its file from them, and run 'facewire avatars --add FILE'.",
        name,
    )
    return None


def _load(data: bytes, name: str, models: PathLike | None, whole: bool) -> Model:
    from receiver.avatars.character.loading import load_character
    from receiver.gltf.document import ModelError

    try:
        character = load_character(data, partial(_find_face, models), whole=whole)
    except ModelError as error:
        raise FacewireError(f"cannot use {name}: {error}") from error
    licence = character.licence
    if licence.credit:
        log.info("Avatar: %s", f"{licence.credit.rstrip('.')}. {licence.terms}".strip())
    if licence.only_for:
        log.warning("Its licence lets only %s wear it.", licence.only_for)
    if not character.has_face:
        log.warning("No face was found on %s, so it only turns.", name)
    return Model(hashlib.sha256(data).digest(), character)


def _find_face(models: PathLike | None, scene: "RenderScene") -> FaceState:
    from receiver.renderers.software import SoftwareRenderer
    from sender.sources.frame import Frame
    from sender.trackers.webcam.tracker import WebcamTracker

    picture = SoftwareRenderer().draw(scene, TRACKED_SIZE)
    return WebcamTracker(as_path(models) if models else None).track(Frame(0.0, picture))
