"""The limits on what a user may ask for, and the checks that enforce them."""

import os
from collections.abc import Collection
from pathlib import Path

from shared.errors import FacewireError

PathLike = str | os.PathLike[str]

DEFAULT_SIZE = (512, 512)
DEFAULT_SERVER_PORT = 8765
SMALLEST_SIDE, LARGEST_SIDE = 64, 4096
LOWEST_FPS, HIGHEST_FPS = 1, 120
LOWEST_BITRATE = 4000


def as_path(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on a name like ~x)


def source_name(source: PathLike | int) -> str:
    """Only a name in the home folder is read as a path, which would spoil a URL."""
    return str(as_path(str(source))) if str(source).startswith("~") else str(source)


def check_choice(option: str, name: str, known: Collection[str]) -> str:
    if name not in known:
        raise FacewireError(f"there is no {option} named '{name}'; choose from: {', '.join(known)}")
    return name


def check_size(size: tuple[int, int]) -> None:
    if not all(SMALLEST_SIDE <= side <= LARGEST_SIDE and side % 2 == 0 for side in size):
        raise FacewireError(
            f"cannot make pictures of {size[0]}x{size[1]}; "
            f"give --size even sides from {SMALLEST_SIDE} to {LARGEST_SIDE}"
        )


def check_fps(fps: float | None) -> None:
    if fps is not None and not LOWEST_FPS <= fps <= HIGHEST_FPS:
        raise FacewireError(f"--fps {fps:g} is out of range; give {LOWEST_FPS} to {HIGHEST_FPS}")


def check_seconds(option: str, seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise FacewireError(f"{option} {seconds:g} is no length of time; give a number above 0")


def check_bitrate(bitrate: float | None) -> None:
    if bitrate is not None and not LOWEST_BITRATE <= bitrate < float("inf"):
        raise FacewireError(
            f"no call fits in {bitrate:g} bit/s; give --bitrate {LOWEST_BITRATE} or more, "
            "such as 9600 or 9.6k"
        )


def check_port(port: int) -> None:
    if not 0 <= port <= 65535:
        raise FacewireError(
            f"there is no port {port}; give --port 1 to 65535, or 0 for any free one"
        )
