"""Checks and writes output files, without overwriting anything by accident."""

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from facewire.settings import PathLike, as_path
from receiver.outputs.write_errors import cannot_write
from shared.errors import FacewireError


def check_output(
    output: PathLike,
    *,
    overwrite: bool,
    suffixes: Collection[str] = (),
    apart_from: Collection[PathLike | None] = (),
) -> Path:
    """Raises before any work is done if `output` cannot be written, or would destroy a file."""
    path = as_path(output)
    if suffixes and path.suffix.lower() not in suffixes:
        raise FacewireError(
            f"cannot tell what to write to {path}; end its name with {', '.join(suffixes)}"
        )
    with writing(path):
        if any(other is not None and same_file(path, as_path(other)) for other in apart_from):
            raise FacewireError(
                f"{path} is named twice in this command; give each file its own name"
            )
        if path.is_dir():
            raise FacewireError(f"{path} is a folder; name a file")
        if not path.parent.is_dir():
            raise FacewireError(f"there is no folder {path.parent}; make it first")
        if path.is_file() and path.stat().st_size and not overwrite:
            raise FacewireError(f"{path} already exists; choose another name, or pass --force")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise FacewireError(f"you may not write to {path}; choose another place")
    return path


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error.errno, error.strerror) from error


def write_atomically(path: Path, data: bytes) -> None:
    """A reader sees all of `data` or none of it. Only the user may read the file."""
    with writing(path):
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        path = path.resolve()
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".facewire-")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(data)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)


def same_file(one: Path, other: Path) -> bool:
    if os.path.exists(one) and os.path.exists(other):  # noqa: PTH110 (Path.exists raises on odd names)
        return one.samefile(other)
    return one.resolve() == other.resolve()
