"""How two members of a room prove the secret to each other, and trade descriptions under it.

    member                                  newcomer
    challenge: SPAKE2's first half  ──►
                                    ◄──     offer: the second half, and a sealed set-up
    answer: a sealed set-up         ──►

A set-up holds the addresses and the DTLS fingerprint. Only the key that SPAKE2 gives opens one or
seals one, so taking part tests a single guess at the secret, and listening tests none.
"""

from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from spake2 import SPAKE2_A, SPAKE2_B

from protocol.messages import Message, ProtocolError, unpack
from protocol.signalling.invitation import InvitationCode

HALF_BYTES = 33
NONCE = bytes(12)
"""Each key seals one message."""


class WrongSecretError(ProtocolError):
    """Or bytes that were altered on the way: the two look the same."""


@dataclass(frozen=True)
class HandshakeChallenge(Message):
    TYPE = "challenge"
    spake: bytes


@dataclass(frozen=True)
class HandshakeOffer(Message):
    TYPE = "offer"
    spake: bytes
    sealed: bytes


@dataclass(frozen=True)
class HandshakeAnswer(Message):
    TYPE = "answer"
    sealed: bytes


@dataclass(frozen=True)
class HandshakeRejection(Message):
    """Not sealed, and so only a hint at what to tell the user."""

    TYPE = "rebuff"
    reason: str
    """`wrong` or `locked`."""


@dataclass(frozen=True)
class PeerDescription(Message):
    TYPE = "set-up"
    sends: bool
    receives: bool
    sdp: str = ""
    declined: str = ""
    """In an answer, why there is no description: `idle`, `full` or `bitrate`."""


class Handshake:
    def __init__(
        self, code: InvitationCode, member: bytes, newcomer: bytes, *, as_member: bool
    ) -> None:
        side = SPAKE2_A if as_member else SPAKE2_B
        self._spake = side(code.secret.encode(), idA=code.room + member, idB=code.room + newcomer)
        self.half: bytes = self._spake.start()
        self._ours, self._theirs = (b"answer", b"offer") if as_member else (b"offer", b"answer")
        self._key = b""

    def derive_key(self, their_half: bytes) -> None:
        if len(their_half) != HALF_BYTES:
            raise WrongSecretError("half a handshake is of the wrong size")
        try:
            self._key = self._spake.finish(their_half)
        except Exception as error:  # for a point off the curve, spake2 raises a bare Exception
            raise WrongSecretError("half a handshake is not valid") from error

    def seal(self, set_up: PeerDescription) -> bytes:
        return self._cipher(self._ours).encrypt(NONCE, set_up.pack(), None)

    def open(self, sealed: bytes) -> PeerDescription:
        try:
            plain = self._cipher(self._theirs).decrypt(NONCE, sealed, None)
        except InvalidTag as error:
            raise WrongSecretError("a set-up was sealed under another secret") from error
        if (set_up := unpack(plain, [PeerDescription])) is None:
            raise ProtocolError("what was sealed is no set-up")
        return set_up

    def _cipher(self, purpose: bytes) -> AESGCM:
        assert self._key
        return AESGCM(HKDF(SHA256(), 32, None, b"facewire " + purpose).derive(self._key))


def unpack_note(data: bytes) -> Message | None:
    return unpack(data, (HandshakeChallenge, HandshakeOffer, HandshakeAnswer, HandshakeRejection))
