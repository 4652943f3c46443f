"""The folder in which received snapshots are kept."""

import io
import os
from itertools import count
from pathlib import Path

from facewire.files.outputs import writing
from facewire.settings import PathLike, as_path
from shared.arrays import Picture
from shared.errors import FacewireError


def check_snapshot_folder(folder: PathLike) -> Path:
    """It is made only when the first snapshot comes."""
    path = as_path(folder)
    with writing(path):
        if path.exists() and not path.is_dir():
            raise FacewireError(f"{path} is a file; give --snapshots a folder")
        if not path.parent.is_dir():
            raise FacewireError(f"there is no folder {path.parent}; make it first")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise FacewireError(f"you may not write to {path}; choose another place")
    return path


def save_snapshot(folder: Path, picture: Picture) -> Path:
    """Under the first number that is free, so that no file is replaced."""
    from PIL import Image

    Image.fromarray(picture).save(png := io.BytesIO(), "PNG", compress_level=3)
    numbers = count(1)
    with writing(folder):
        folder.mkdir(exist_ok=True)
        while True:
            path = folder / f"snapshot-{next(numbers):04d}.png"
            try:
                with path.open("xb") as file:
                    file.write(png.getbuffer())
            except FileExistsError:
                continue
            except OSError:
                path.unlink(missing_ok=True)
                raise
            return path
