"""The invitation to a room: a code or a long secret, "@", and the room's servers."""

import base64
import hashlib
import hmac
import ipaddress
import re
import secrets
from dataclasses import dataclass, field

from protocol.messages import ProtocolError
from protocol.signalling.pasted_text import split_pasted

SECRET_BYTES = 15
ROOM_DIGITS = 6
SECRET_DIGITS = 8
MOST_SERVERS = 4
CODE_DIGITS = ROOM_DIGITS + SECRET_DIGITS
LONG_CHARACTERS = SECRET_BYTES * 8 // 5
MOST_PASTED_CHARACTERS = 4096
COPY_AGAIN = "copy all of it again"
ALONE = "pass the invitation alone"
NOT_ONE = (
    "that is not an invitation; pass the whole word that the other side printed: "
    f"{CODE_DIGITS} digits, '@', and an address"
)
HOST = r"[A-Za-z0-9](?:[A-Za-z0-9._-]{0,252})|\[[0-9A-Fa-f:.]{2,45}\]"
_SERVER = re.compile(
    rf"(?:(?P<scheme>wss?)://)?(?P<host>{HOST})(?::(?P<port>[0-9]{{1,5}}))?(?P<path>/[\w./~%-]*)?",
    re.ASCII,
)


def bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


@dataclass(frozen=True)
class ServerAddress:
    host: str
    port: int | None
    secure: bool = False
    path: str = ""

    @classmethod
    def parse(cls, text: str) -> "ServerAddress":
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


def parse_servers(text: str) -> tuple[ServerAddress, ...]:
    """Joined by "+". A bare name is a wss:// server, so that a public one is short to say."""
    names = text.split("+")
    if len(names) > MOST_SERVERS:
        raise ProtocolError("too many servers")
    return tuple(ServerAddress.parse(f"wss://{n}" if re.fullmatch(HOST, n) else n) for n in names)


@dataclass(frozen=True)
class InvitationCode:
    """An invitation that can be read over a phone: the room's number, and then the secret."""

    number: str
    secret: str = field(repr=False)
    servers: tuple[ServerAddress, ...] = ()
    """Alternatives: any one that answers is used."""

    @classmethod
    def make(cls, servers: tuple[ServerAddress, ...]) -> "InvitationCode":
        digits = "".join(secrets.choice("0123456789") for _ in range(CODE_DIGITS))
        return cls(digits[:ROOM_DIGITS], digits[ROOM_DIGITS:], servers)

    @classmethod
    def parse(cls, text: str) -> "InvitationCode":
        if not isinstance(code := parse_invitation(text), cls):
            raise ProtocolError(f"that is a long invitation; pass one of {CODE_DIGITS} digits")
        return code

    def __str__(self) -> str:
        names = (
            bracketed(each.host) if each == ServerAddress(each.host, None, True) else str(each)
            for each in self.servers
        )
        return f"{self.number}-{self.secret[:4]}-{self.secret[4:]}@{'+'.join(names)}"

    @property
    def room(self) -> bytes:
        """The room's ID, which is all that a server learns. It does not depend on the secret."""
        return self.number.encode()


@dataclass(frozen=True)
class Invitation:
    """The long invitation, for the two-person rooms of signalling version 1."""

    secret: bytes
    servers: tuple[ServerAddress, ...]
    """Addresses of one server; whichever answers will do."""

    @classmethod
    def parse(cls, text: str) -> "Invitation":
        if not isinstance(invitation := parse_invitation(text), cls):
            raise ProtocolError("that is a short invitation; pass one from --long-invitation")
        return invitation

    def __str__(self) -> str:
        code = base64.b32encode(self.secret).decode().lower()
        return f"{code}@{'+'.join(map(str, self.servers))}"

    @property
    def room(self) -> bytes:
        """The room's ID: an HMAC under the secret, and all that the server learns."""
        return self._keyed(b"room")[:16]

    def seal(self, kind: str, sdp: str) -> bytes:
        """An HMAC to prove that an SDP, and so its DTLS fingerprint, came from someone invited."""
        return self._keyed(f"{kind}\n{sdp}".encode())

    def _keyed(self, message: bytes) -> bytes:
        return hmac.digest(self.secret, message, hashlib.sha256)


def parse_invitation(text: str) -> InvitationCode | Invitation:
    """Either kind, as typed or pasted, or as the end of a link for a browser.

    The error's text is a whole message for the user. It quotes nothing, as any part of a mangled
    invitation may hold the secret.
    """
    if len(text) > MOST_PASTED_CHARACTERS:
        raise ProtocolError(NOT_ONE)
    written, address = split_pasted(text)
    code = re.sub(r"[ .,-]", "", written)
    if address is not None and "@" in address:
        raise ProtocolError("the invitation has more than one '@'; pass one invitation, once")
    is_long = re.fullmatch(f"[A-Za-z2-7]{{{LONG_CHARACTERS}}}", code)
    if not is_long and not re.fullmatch(f"[0-9]{{{CODE_DIGITS}}}", code):
        raise ProtocolError(_code_fault(written, code, has_at=address is not None))
    if address == "" or (is_long and address is None):
        raise ProtocolError(f"the invitation has no address; {COPY_AGAIN}, with what follows '@'")
    servers = _servers(address, bare_names=not is_long) if address else ()
    if is_long:
        return Invitation(base64.b32decode(code, casefold=True), servers)
    return InvitationCode(code[:ROOM_DIGITS], code[ROOM_DIGITS:], servers)


def is_printed_invitation(text: str) -> bool:
    """Whether it is an invitation exactly as facewire writes one, and nothing else."""
    try:
        return str(parse_invitation(text)) == text.strip("\ufeff\r\n ")
    except ProtocolError:
        return False


def _code_fault(written: str, code: str, *, has_at: bool) -> str:
    """What is wrong before the '@'. `code` is `written` without its separators."""
    if not has_at and re.match("https?://", written, re.IGNORECASE):
        return f"the link has no invitation at its end; {COPY_AGAIN}, with what follows '#'"
    either = f"(?:[0-9](?:[ .-]*[0-9]){{{CODE_DIGITS - 1}}}|[A-Za-z2-7]{{{LONG_CHARACTERS}}})"
    if re.fullmatch(rf".*[^\W\d].*[ :]\W*{either}", written) or re.match(
        r"[^\W\d]{2}.* \W*[0-9]{6}", written
    ):
        return f"there are other words before the invitation; {ALONE}"
    if not has_at and re.match(rf"{either}(?:\W|.*[.:]).*\w", written):
        return "the invitation has no '@'; put one between its code and its address"
    if not code and has_at:
        return f"the invitation has nothing before its '@'; {COPY_AGAIN}"
    digits = len(re.findall("[0-9]", code))
    if code and digits == len(code):
        amount = "too few" if digits < CODE_DIGITS else "too many"
        return (
            f"the invitation's code has {amount} digits: {digits}, not {CODE_DIGITS}; "
            "compare it with what the other side printed"
        )
    if digits > len(code) / 2 and (stray := re.search("[^0-9]", code)):
        kind = "a letter" if stray[0].isalpha() else "a symbol"
        hint = " (0 and 1 are easily read as O and l)" if stray[0] in "OoIl" else ""
        return (
            f"the invitation's code has {kind} in place {stray.start() + 1}; "
            f"type its {CODE_DIGITS} digits again{hint}"
        )
    if len(code) == LONG_CHARACTERS and has_at and (stray := re.search("[^A-Za-z2-7]", code)):
        return (
            f"character {stray.start() + 1} of the long invitation is wrong; "
            "before its '@' come only the letters a to z and the digits 2 to 7"
        )
    if has_at and len(code) > LONG_CHARACTERS / 2 and re.fullmatch("[A-Za-z2-7]+", written):
        amount = "too few" if len(code) < LONG_CHARACTERS else "too many"
        return (
            f"the long invitation has {amount} characters before its '@': "
            f"{len(code)}, not {LONG_CHARACTERS}; {COPY_AGAIN}"
        )
    return NOT_ONE


def _servers(address: str, *, bare_names: bool) -> tuple[ServerAddress, ...]:
    if " " in address:
        raise ProtocolError(
            f"the invitation's address has a space in it, or other words after it; {ALONE}"
        )
    names = address.split("+")
    if len(names) > MOST_SERVERS:
        raise ProtocolError(
            f"the invitation has {len(names)} addresses; keep at most {MOST_SERVERS} of them"
        )
    for number, name in enumerate(names, 1):
        if fault := _address_fault(name, bare_names=bare_names):
            which = f"address {number} of the invitation"
            one = "the invitation's address"
            raise ProtocolError(f"{which if len(names) > 1 else one} {fault}")
    return parse_servers(address)


def _address_fault(name: str, *, bare_names: bool) -> str | None:
    scheme, _, rest = name.partition("://") if "://" in name else ("", "", name)
    if "://" in name and scheme not in ("ws", "wss"):
        return "starts wrongly; write ws:// or wss:// in front, or nothing"
    place = rest.partition("/")[0]
    if place.count("[") != place.count("]") or (place.count(":") > 1 and "[" not in place):
        return "has a stray ':' or bracket; write HOST:PORT, or for IPv6, [ADDRESS]:PORT"
    host, colon, port = place.rpartition(":") if re.search(r":[^\]]*$", place) else (place, "", "")
    if not host:
        return f"has no host name; {COPY_AGAIN}"
    if not re.fullmatch(HOST, host) or ".." in host:
        return f"has a character that cannot be in a host name; {COPY_AGAIN}"
    if _is_broken_ip_address(host, has_port=bool(colon)):
        return f"is not a whole, valid IP address; {COPY_AGAIN}"
    if colon and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65536):
        return "has a bad port; after its ':' comes a number from 1 to 65535"
    if not (colon or scheme or (bare_names and place == rest)):
        return f"has no port; {COPY_AGAIN}, with the ':' and the number after it"
    if not _SERVER.fullmatch(name):
        return f"has a character that cannot be in a path; {COPY_AGAIN}"
    return None


def _is_broken_ip_address(host: str, *, has_port: bool) -> bool:
    if host.startswith("["):
        try:
            ipaddress.ip_address(host.strip("[]"))
        except ValueError:
            return True
        return False
    if not re.fullmatch(r"[0-9]+(?:\.[0-9]+)*", host):
        return False
    parts = host.split(".")
    # Resolvers take short forms such as 127.1, but with no port either, the text was cut off.
    return not has_port if len(parts) < 4 else len(parts) > 4 or max(map(int, parts)) > 255
