"""How a gateway was set up. Each guest's process is told the same."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GatewayConfig:
    """The texts are as on the command line, and have been checked."""

    is_public: bool = False
    server: str | None = None
    stun: str | None = None
    turn: str | None = None
    name: str | None = None
    bitrate: float | None = None
    models: str | None = None
    forwarding: str | None = None
