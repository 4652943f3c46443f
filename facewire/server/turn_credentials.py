"""Short-lived credentials for a TURN server that shares our secret."""

import secrets
import time

from protocol.signalling.ice_servers import turn_password


def turn_credentials(secret: str, seconds: float) -> tuple[str, str]:
    """A new username, and its password. They open relays for this many seconds."""
    username = f"{int(time.time() + seconds)}:{secrets.token_hex(4)}"
    return username, turn_password(secret, username)
