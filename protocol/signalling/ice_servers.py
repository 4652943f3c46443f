"""The addresses of STUN and TURN servers (RFC 7064, RFC 7065), and TURN credentials."""

import base64
import hashlib
import hmac
import re
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from protocol.messages import ProtocolError
from protocol.signalling.invitation import HOST, bracketed

_ADDRESS = re.compile(
    r"(?:(?P<scheme>stun|turns?):(?://)?)?(?:(?P<user>[^@]{1,200}):(?P<password>[^:]{1,200})@)?"
    rf"(?P<host>{HOST})(?::(?P<port>[0-9]{{1,5}}))?(?:\?transport=(?P<transport>udp|tcp))?"
)
PORT = 3478
TLS_PORT = 5349


@dataclass(frozen=True)
class IceServer:
    scheme: str
    host: str
    port: int
    transport: str | None = None
    """None is UDP, and TCP where that fails."""
    username: str = field(default="", repr=False)
    password: str = field(default="", repr=False)

    @classmethod
    def parse(cls, text: str, scheme: str = "stun") -> "IceServer":
        """[SCHEME:][USER:PASSWORD@]HOST[:PORT][?transport=udp|tcp]."""
        match = _ADDRESS.fullmatch(text)
        if not match or not 0 < int(match["port"] or 1) < 65536:
            raise ProtocolError("not a STUN or TURN server")
        scheme = match["scheme"] or scheme
        return cls(
            scheme,
            match["host"].strip("[]"),
            int(match["port"] or (TLS_PORT if scheme == "turns" else PORT)),
            "tcp" if scheme == "turns" else match["transport"],
            unquote(match["user"] or ""),
            unquote(match["password"] or ""),
        )

    @property
    def relays(self) -> bool:
        return self.scheme != "stun"

    def signed_in(self, username: str, password: str) -> "IceServer":
        return replace(self, username=username, password=password)

    def __str__(self) -> str:
        """Never with its password."""
        transport = f"?transport={self.transport}" if self.transport else ""
        return f"{self.scheme}:{bracketed(self.host)}:{self.port}{transport}"


def turn_password(secret: str, username: str) -> str:
    """What coturn's `use-auth-secret` expects for a username that begins with its expiry time."""
    return base64.b64encode(hmac.digest(secret.encode(), username.encode(), hashlib.sha1)).decode()
