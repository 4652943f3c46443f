"""Why a room did not let us in, for a program that words its own messages."""

from facewire.transport.rooms.handshake import DeclinedError, RoomLockedError, SecretRejectedError
from facewire.transport.rooms.server_connection import RefusedError
from shared.errors import FacewireError


def failure_kind(error: FacewireError) -> str | None:
    """`wrong-secret`, `locked`, `full` or `no-room`. None for any other error."""
    match error:
        case SecretRejectedError():
            return "wrong-secret"
        case RoomLockedError():
            return "locked"
        case RefusedError(reason="full") | DeclinedError(reason="full" | "bitrate"):
            return "full"
        case RefusedError(reason="no-room"):
            return "no-room"
    return None
