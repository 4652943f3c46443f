"""The switches of a running call."""

from dataclasses import dataclass


@dataclass
class Controls:
    """Any thread may set them."""

    muted: bool | None = None
    """None if there is no sound to send."""
    paused: bool = False
