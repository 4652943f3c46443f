"""The one word that lets someone into a room: a code or a long secret, "@", and its servers."""

import base64
import hashlib
import hmac
import re
import secrets
from dataclasses import dataclass, field

from protocol.messages import ProtocolError

SECRET_BYTES = 15
ROOM_DIGITS, SECRET_DIGITS = 6, 8
MOST_SERVERS = 4
PASTED = " \t\r\n\ufeff\u00a0\u200b\"'<>"
"""Pasting brings quotes, line ends and byte-order marks along."""
HOST = r"[A-Za-z0-9](?:[A-Za-z0-9._-]{0,252})|\[[0-9A-Fa-f:.]{2,45}\]"
_SERVER = re.compile(
    rf"(?:(?P<scheme>wss?)://)?(?P<host>{HOST})(?::(?P<port>[0-9]{{1,5}}))?(?P<path>/[\w./~%-]*)?",
    re.ASCII,
)


def bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


@dataclass(frozen=True)
class Server:
    host: str
    port: int | None
    secure: bool = False
    path: str = ""

    @classmethod
    def parse(cls, text: str) -> "Server":
        """HOST:PORT, or a ws:// or wss:// URL."""
        match = _SERVER.fullmatch(text)
        if (
            not match
            or not (match["port"] or match["scheme"])
            or not 0 < int(match["port"] or 1) < 65536
        ):
            raise ProtocolError("not a server's address")
        port = int(match["port"]) if match["port"] else None
        return cls(
            match["host"].strip("[]"),
            port,
            match["scheme"] == "wss",
            (match["path"] or "").rstrip("/"),
        )

    @property
    def url(self) -> str:
        port = f":{self.port}" if self.port else ""
        return f"{'wss' if self.secure else 'ws'}://{bracketed(self.host)}{port}{self.path}"

    def __str__(self) -> str:
        return self.url.removeprefix("ws://") if self.port else self.url


def parse_servers(text: str) -> tuple[Server, ...]:
    """Joined by "+". A bare name is a wss:// server, so that a public one is short to say."""
    names = text.split("+")
    if len(names) > MOST_SERVERS:
        raise ProtocolError("too many servers")
    return tuple(Server.parse(f"wss://{n}" if re.fullmatch(HOST, n) else n) for n in names)


@dataclass(frozen=True)
class Code:
    """An invitation that can be read over a phone: the room's number, and then the secret."""

    number: str
    secret: str = field(repr=False)
    servers: tuple[Server, ...] = ()
    """Whichever answers will do."""

    @classmethod
    def make(cls, servers: tuple[Server, ...]) -> "Code":
        digits = "".join(secrets.choice("0123456789") for _ in range(ROOM_DIGITS + SECRET_DIGITS))
        return cls(digits[:ROOM_DIGITS], digits[ROOM_DIGITS:], servers)

    @classmethod
    def parse(cls, text: str) -> "Code":
        code, at, servers = text.strip(PASTED).partition("@")
        digits = re.sub(r"[\s.\u2010-\u2015-]", "", code)
        if not re.fullmatch(f"[0-9]{{{ROOM_DIGITS + SECRET_DIGITS}}}", digits):
            raise ProtocolError("not an invitation")
        named = parse_servers(servers.strip()) if at else ()
        return cls(digits[:ROOM_DIGITS], digits[ROOM_DIGITS:], named)

    def __str__(self) -> str:
        names = (
            bracketed(each.host) if each == Server(each.host, None, True) else str(each)
            for each in self.servers
        )
        return f"{self.number}-{self.secret[:4]}-{self.secret[4:]}@{'+'.join(names)}"

    @property
    def room(self) -> bytes:
        """All that a server learns. The secret has no part in it."""
        return self.number.encode()


def parse_invitation(text: str) -> "Code | Invitation":
    try:
        return Invitation.parse(text)
    except ProtocolError:
        return Code.parse(text)


@dataclass(frozen=True)
class Invitation:
    """The long kind, of version 1's rooms for two."""

    secret: bytes
    servers: tuple[Server, ...]
    """Addresses of one server; whichever answers will do."""

    @classmethod
    def parse(cls, text: str) -> "Invitation":
        code, _, servers = text.strip(PASTED).partition("@")
        if not re.fullmatch(r"[A-Za-z2-7]{24}", code) or servers.count("+") >= MOST_SERVERS:
            raise ProtocolError("not an invitation")
        secret = base64.b32decode(code, casefold=True)
        return cls(secret, tuple(Server.parse(server) for server in servers.split("+")))

    def __str__(self) -> str:
        code = base64.b32encode(self.secret).decode().lower()
        return f"{code}@{'+'.join(map(str, self.servers))}"

    @property
    def room(self) -> bytes:
        """All that the server learns of the secret."""
        return self._keyed(b"room")[:16]

    def seal(self, kind: str, sdp: str) -> bytes:
        """Proof that an offer or answer, and so its DTLS fingerprint, came from someone invited."""
        return self._keyed(f"{kind}\n{sdp}".encode())

    def _keyed(self, message: bytes) -> bytes:
        return hmac.digest(self.secret, message, hashlib.sha256)
