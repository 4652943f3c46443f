"""What a call can be asked to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event

from facewire.settings import DEFAULT_SIZE, PathLike

SHORTEST_TIMED_WAIT = 30.0


@dataclass(frozen=True, kw_only=True)
class CallOptions:
    """Each field is the command-line option of the same name; docs/usage.md explains them."""

    source: PathLike | int | None = None
    """None is the first camera."""
    tracker: str = "auto"
    leds: str | None = None
    calibration: PathLike | None = None
    codec: str = "compact"
    avatar: PathLike = "me"
    background: str = "plain"
    deform: str | None = None
    renderer: str = "auto"
    models: PathLike | None = None
    mute: bool = False
    microphone: str | int | None = None
    """A number, or a part of a name. None is the system's default, as for `speaker`."""
    speaker: str | int | None = None
    bitrate: float | None = None
    """In bits a second."""
    link: str | None = None
    patience: float = 60.0
    headless: bool = False
    seconds: float | None = None
    wait: float | None = None
    size: tuple[int, int] = DEFAULT_SIZE
    fps: float | None = None
    record: PathLike | None = None
    transparent: bool = False
    virtual_camera: bool = False
    virtual_device: str | None = None
    mjpeg: int | None = None
    """A port; 0 is any free one."""
    vmc: str | None = None
    vmc_shapes: str = "both"
    to: Sequence[str] = ()
    stats: PathLike | None = None
    invite_file: PathLike | None = None
    force: bool = False
    name: str | None = None
    server: str | None = None
    stun: str | None = None
    turn: str | None = None
    long_invitation: bool = False
    host: str = "0.0.0.0"
    port: int = 0
    on_invite: Callable[[str], None] | None = None
    """Called with the invitation, on another thread, when this end has opened a room."""
    on_status: Callable[[str], None] | None = None
    """Called twice a second during the call, with a line of its rates, loss and delay."""
    stop: Event | None = None
    """Set it, from any thread, to hang up."""

    @property
    def longest_wait(self) -> float | None:
        """A timed call is a script's, and should not wait for ever for its other end."""
        if self.wait is None and self.seconds is not None:
            return max(self.seconds, SHORTEST_TIMED_WAIT)
        return self.wait
