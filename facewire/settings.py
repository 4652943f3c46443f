"""The limits on what a user may ask for, and the checks that enforce them.

--help imports this, so modules that load numpy are imported inside the functions that need them.
"""

import os
import re
from collections.abc import Collection
from pathlib import Path

from protocol.messages import ProtocolError
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import ServerAddress, parse_servers
from shared.errors import FacewireError

PathLike = str | os.PathLike[str]

DEFAULT_SIZE = (512, 512)
DEFAULT_SERVER_PORT = 8765
SMALLEST_SIDE = 64
"""Pixels."""
LARGEST_SIDE = 4096
"""Pixels."""
LOWEST_FPS = 1
HIGHEST_FPS = 120
MOST_ICE_SERVERS = 4
NONE = "none"
"""As the value of a stored setting's option: use neither a value nor the stored one."""
VMC_PORT = 39539
VMC_SHAPES = {
    "both": ("arkit", "vrm"),
    "arkit": ("arkit",),
    "vrm": ("vrm",),
    "perfect-sync": ("perfect-sync",),
}


def as_path(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on a name like ~x)


def source_name(source: PathLike | int) -> str:
    """Expands a leading ~. Anything else stays text, since `Path` would mangle a URL."""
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


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not match:
        raise FacewireError(f"'{text}' is not a size; give --size as WIDTHxHEIGHT, such as 512x512")
    return int(match[1]), int(match[2])


def check_fps(fps: float | None) -> None:
    if fps is not None and not LOWEST_FPS <= fps <= HIGHEST_FPS:
        raise FacewireError(f"--fps {fps:g} is out of range; give {LOWEST_FPS} to {HIGHEST_FPS}")


def check_seconds(option: str, seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise FacewireError(f"{option} {seconds:g} is no length of time; give a number above 0")


def parse_bitrate(text: str) -> float:
    match = re.fullmatch(r"\s*([0-9]{1,12}(?:\.[0-9]{1,9})?)\s*([kKM]?)(?:bps|bit/s)?\s*", text)
    if not match:
        raise FacewireError(f"'{text}' is not a bit rate; give --bitrate as 9600 or 9.6k")
    return float(match[1]) * {"": 1, "k": 1000, "m": 1_000_000}[match[2].lower()]


def check_forwarding(choice: str | None) -> None:
    if choice is not None:
        check_choice("setting of --forwarding", choice, ("on", "off"))


def check_bitrate(bitrate: float | None) -> None:
    from protocol.session.cap_shares import LOWEST_BITRATE

    if bitrate is not None and not LOWEST_BITRATE <= bitrate < float("inf"):
        raise FacewireError(
            f"no call fits in {bitrate:g} bit/s; give --bitrate {LOWEST_BITRATE} or more, "
            "such as 9600 or 9.6k"
        )


def check_port(port: int, option: str = "--port") -> None:
    if not 0 <= port <= 65535:
        raise FacewireError(
            f"there is no port {port}; give {option} 1 to 65535, or 0 for any free one"
        )


def vmc_address(text: str) -> tuple[str, int]:
    """With no host it is this machine, and with no port, the protocol's usual one."""
    given = re.sub(r"^(?:vmc|osc|udp)://", "", text.strip())
    match = re.fullmatch(
        r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]*))(?::([0-9]{1,5}))?",
        f":{given}" if given.isdecimal() else given,
    )
    if not given or not match or not 0 < (port := int(match[3] or VMC_PORT)) <= 65535:
        raise FacewireError(
            f"'{text}' is not an address; give --vmc as HOST:PORT, such as 127.0.0.1:{VMC_PORT}"
        )
    return match[1] or match[2] or "127.0.0.1", port


def check_name(name: str | None) -> None:
    from protocol.control import LONGEST_NAME, plain_name

    if name is not None and (len(name) > LONGEST_NAME or not plain_name(name).isprintable()):
        raise FacewireError(
            f"that name will not do; give up to {LONGEST_NAME} printable characters"
        )


def check_device_name(name: str) -> None:
    if name.isdecimal() or not name.isprintable():
        raise FacewireError(
            "a device is remembered by its name, since numbers change; "
            "write a name that 'facewire doctor' lists"
        )


def room_servers(text: str) -> tuple[ServerAddress, ...]:
    """Also accepts http:// and https://, as ws:// and wss://."""
    try:
        return parse_servers(re.sub(r"\bhttp(s?)://", r"ws\1://", text.strip().replace(",", "+")))
    except ProtocolError as error:
        raise FacewireError(
            f"'{text}' is not a room server; give --server ws://HOST:PORT or wss://HOST"
        ) from error


def ice_servers(stun: str | None, turn: str | None, *, signed_in: bool = True) -> list[IceServer]:
    """Each is a comma-separated list. A password is never repeated in a message."""
    servers = []
    for scheme, texts in (("stun", stun), ("turn", turn)):
        form = "USER:PASSWORD@" * (scheme == "turn" and signed_in) + "HOST[:PORT]"
        for text in texts.split(",") if texts else ():
            try:
                servers.append(server := IceServer.parse(text.strip(), scheme))
                if server.relays != (scheme == "turn") or bool(server.password) != ("@" in form):
                    raise ProtocolError("of the wrong kind")
            except ProtocolError as error:
                raise FacewireError(f"--{scheme} is not understood; give it as {form}") from error
    if len(servers) > MOST_ICE_SERVERS:
        raise FacewireError(f"too many STUN and TURN servers; name up to {MOST_ICE_SERVERS}")
    return servers
