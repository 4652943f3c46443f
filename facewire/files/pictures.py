"""Checking where pictures are to be written: a video, or a sequence of PNG files."""

import os
from collections.abc import Collection
from pathlib import Path

from facewire.files.outputs import check_output, same_file, writing
from facewire.settings import PathLike, as_path
from receiver.outputs import stills
from receiver.outputs.recording import VIDEO_FORMATS, WITH_ALPHA
from shared.errors import FacewireError

IN_A_FOLDER = f"%06d{stills.SUFFIX}"


def check_pictures(
    output: PathLike,
    *,
    overwrite: bool,
    transparent: bool,
    other_suffixes: Collection[str] = (),
    apart_from: Collection[PathLike | None] = (),
) -> Path:
    """Like `check_output`. For a sequence, it gives the pattern of the files' names."""
    path, suffixes = as_path(output), [*VIDEO_FORMATS, *other_suffixes]
    suffix = path.suffix.lower()
    with writing(path):
        if str(output).endswith(("/", os.sep)) or (suffix not in suffixes and path.is_dir()):
            return _check_sequence(path / IN_A_FOLDER, overwrite, apart_from)
        if suffix == stills.SUFFIX:
            return _check_sequence(path, overwrite, apart_from)
    if suffix not in suffixes:
        raise FacewireError(
            f"cannot tell what to write to {path}; end its name with {', '.join(suffixes)}, "
            "or with / for a folder of PNG files"
        )
    if transparent and suffix in VIDEO_FORMATS and suffix not in WITH_ALPHA:
        raise FacewireError(
            f"a {suffix} file cannot be transparent; write a .webm, or PNG files: frames/%04d.png"
        )
    return check_output(path, overwrite=overwrite, apart_from=apart_from)


def _check_sequence(
    pattern: Path, overwrite: bool, apart_from: Collection[PathLike | None]
) -> Path:
    folder = pattern.parent
    if len(stills.NUMBER.findall(pattern.name)) != 1:
        raise FacewireError(
            f"{pattern} needs one place for each picture's number; name it like frames/%04d.png"
        )
    if folder.exists() and not folder.is_dir():
        raise FacewireError(f"{folder} is a file; name a folder")
    old = stills.files_of(pattern)
    for other in (as_path(each) for each in apart_from if each is not None):
        if any(same_file(other, ours) for ours in (folder, *old)):
            raise FacewireError(f"{other} is read by this command; write to another folder")
    if old and not overwrite:
        raise FacewireError(f"{old[0]} already exists; choose another folder, or pass --force")
    # The folder itself is made with the first picture, so a run that fails leaves none.
    check_output(stills.numbered(pattern, 1) if folder.is_dir() else folder, overwrite=overwrite)
    return pattern
