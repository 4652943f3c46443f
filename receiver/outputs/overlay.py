"""What the window shows besides faces and texts, as plain data."""

from dataclasses import dataclass
from enum import Enum, auto

from shared.arrays import Picture


class ButtonLook(Enum):
    PLAIN = auto()
    ACTIVE = auto()
    DISABLED = auto()
    DANGER = auto()


@dataclass(frozen=True)
class Button:
    command: str
    label: str
    key: str
    """The letter that does the same."""
    look: ButtonLook = ButtonLook.PLAIN
    short: str = ""
    """The label in a small window, if its first word will not do."""


@dataclass(frozen=True)
class Banner:
    """A line at the top of the picture."""

    text: str
    progress: float | None = None
    is_warning: bool = False


@dataclass(frozen=True)
class InvitationCard:
    invitation: str
    link: str = ""
    qr_code: Picture | None = None
    """Of the link, at one pixel a module, with its quiet zone."""


@dataclass(frozen=True)
class Countdown:
    camera: Picture
    seconds: int


@dataclass(frozen=True)
class Overlay:
    buttons: tuple[Button, ...] = ()
    banners: tuple[Banner, ...] = ()
    card: InvitationCard | None = None
    countdown: Countdown | None = None


NO_OVERLAY = Overlay()
