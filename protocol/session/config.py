"""What a session is told once, before it begins."""

from dataclasses import dataclass

from protocol.control import Hello


@dataclass(frozen=True)
class SessionConfig:
    hello: Hello
    codec: str = "compact"
    """The one that we would like to send."""
    cap: float | None = None
    """Bits a second, to all participants together."""
    patience: float = 60.0
    """Seconds of silence that a call outlasts."""
    records: bool = False
    """Whether to give a `MessageReceived` for each message that comes."""
    prefer: str | None = None
    """A key of the allocator's `PREFERENCES`."""
    live: bool = False
    """Whether we would like to send a live picture rather than a portrait."""
